"""The default model: the two-group model of the paper, with a null and an alternative learnt from the data.

docs/equations.md states it, and names the function that computes each equation. Start reading at `mixture.py`.
"""
