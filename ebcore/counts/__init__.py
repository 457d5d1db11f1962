"""The pileup counts of a chunk of the genome: what every input fills, and what the alleles are found in."""
