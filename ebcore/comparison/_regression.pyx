"""Generalised least squares for each allele, over the pools that have reads: (T2) to (T4) of docs/methods.md."""

cimport cython
from libc.math cimport asin, exp, fabs, log, sqrt
from libc.stdint cimport uint32_t

from ebcore.stats.vector_math cimport add_scaled, dot

import numpy as np

cdef struct Fact:  # those in twos are of the pools that the slope weighs negatively, and positively
    double frequency[2]
    double read_noise[2]  # variances over p(1-p)
    double pool_noise[2]
    double drift          # of their difference
    double scatter        # the chi-square of the residuals
    double freedom
    double mean           # of the pools' frequencies
    double slope          # in log odds, by the last column
    double slope_error

cdef Fact example
FACT = np.asarray(<Fact[:1]>&example).dtype

cdef double RIDGE = 0.01  # a normal prior, of standard deviation 10, keeps the slope of a fixed allele finite
cdef double RAREST = 1e-4  # of a fitted frequency; a single stray read must not weigh without bound
cdef double MAX_STEP = 1, SETTLED = 0.01  # in log odds for one standard deviation of a column
cdef int MAX_STEPS = 12


def regress(
    const uint32_t[:, ::1] alt, const uint32_t[:, ::1] depth, const Py_ssize_t[::1] pools, const double[::1] sampling,
    const double[:, ::1] covariance, const double[:, ::1] columns, bint with_slopes,
):
    """`pools` are those to use. `columns` is columns x all pools: a constant first, and the tested one, if any, last.
    """
    cdef Py_ssize_t row, count = alt.shape[1]
    if not count == depth.shape[1] == len(sampling) == len(covariance) == covariance.shape[1] == columns.shape[1]:
        raise ValueError("the counts and the design differ in shape")
    if len(alt) != len(depth) or not 0 <= np.min(pools) <= np.max(pools) < count:
        raise ValueError("the counts and the design differ in shape")
    result = np.zeros(len(alt), FACT)
    cdef Fact[::1] facts = result
    cdef Solver solver = Solver(pools, sampling, covariance, columns)
    with nogil:
        for row in range(alt.shape[0]):
            solver.load(&alt[row, 0], &depth[row, 0], &facts[row])
            solver.find_residuals(&facts[row])
            if columns.shape[0] > 1:
                solver.split_pools(&facts[row])
                if with_slopes:
                    solver.fit_slope(&facts[row])
    return result


