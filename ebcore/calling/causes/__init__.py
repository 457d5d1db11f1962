"""A module for each cause of an allele's reads, with its likelihood, its defaults and its update."""
