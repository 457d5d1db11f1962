"""The loops of the E step: weighted sums of likelihoods, and their gradients."""

from libc.stdint cimport uint8_t

from ebcore.models.vector_math cimport Mix, add_rows, sum_rows

import numpy as np


cdef Mix mix_of(const double[:, :] weights, const uint8_t[::1] rows, const float[:, :] likelihoods) except *:
    if len(rows) != len(likelihoods) or weights.shape[1] != likelihoods.shape[1]:
        raise ValueError("the weights do not match the likelihoods")
    if not len(rows):
        return Mix(NULL, NULL, NULL, 0, 0, 0, 0)
    if weights.strides[1] != sizeof(double) or likelihoods.strides[1] != sizeof(float):
        raise ValueError("each row must be contiguous")
    return Mix(
        <double*>&weights[0, 0], &likelihoods[0, 0], &rows[0], len(rows),
        weights.strides[0] // sizeof(double), likelihoods.strides[0] // sizeof(float), weights.shape[1],
    )


def weighted_sums(const double[:, :] weights, const uint8_t[::1] rows, const float[:, :] likelihoods):
    """For each allele, its row of the weights times its likelihoods, summed."""
    cdef Mix mix = mix_of(weights, rows, likelihoods)
    result = np.empty(mix.count)
    cdef double[::1] sums = result
    if mix.count:
        with nogil:
            sum_rows(&sums[0], mix)
    return result


def add_gradient(double[:, :] gradient, const uint8_t[::1] rows, const float[:, :] likelihoods, const double[::1] by):
    """Add the gradient of `sum(by * weighted_sums(weights, rows, likelihoods))` in the weights."""
    cdef Mix mix = mix_of(gradient, rows, likelihoods)
    if len(by) != mix.count:
        raise ValueError("one factor for each allele")
    if mix.count:
        with nogil:
            add_rows(mix, &by[0])


def add_by_row(double[::1] sums, const uint8_t[::1] rows, const double[::1] values):
    """np.bincount would first copy the rows into wider integers."""
    if len(values) != len(rows):
        raise ValueError("one value for each allele")
    cdef Py_ssize_t i
    with nogil:
        for i in range(rows.shape[0]):
            sums[rows[i]] += values[i]