@cython.final
cdef class Solver:
    """Holds one allele at a time. To whiten a column is to divide it by the Cholesky factor of the covariance."""

    cdef const Py_ssize_t[::1] pools
    cdef const double[::1] sampling
    cdef const double[:, ::1] covariance, columns
    cdef int size, width  # the pools with reads, and the columns
    cdef Py_ssize_t[::1] chosen
    cdef double[::1] fraction, read_noise, pool_noise, coefficients, step
    cdef double[:, ::1] factor, whitened, information  # `whitened` has the columns, and then the response

    def __init__(self, pools, sampling, covariance, columns):
        self.pools, self.sampling, self.covariance, self.columns = pools, sampling, covariance, columns
        self.width, self.chosen = len(columns), np.empty(len(pools), np.intp)
        self.fraction, self.read_noise, self.pool_noise = np.empty((3, len(pools)))
        self.coefficients, self.step = np.empty((2, self.width))
        self.factor, self.whitened = np.empty((len(pools), len(pools))), np.empty((self.width + 1, len(pools)))
        self.information = np.empty((self.width, self.width))

    cdef void load(self, const uint32_t* alt, const uint32_t* depth, Fact* fact) noexcept nogil:
        cdef Py_ssize_t i, j, pool, size = 0
        for i in range(self.pools.shape[0]):
            pool = self.pools[i]
            if depth[pool]:
                self.chosen[size], self.read_noise[size] = pool, 1. / depth[pool]
                self.pool_noise[size] = (1 - self.read_noise[size]) * self.sampling[pool]
                self.fraction[size] = <double>alt[pool] / depth[pool]
                for j in range(size + 1):
                    self.factor[j, size] = self.covariance[pool, self.chosen[j]]
                self.factor[size, size] += self.read_noise[size] + self.pool_noise[size]
                fact.mean += self.fraction[size]
                size += 1
        self.size, fact.freedom, fact.mean = size, max(size - self.width, 0), fact.mean / max(size, 1)
        cholesky(&self.factor[0, 0], self.factor.shape[1], size)

    cdef void find_residuals(self, Fact* fact) noexcept nogil:
        """Each whitened column, and then the response, loses what the columns before it explain."""
        cdef int i, column, earlier
        cdef double* own = NULL
        cdef const double* other
        for column in range(self.width + 1):
            own = &self.whitened[column, 0]
            for i in range(self.size):
                own[i] = (
                    self.columns[column, self.chosen[i]] if column < self.width else 2 * asin(sqrt(self.fraction[i]))
                )
            solve_forward(&self.factor[0, 0], self.factor.shape[1], self.size, own)
            for earlier in range(column):
                other = &self.whitened[earlier, 0]
                add_scaled(
                    own, other, self.size, -dot(own, other, self.size) / max(dot(other, other, self.size), 1e-300)
                )
        fact.scatter = dot(own, own, self.size) if fact.freedom else 0

    cdef void split_pools(self, Fact* fact) noexcept nogil:
        """The slope's weights add up to 0. The negative ones make one group, and the positive ones the other."""
        cdef double* weights = &self.whitened[self.width - 1, 0]
        cdef double weight, total = 1e-150, variance = dot(weights, weights, self.size)
        cdef int i, side
        solve_backward(&self.factor[0, 0], self.factor.shape[1], self.size, weights)
        for i in range(self.size):
            total += fabs(weights[i]) / 2
        fact.drift = variance / (total * total)
        for i in range(self.size):
            side, weight = weights[i] > 0, fabs(weights[i]) / total
            fact.frequency[side] = min(fact.frequency[side] + weight * self.fraction[i], 1)
            fact.read_noise[side] += weight * weight * self.read_noise[i]
            fact.pool_noise[side] += weight * weight * self.pool_noise[i]
            fact.drift -= weight * weight * (self.read_noise[i] + self.pool_noise[i])

    cdef void fit_slope(self, Fact* fact) noexcept nogil:
        """Fisher scoring of a logistic regression with the same covariance."""
        cdef int _, column, width = self.width
        cdef double largest, start = min(max(fact.mean, 0.01), 0.99)
        self.coefficients[:] = 0
        self.coefficients[0] = log(start / (1 - start))
        for _ in range(MAX_STEPS):
            self.find_step()
            largest = 0
            for column in range(width):
                self.coefficients[column] += min(max(self.step[column], -MAX_STEP), MAX_STEP)
                largest = max(largest, fabs(self.step[column]))
            if largest < SETTLED:
                break
        fact.slope, fact.slope_error = self.coefficients[width - 1], self.information[width - 1, width - 1]

    cdef void find_step(self) noexcept nogil:
        cdef int i, column, other, width = self.width
        cdef double log_odds, fitted, root
        for i in range(self.size):
            log_odds = 0
            for column in range(width):
                log_odds += self.coefficients[column] * self.columns[column, self.chosen[i]]
            fitted = min(max(1 / (1 + exp(-log_odds)), RAREST), 1 - RAREST)
            root = sqrt(fitted * (1 - fitted))
            for column in range(width):
                self.whitened[column, i] = root * self.columns[column, self.chosen[i]]
            self.whitened[width, i] = (self.fraction[i] - fitted) / root
        for column in range(width + 1):
            solve_forward(&self.factor[0, 0], self.factor.shape[1], self.size, &self.whitened[column, 0])
        for column in range(width):
            self.step[column] = dot(&self.whitened[column, 0], &self.whitened[width, 0], self.size)
            self.step[column] -= RIDGE * self.coefficients[column]
            for other in range(column + 1):
                self.information[other, column] = dot(&self.whitened[column, 0], &self.whitened[other, 0], self.size)
            self.information[column, column] += RIDGE
        cholesky(&self.information[0, 0], width, width)
        solve_forward(&self.information[0, 0], width, width, &self.step[0])
        solve_backward(&self.information[0, 0], width, width, &self.step[0])


cdef void cholesky(double* matrix, Py_ssize_t stride, int size) noexcept nogil:
    """In place, in the upper triangle, whose rows can be added up with vectors. The diagonal gets its inverses."""
    cdef double* row
    cdef const double* above
    cdef int i, j
    for i in range(size):
        row = matrix + i * stride
        for j in range(i):
            above = matrix + j * stride
            add_scaled(row + i, above + i, size - i, -above[i])
        row[i] = 1 / sqrt(max(row[i], 1e-14))
        for j in range(i + 1, size):
            row[j] *= row[i]


cdef inline void solve_forward(const double* factor, Py_ssize_t stride, int size, double* values) noexcept nogil:
    cdef int i
    for i in range(size):
        values[i] *= factor[i * stride + i]
        add_scaled(values + i + 1, factor + i * stride + i + 1, size - i - 1, -values[i])


cdef inline void solve_backward(const double* factor, Py_ssize_t stride, int size, double* values) noexcept nogil:
    cdef int i
    for i in range(size - 1, -1, -1):
        values[i] = (
            (values[i] - dot(factor + i * stride + i + 1, values + i + 1, size - i - 1)) * factor[i * stride + i]
        )
