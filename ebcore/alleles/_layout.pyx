"""Describes the struct of _layout.pxd to NumPy."""

import numpy as np

cdef Allele example
ALLELE = np.asarray(<Allele[:1]>&example).dtype
