"""Pileup and sync text: `columns` finds the pools, and `reading` streams the rows."""
