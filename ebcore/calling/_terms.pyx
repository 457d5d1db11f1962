"""The loops of the E step: weighted sums of likelihoods, and their gradients."""

from libc.stdint cimport uint8_t

import numpy as np


def weighted_sums(const double[:, :] weights, const uint8_t[::1] rows, const float[:, :] likelihoods):
    """For each allele, its row of the weights times its likelihoods, summed."""
    if len(rows) != len(likelihoods) or weights.shape[1] != likelihoods.shape[1]:
        raise ValueError("the weights do not match the likelihoods")
    result = np.zeros(len(rows))
    cdef double[::1] sums = result
    cdef Py_ssize_t allele, column
    with nogil:
        for allele in range(rows.shape[0]):
            for column in range(weights.shape[1]):
                sums[allele] += weights[rows[allele], column] * likelihoods[allele, column]
    return result


def add_gradient(double[:, :] gradient, const uint8_t[::1] rows, const float[:, :] likelihoods, const double[::1] by):
    """Add the gradient of `sum(by * weighted_sums(weights, rows, likelihoods))` in the weights."""
    if not len(rows) == len(likelihoods) == len(by) or gradient.shape[1] != likelihoods.shape[1]:
        raise ValueError("the gradient does not match the likelihoods")
    cdef Py_ssize_t allele, column
    with nogil:
        for allele in range(rows.shape[0]):
            for column in range(gradient.shape[1]):
                gradient[rows[allele], column] += by[allele] * likelihoods[allele, column]
