"""The likelihood of an allele's annotations: (M1) of docs/methods.md."""

cimport cython
from libc.stdint cimport uint8_t

from ebcore.stats.vector_math cimport add_floats, dot_floats

import numpy as np

cdef enum:
    EXCESSES = 4


def annotation_likelihoods(
    const int[::1] annotated, const int[::1] reads, const double[::1] usual, const double[::1] excess,
    const double[::1] concentration,
):
    """Alleles x excesses: beta-binomials, each row scaled to a top of 1."""
    if not len(annotated) == len(reads) == len(usual) or not len(excess) == len(concentration) == EXCESSES:
        raise ValueError("the counts do not match one another")
    result = np.empty((len(reads), EXCESSES), np.float32)
    cdef float[:, ::1] out = result
    cdef double[EXCESSES] chance, weight
    cdef double top, rising
    cdef Py_ssize_t row
    cdef int step, i
    with nogil:
        for row in range(reads.shape[0]):
            for step in range(EXCESSES):
                chance[step] = 1
                weight[step] = (usual[row] + (1 - usual[row]) * excess[step]) * concentration[step]
            for i in range(reads[row]):
                for step in range(EXCESSES):
                    if i < annotated[row]:
                        rising = weight[step] + i
                    else:
                        rising = concentration[step] - weight[step] + i - annotated[row]
                    chance[step] *= rising / (concentration[step] + i)
            top = max(chance[0], chance[1], chance[2], chance[3])
            for step in range(EXCESSES):
                out[row, step] = chance[step] / top
    return result


@cython.final
cdef class AnnotatedAlleles:
    """The likelihoods of all annotations, for the product over them.

    Weights are causes x annotations x kinds x excesses.
    """

    cdef const uint8_t[::1] kinds, is_sparse
    cdef const uint8_t[:, ::1] applies
    cdef const float[:, :, ::1] likelihoods

    def __init__(self, kinds, likelihoods, applies, is_sparse):
        """`likelihoods` are annotations x alleles x excesses, and `applies` is annotations x alleles."""
        self.kinds, self.likelihoods, self.is_sparse = kinds, likelihoods, np.array(is_sparse, np.uint8)
        self.applies = applies.view(np.uint8)
        if not likelihoods.shape == (*applies.shape, EXCESSES) == (len(is_sparse), len(kinds), EXCESSES):
            raise ValueError("the likelihoods do not match the annotations")

    cdef check(self, const double[:, :, :, ::1] weights):
        if weights.shape[1] != len(self.is_sparse) or weights.shape[3] != EXCESSES:
            raise ValueError("the weights do not match the annotations")

    def products(self, const double[:, :, :, ::1] weights):
        """Causes x alleles."""
        self.check(weights)
        result = np.ones((len(weights), len(self.kinds)))
        cdef double[:, ::1] out = result
        cdef Py_ssize_t annotation, row, cause
        cdef const float* by_excess
        with nogil:
            for annotation in range(weights.shape[1]):
                for row in range(self.kinds.shape[0]):
                    if not self.applies[annotation, row]:
                        continue
                    by_excess = &self.likelihoods[annotation, row, 0]
                    for cause in range(weights.shape[0]):
                        out[cause, row] *= dot_floats(
                            &weights[cause, annotation, self.kinds[row], 0], by_excess, EXCESSES
                        )
        return result

    def gradient(self, const double[:, :, :, ::1] weights, const double[:, ::1] by):
        """That of `sum(by * log(products))`.

        Where an annotation does not apply, an allele follows its present weights and so holds them back; unless the
        annotation is sparse.
        """
        self.check(weights)
        if (by.shape[0], by.shape[1]) != (len(weights), len(self.kinds)):
            raise ValueError("one factor for each cause and allele")
        result = np.zeros_like(weights)
        cdef double[:, :, :, ::1] out = result
        cdef float[EXCESSES] alike = [1, 1, 1, 1]
        cdef Py_ssize_t annotation, row, cause, kind
        cdef const float* by_excess
        cdef double mixed
        with nogil:
            for annotation in range(weights.shape[1]):
                for row in range(self.kinds.shape[0]):
                    kind, by_excess = self.kinds[row], &self.likelihoods[annotation, row, 0]
                    if self.applies[annotation, row]:
                        for cause in range(weights.shape[0]):
                            mixed = dot_floats(&weights[cause, annotation, kind, 0], by_excess, EXCESSES)
                            add_floats(&out[cause, annotation, kind, 0], by_excess, EXCESSES, by[cause, row] / mixed)
                    elif not self.is_sparse[annotation]:
                        for cause in range(weights.shape[0]):
                            add_floats(&out[cause, annotation, kind, 0], alike, EXCESSES, by[cause, row])
        return result
