"""Files in, allele counts out. Nothing here knows any statistics."""
