"""The likelihood of each shift between two groups, in each class of noise; and the E step over them."""

from libc.math cimport log, sqrt
from libc.string cimport memcpy

from ebcore.stats.vector_math cimport add_floats, dot_floats, exp_all, log_all

import numpy as np

cdef double TINY = 1e-300  # keeps the logarithm of an empty cell finite; its count of 0 then cancels it
cdef float MIN_LIKELIHOOD = 1e-36  # smaller floats are denormal, and very slow


def likelihoods(
    const double[:, ::1] frequency, const double[:, ::1] size, const double[:, ::1] smoothness,
    const double[::1] deviance, const double[::1] freedom, const double[::1] shifts, const double[::1] noises,
):
    """Alleles x noises x (no shift, then each shift in either direction), with each allele's highest near 1."""
    cdef Py_ssize_t count = len(shifts), tables = 2 * count + 1, classes = len(noises), row, noise, k
    result = np.empty((len(frequency), classes, count + 1), np.float32)
    cdef float[:, :, ::1] out = result
    cdef const double[::1] odds = np.exp(np.concatenate([[0], shifts, np.negative(shifts)]))
    cdef const double[::1] log_noises = np.log(noises)
    cdef double[::1] cells = np.empty(8 * tables), losses = np.empty(tables)
    cdef double[:, ::1] logs = np.empty((classes, tables))
    cdef double top, scarcity, scale, scatter
    with nogil:
        for row in range(frequency.shape[0]):
            fill_losses(&losses[0], &cells[0], &frequency[row, 0], &size[row, 0], &smoothness[row, 0], &odds[0], tables)
            top, scarcity = -1e300, williams(&frequency[row, 0], &size[row, 0])
            for noise in range(classes):
                scale = 1 / (noises[noise] * (1 + noises[noise] * scarcity))
                scatter = (deviance[row] / noises[noise] + (freedom[row] + 1) * log_noises[noise]) / 2
                for k in range(tables):
                    logs[noise, k] = -scale * losses[k] - scatter
                    top = max(top, logs[noise, k])
            exp_all(&logs[0, 0], classes * tables, top)
            for noise in range(classes):
                out[row, noise, 0] = max(logs[noise, 0], MIN_LIKELIHOOD)
                for k in range(1, count + 1):
                    out[row, noise, k] = max((logs[noise, k] + logs[noise, k + count]) / 2, MIN_LIKELIHOOD)
    return result


cdef double williams(const double* frequency, const double* size) noexcept nogil:
    """The fraction by which a deviance runs above its chi-square where few chromosomes carry the allele."""
    cdef double total = size[0] + size[1], mean = (size[0] * frequency[0] + size[1] * frequency[1]) / total
    return (total / size[0] + total / size[1] - 1) * (1 / max(mean * (1 - mean), 1e-9) - 1) / (6 * total)


cdef void fill_losses(
    double* losses, double* cells, const double* frequency, const double* size, const double* smoothness,
    const double* odds, Py_ssize_t tables,
) noexcept nogil:
    """Minus the log likelihood of the best pair of frequencies at each odds ratio. `cells` holds 8 for each."""
    cdef double[4] seen = [
        size[0] * frequency[0], size[0] * (1 - frequency[0]), size[1] * frequency[1], size[1] * (1 - frequency[1])
    ]
    cdef double* logs = cells + 4 * tables
    cdef double[4] roots, best
    cdef double carriers = seen[0] + seen[2], middle, second, slope, curvature, binomial, smooth, smooth_slope, yes, no
    cdef Py_ssize_t k, i
    for k in range(tables):  # for binomials the margins stay, and the second group's carriers solve a quadratic
        middle = size[0] - carriers + odds[k] * (size[1] + carriers)
        second = odds[k] * size[1] * carriers
        second = 2 * second / max(middle + sqrt(max(middle * middle - 4 * (odds[k] - 1) * second, 0)), TINY)
        cells[4 * k] = max(carriers - second, TINY)
        cells[4 * k + 1] = max(size[0] - carriers + second, TINY)
        cells[4 * k + 2] = max(second, TINY)
        cells[4 * k + 3] = max(size[1] - second, TINY)
    memcpy(logs, cells, 4 * tables * sizeof(double))
    log_all(logs, 4 * tables)
    for i in range(4):
        roots[i], best[i] = sqrt(seen[i]), seen[i] * log(max(seen[i], TINY))
    for k in range(tables):
        losses[k] = slope = 0
        curvature = TINY
        for i in range(0, 4, 2):
            yes, no = sqrt(cells[4 * k + i]), sqrt(cells[4 * k + i + 1])
            binomial = best[i] + best[i + 1] - seen[i] * logs[4 * k + i] - seen[i + 1] * logs[4 * k + i + 1]
            smooth = 4 * (size[i // 2] - roots[i] * yes - roots[i + 1] * no)
            smooth_slope = 2 * yes * no * (roots[i + 1] * yes - roots[i] * no) / size[i // 2]
            losses[k] += binomial + smoothness[i // 2] * (smooth - binomial)
            slope += smoothness[i // 2] * (smooth_slope - (yes * yes - seen[i]))
            curvature += yes * yes * no * no / size[i // 2]
        # One Newton step, from the binomials' best frequencies to those of the blend.
        losses[k] -= min(slope * slope / (2 * curvature), losses[k] / 2)


def expected_counts(const float[:, :, ::1] likelihood, const double[:, ::1] prior):
    """How many of the alleles fall to each noise and shift."""
    cdef Py_ssize_t row, size = prior.shape[0] * prior.shape[1]
    if likelihood.shape[1] != prior.shape[0] or likelihood.shape[2] != prior.shape[1]:
        raise ValueError("the likelihoods and the prior differ in shape")
    result = np.zeros_like(prior)
    cdef double[:, ::1] sums = result
    cdef const float* own
    with nogil:
        for row in range(likelihood.shape[0]):
            own = &likelihood[row, 0, 0]
            add_floats(&sums[0, 0], own, size, 1 / dot_floats(&prior[0, 0], own, size))
    return result * prior
