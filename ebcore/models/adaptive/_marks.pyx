"""The likelihood of an allele's marks: (M1) of docs/equations.md."""

cimport cython
from libc.stdint cimport uint8_t
from libc.string cimport memset

import numpy as np

cdef enum:
    EXCESSES = 4
    MOST_MARKS = 8
    MOST_CAUSES = 6  # they are weighed side by side, as lanes of a vector
    KINDS = 2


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


@cython.final
cdef class MarkedAlleles:
    """The likelihoods of all marks, for the product over them. Weights are causes x marks x kinds x excesses."""

    cdef const uint8_t[::1] kinds, applies, is_sparse
    cdef const float[:, :, ::1] likelihoods

    def __init__(self, kinds, likelihoods, applies, is_sparse):
        """`likelihoods` are marks x alleles x excesses, and `applies` is marks x alleles."""
        self.kinds, self.likelihoods, self.is_sparse = kinds, likelihoods, np.array(is_sparse, np.uint8)
        if likelihoods.shape != (len(is_sparse), len(kinds), EXCESSES) or len(is_sparse) > MOST_MARKS:
            raise ValueError("the likelihoods do not match the marks")
        self.applies = np.packbits(applies, axis=0, bitorder="little")[0]

    cdef by_cause_last(self, weights):
        if weights.shape[1:] != (len(self.is_sparse), KINDS, EXCESSES) or len(weights) > MOST_CAUSES:
            raise ValueError("the weights do not match the marks")
        padded = np.ones((*weights.shape[1:], MOST_CAUSES))
        padded[..., :len(weights)] = weights.transpose(1, 2, 3, 0)
        return padded

    def products(self, weights):
        """Causes x alleles."""
        cdef const double[:, :, :, ::1] padded = self.by_cause_last(weights)
        result = np.empty((len(weights), len(self.kinds)))
        cdef double[:, ::1] out = result
        cdef double[MOST_CAUSES] product, mixed
        cdef Py_ssize_t mark, row, cause
        with nogil:
            for row in range(self.kinds.shape[0]):
                for cause in range(MOST_CAUSES):
                    product[cause] = 1
                for mark in range(self.is_sparse.shape[0] if self.applies[row] else 0):
                    if self.applies[row] >> mark & 1:
                        mix(&padded[mark, self.kinds[row], 0, 0], &self.likelihoods[mark, row, 0], mixed)
                        for cause in range(MOST_CAUSES):
                            product[cause] *= mixed[cause]
                for cause in range(out.shape[0]):
                    out[cause, row] = product[cause]
        return result

    def gradient(self, weights, const double[:, ::1] by):
        """That of `sum(by * log(products))`.

        Where a mark does not apply, an allele follows its present weights and so holds them back; unless it is sparse.
        """
        cdef const double[:, :, :, ::1] padded = self.by_cause_last(weights)
        if (by.shape[0], by.shape[1]) != (len(weights), len(self.kinds)):
            raise ValueError("one factor for each cause and allele")
        result, patterns = np.zeros_like(padded), np.zeros((1 << len(self.is_sparse), KINDS, MOST_CAUSES))
        cdef double[:, :, :, ::1] out = result
        cdef double[:, :, ::1] by_pattern = patterns
        cdef double[MOST_CAUSES] own, mixed
        cdef Py_ssize_t mark, row, cause, kind
        cdef int pattern
        memset(own, 0, sizeof(own))
        with nogil:
            for row in range(self.kinds.shape[0]):
                kind, pattern = self.kinds[row], self.applies[row]
                for cause in range(by.shape[0]):
                    own[cause] = by[cause, row]
                    by_pattern[pattern, kind, cause] += own[cause]
                for mark in range(self.is_sparse.shape[0] if pattern else 0):
                    if pattern >> mark & 1:
                        mix(&padded[mark, kind, 0, 0], &self.likelihoods[mark, row, 0], mixed)
                        credit(&out[mark, kind, 0, 0], &self.likelihoods[mark, row, 0], own, mixed)
        for mark in range(self.is_sparse.shape[0]):
            if not self.is_sparse[mark]:
                result[mark] += patterns[np.arange(len(patterns)) >> mark & 1 == 0].sum(axis=0)[:, None]
        return result.transpose(3, 0, 1, 2)[:len(weights)]


cdef inline void mix(const double* weights, const float* by_excess, double* mixed) noexcept nogil:
    cdef int cause
    for cause in range(MOST_CAUSES):
        mixed[cause] = (
            (weights[cause] * by_excess[0] + weights[MOST_CAUSES + cause] * by_excess[1])
            + (weights[2 * MOST_CAUSES + cause] * by_excess[2] + weights[3 * MOST_CAUSES + cause] * by_excess[3])
        )


cdef inline void credit(double* gradient, const float* by_excess, const double* by, const double* mixed) noexcept nogil:
    cdef double[MOST_CAUSES] factors
    cdef int excess, cause
    for cause in range(MOST_CAUSES):
        factors[cause] = by[cause] / mixed[cause]
    for excess in range(EXCESSES):
        for cause in range(MOST_CAUSES):
            gradient[MOST_CAUSES * excess + cause] += factors[cause] * by_excess[excess]
