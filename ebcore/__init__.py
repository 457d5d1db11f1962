"""Variant calling for pooled DNA sequencing, at the false discovery rate that you name."""
