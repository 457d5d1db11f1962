"""The likelihood of an allele's marks: (M1) of docs/equations.md."""

from libc.stdint cimport uint8_t

import numpy as np

cdef enum:
    EXCESSES = 4
    MOST_MARKS = 8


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


cdef class MarkedAlleles:
    """The likelihoods of all marks, for the product over them. Weights are marks x kinds x excesses."""

    cdef const uint8_t[::1] kinds, applies, is_sparse
    cdef const float[:, :, ::1] likelihoods

    def __init__(self, kinds, likelihoods, applies, is_sparse):
        """`likelihoods` are marks x alleles x excesses, and `applies` is marks x alleles."""
        self.kinds, self.likelihoods, self.is_sparse = kinds, likelihoods, np.array(is_sparse, np.uint8)
        if likelihoods.shape != (len(is_sparse), len(kinds), EXCESSES) or len(is_sparse) > MOST_MARKS:
            raise ValueError("the likelihoods do not match the marks")
        self.applies = np.packbits(applies, axis=0, bitorder="little")[0]

    cdef inline double mixed(self, const double* weights, Py_ssize_t mark, Py_ssize_t row) noexcept nogil:
        cdef const float* by_excess = &self.likelihoods[mark, row, 0]
        return (
            (weights[0] * by_excess[0] + weights[1] * by_excess[1])
            + (weights[2] * by_excess[2] + weights[3] * by_excess[3])
        )

    def products(self, const double[:, :, ::1] weights):
        result = np.ones(len(self.kinds))
        cdef double[::1] out = result
        cdef Py_ssize_t mark, row
        with nogil:
            for row in range(out.shape[0]):
                for mark in range(self.is_sparse.shape[0] if self.applies[row] else 0):
                    if self.applies[row] >> mark & 1:
                        out[row] *= self.mixed(&weights[mark, self.kinds[row], 0], mark, row)
        return result

    def gradient(self, const double[:, :, ::1] weights, const double[::1] by):
        """That of `sum(by * log(products))`.

        Where a mark does not apply, an allele follows its present weights and so holds them back; unless it is sparse.
        """
        result = np.zeros_like(weights)
        cdef double[:, :, ::1] out = result
        cdef double[:, ::1] by_pattern = np.zeros((1 << self.is_sparse.shape[0], weights.shape[1]))
        cdef Py_ssize_t mark, row, kind
        cdef double factor
        cdef int i, pattern
        with nogil:
            for row in range(self.kinds.shape[0]):
                kind, pattern = self.kinds[row], self.applies[row]
                by_pattern[pattern, kind] += by[row]
                for mark in range(self.is_sparse.shape[0] if pattern and by[row] else 0):
                    if pattern >> mark & 1:
                        factor = by[row] / self.mixed(&weights[mark, kind, 0], mark, row)
                        for i in range(EXCESSES):
                            out[mark, kind, i] += factor * self.likelihoods[mark, row, i]
            for pattern in range(by_pattern.shape[0]):
                for mark in range(self.is_sparse.shape[0]):
                    for kind in range(0 if pattern >> mark & 1 or self.is_sparse[mark] else weights.shape[1]):
                        for i in range(EXCESSES):
                            out[mark, kind, i] += by_pattern[pattern, kind]
        return result
