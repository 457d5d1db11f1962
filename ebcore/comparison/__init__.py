"""The model of `ebcore compare`: which alleles and regions differ between two groups. See docs/methods.md."""
