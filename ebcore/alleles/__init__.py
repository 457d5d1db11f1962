"""What the inputs and the models share: the pileup that inputs fill, and the allele tables drawn from it."""
