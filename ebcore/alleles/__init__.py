"""What the inputs and the models share: the tally that inputs fill, and the allele tables drawn from it."""
