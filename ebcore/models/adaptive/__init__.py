"""The default model: the two-group model of the paper, with a null and an alternative learnt from the data."""
