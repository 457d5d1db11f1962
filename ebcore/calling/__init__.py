"""The default model: the two-group model of the paper, with a null and an alternative learnt from the data.

Start reading at `model.py`, and then `fit.py` and `mixture.py`. docs/methods.md has the equations.
"""
