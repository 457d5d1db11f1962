"""Counts in, local fdr out. Nothing here opens a file."""
