"""The likelihood of the number of an allele's reads that have a mark: (M1) of docs/equations.md."""

import numpy as np

cdef enum:
    EXCESSES = 4


def marked_likelihoods(
    const int[::1] marked, const int[::1] reads, const double[::1] usual, const double[::1] excess,
    const double[::1] concentration,
):
    """Alleles x excesses: beta-binomials, each row scaled to a top of 1."""
    if not len(marked) == len(reads) == len(usual) or not len(excess) == len(concentration) == EXCESSES:
        raise ValueError("the counts do not match one another")
    result = np.empty((len(reads), EXCESSES), np.float32)
    cdef float[:, ::1] out = result
    cdef double[EXCESSES] chance, weight
    cdef double top
    cdef Py_ssize_t row
    cdef int level, i
    with nogil:
        for row in range(reads.shape[0]):
            for level in range(EXCESSES):
                chance[level] = 1
                weight[level] = (usual[row] + (1 - usual[row]) * excess[level]) * concentration[level]
            for i in range(reads[row]):
                for level in range(EXCESSES):
                    chance[level] *= (
                        weight[level] + i if i < marked[row] else concentration[level] - weight[level] + i - marked[row]
                    ) / (concentration[level] + i)
            top = max(chance[0], chance[1], chance[2], chance[3])
            for level in range(EXCESSES):
                out[row, level] = chance[level] / top
    return result
