"""Simulate data whose truth is known, for the benchmarks and the tests.

short_reads    pools of short reads, placed without an aligner; `paralogs` adds collapsed paralogs to them
long_reads     pools of noisy long reads
amplicons      tiled amplicon libraries, with errors of their own
aligned_reads  pools of a real genome, read by ART and placed by a real aligner
groups         read counts of two groups of pools

Tests and committed data rely on the output for a seed, so a change must keep the order of the random draws.
"""
