"""Reads the counts that `ebcore compare` tests: a VCF, a BCF or a sync file."""
