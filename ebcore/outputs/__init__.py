"""Calls in, files out: VCF, tables, summary and report."""
