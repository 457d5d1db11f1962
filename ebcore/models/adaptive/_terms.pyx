"""The loops of the E step: weighted sums of likelihoods, and their gradients."""

from libc.stdint cimport uint8_t

from ebcore.models.vector_math cimport add_floats, dot_floats

import numpy as np


cdef int check(const double[:, :] weights, const uint8_t[::1] rows, const float[:, :] likelihoods) except -1:
    if len(rows) != len(likelihoods) or weights.shape[1] != likelihoods.shape[1]:
        raise ValueError("the weights do not match the likelihoods")
    if len(rows) and (weights.strides[1] != sizeof(double) or likelihoods.strides[1] != sizeof(float)):
        raise ValueError("each row must be contiguous")
    return 0


def weighted_sums(const double[:, :] weights, const uint8_t[::1] rows, const float[:, :] likelihoods):
    """For each allele, its row of the weights times its likelihoods, summed."""
    check(weights, rows, likelihoods)
    result = np.empty(len(rows))
    cdef double[::1] sums = result
    cdef Py_ssize_t i
    with nogil:
        for i in range(rows.shape[0]):
            sums[i] = dot_floats(&weights[rows[i], 0], &likelihoods[i, 0], weights.shape[1])
    return result


def add_gradient(double[:, :] gradient, const uint8_t[::1] rows, const float[:, :] likelihoods, const double[::1] by):
    """Add the gradient of `sum(by * weighted_sums(weights, rows, likelihoods))` in the weights."""
    check(gradient, rows, likelihoods)
    if len(by) != len(rows):
        raise ValueError("one factor for each allele")
    cdef Py_ssize_t i
    with nogil:
        for i in range(rows.shape[0]):
            add_floats(&gradient[rows[i], 0], &likelihoods[i, 0], gradient.shape[1], by[i])


def add_by_row(double[::1] sums, const uint8_t[::1] rows, const double[::1] values):
    """np.bincount would first copy the rows into wider integers."""
    if len(values) != len(rows):
        raise ValueError("one value for each allele")
    cdef Py_ssize_t i
    with nogil:
        for i in range(rows.shape[0]):
            sums[rows[i]] += values[i]
