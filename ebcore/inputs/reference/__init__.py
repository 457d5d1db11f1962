"""The reference FASTA and its index."""
