"""The loops of the paper's model: likelihood ratios, moments, and the likeliest fraction of varying sites."""

from libc.math cimport INFINITY, exp, fabs, log, log1p
from libc.stdint cimport uint32_t
from libc.stdlib cimport calloc, free

import numpy as np

cdef extern from *:
    """
    static inline double shared_get(double *p) { double v; __atomic_load(p, &v, __ATOMIC_RELAXED); return v; }
    static inline void shared_set(double *p, double v) { __atomic_store(p, &v, __ATOMIC_RELAXED); }
    """
    double shared_get(double *slot) noexcept nogil
    void shared_set(double *slot, double value) noexcept nogil

cdef enum:
    # Counts below these are remembered. That is 1 MB a pool size, of which only the pages in use are ever mapped.
    MEMO_ALT = 64
    MEMO_DEPTH = 2048

# A term this far below the largest, in logs, is lost in the rounding of a double.
cdef double NEGLIGIBLE = 40
# Beyond this log ratio a site varies for certain at any prior, and the square of the ratio is still finite.
cdef double CERTAIN = 300


cdef struct Carriers:
    # One value of n, the number of haploids in a pool that carry the allele.
    double log_prior
    double per_alt  # log likelihood ratio, against n = 0, of a read that shows the allele
    double per_other  # and of a read that does not


cdef struct Pool:
    Py_ssize_t haploids
    Carriers *carriers
    double *memo


cdef inline double log_add(double x, double y) noexcept nogil:
    return max(x, y) + log1p(exp(-fabs(x - y)))


cdef void tabulate(Pool *pool, double a, double error_rate) noexcept nogil:
    # P(n) = P(Binomial(N + 1, a) > n) / (a (N + 1)). The tail is summed in logs, from the top: the incomplete beta
    # function would underflow for N in the hundreds, and a fixed variant needs those terms.
    cdef Py_ssize_t n, size = pool.haploids
    cdef double miscall = error_rate / 3, shift
    cdef double log_odds = log1p(-a) - log(a) if a < 1 else -INFINITY
    cdef double mass = (size + 1) * log(a), tail = mass, scale = log(a * (size + 1))
    for n in range(size, -1, -1):
        shift = (1 - 4 * miscall) * n / size
        pool.carriers[n].log_prior = tail - scale
        pool.carriers[n].per_alt = log(miscall + shift) - log(miscall)
        pool.carriers[n].per_other = log((1 - miscall) * (size - n) / size + error_rate * n / size) - log1p(-miscall)
        mass += log((n + 1.0) / (size + 1 - n)) + log_odds
        tail = log_add(tail, mass)


cdef inline double term(const Carriers *n, double alt, double other) noexcept nogil:
    return n.log_prior + alt * n.per_alt + other * n.per_other


cdef double sum_over_carriers(const Pool *pool, double alt, double other) noexcept nogil:
    # The terms are log-concave in n, so bisection finds the largest and the sum can stop where they fade.
    cdef const Carriers *carriers = pool.carriers
    cdef Py_ssize_t n, mode = 0, high = pool.haploids
    cdef double peak, gap, total = 1
    while mode < high:
        n = (mode + high) // 2
        if term(carriers + n + 1, alt, other) > term(carriers + n, alt, other):
            mode = n + 1
        else:
            high = n
    peak = term(carriers + mode, alt, other)
    for n in range(mode + 1, pool.haploids + 1):
        gap = term(carriers + n, alt, other) - peak
        if gap < -NEGLIGIBLE:
            break
        total += exp(gap)
    for n in range(mode - 1, -1, -1):
        gap = term(carriers + n, alt, other) - peak
        if gap < -NEGLIGIBLE:
            break
        total += exp(gap)
    return peak + log(total)


cdef inline double log_ratio(const Pool *pool, uint32_t alt, uint32_t depth) noexcept nogil:
    cdef double *slot
    cdef double value
    if depth == 0:
        return 0
    if alt >= MEMO_ALT or depth >= MEMO_DEPTH:
        return sum_over_carriers(pool, alt, <double>depth - alt)
    # Zero marks an empty slot. Threads that meet at one write the same value, so no lock is needed.
    slot = pool.memo + alt * MEMO_DEPTH + depth
    value = shared_get(slot)
    if value == 0:
        value = sum_over_carriers(pool, alt, <double>depth - alt)
        shared_set(slot, value)
    return value


cdef class LikelihoodRatio:
    """How much likelier a row's counts are if the site varies than if it does not."""

    cdef Pool *pools
    cdef Py_ssize_t width
    cdef tuple arguments

    def __cinit__(self, haploids, double a, double error_rate):
        cdef Pool *pool
        cdef Py_ssize_t j
        self.arguments = (tuple(haploids), a, error_rate)
        self.width = len(haploids)
        self.pools = <Pool *>calloc(self.width + 1, sizeof(Pool))
        if self.pools == NULL:
            raise MemoryError
        first = {}
        for j, size in enumerate(haploids):
            if size < 1:
                raise ValueError("a pool needs at least one haploid")
            if first.setdefault(size, j) != j:
                self.pools[j] = self.pools[<Py_ssize_t>first[size]]
                continue
            pool = self.pools + j
            pool.haploids = size
            pool.carriers = <Carriers *>calloc(pool.haploids + 1, sizeof(Carriers))
            pool.memo = <double *>calloc(MEMO_ALT * MEMO_DEPTH, sizeof(double))
            if pool.carriers == NULL or pool.memo == NULL:
                raise MemoryError
            with nogil:
                tabulate(pool, a, error_rate)

    def __dealloc__(self):
        cdef Py_ssize_t j, k
        if self.pools == NULL:
            return
        # Pools of one size share their tables, which the first of them frees.
        for j in range(self.width):
            for k in range(j):
                if self.pools[k].haploids == self.pools[j].haploids:
                    break
            else:
                free(self.pools[j].carriers)
                free(self.pools[j].memo)
        free(self.pools)

    def __reduce__(self):
        return LikelihoodRatio, self.arguments

    def log(self, const uint32_t[:, ::1] alt, const uint32_t[:, ::1] depth):
        """The log ratio of each row."""
        check_shapes(alt, depth, self.width)
        result = np.empty(alt.shape[0])
        cdef double[::1] out = result
        cdef Py_ssize_t i, j
        cdef double total
        with nogil:
            for i in range(alt.shape[0]):
                total = 0
                for j in range(self.width):
                    total += log_ratio(self.pools + j, alt[i, j], depth[i, j])
                out[i] = total
        return result


cdef check_shapes(const uint32_t[:, ::1] alt, const uint32_t[:, ::1] depth, Py_ssize_t pools):
    if alt.shape[0] != depth.shape[0] or alt.shape[1] != pools or depth.shape[1] != pools:
        raise ValueError(f"alt and depth must have the same rows and {pools} columns")


def null_posterior(const double[::1] log_ratios, double pi1):
    """The local fdr of each row."""
    result = np.empty(log_ratios.shape[0])
    cdef double[::1] out = result
    cdef double log_odds = log(pi1) - log1p(-pi1)
    cdef Py_ssize_t i
    with nogil:
        for i in range(out.shape[0]):
            out[i] = 1 / (1 + exp(log_ratios[i] + log_odds))
    return result


def moment_sums(
    const uint32_t[:, ::1] alt, const uint32_t[:, ::1] depth, const double[::1] haploids, const double[::1] weights
):
    """Weighted sums of 1 and X/K where K > 0; then of 1, X^2/(K^2 - K), 1/(K - 1) and 1 - 1/N where K > 1."""
    check_shapes(alt, depth, haploids.shape[0])
    if weights.shape[0] != alt.shape[0]:
        raise ValueError("weights must have one value a row")
    cdef double covered = 0, fractions = 0, paired = 0, squares = 0, inverses = 0, distinct = 0
    cdef double x, k, w
    cdef Py_ssize_t i, j
    with nogil:
        for i in range(alt.shape[0]):
            w = weights[i]
            for j in range(alt.shape[1]):
                x, k = alt[i, j], depth[i, j]
                if k > 0:
                    covered += w
                    fractions += w * x / k
                if k > 1:
                    paired += w
                    squares += w * x * x / (k * (k - 1))
                    inverses += w / (k - 1)
                    distinct += w - w / haploids[j]
    return covered, fractions, paired, squares, inverses, distinct


def likeliest_fraction(const double[::1] log_ratios, const double[::1] weights, double start, double low, double high):
    """The pi1 in [low, high] that maximises log(1 - pi1) + sum(w log(1 - pi1 + pi1 ratio)), and that maximum."""
    if weights.shape[0] != log_ratios.shape[0]:
        raise ValueError("weights must have one value a row")
    cdef double[::1] excess = np.empty(log_ratios.shape[0])
    cdef double pi1 = min(max(start, low), high), last, score, curvature, slope, part, total
    cdef Py_ssize_t i
    cdef int _step
    with nogil:
        for i in range(excess.shape[0]):
            excess[i] = exp(min(log_ratios[i], CERTAIN)) - 1
        # Newton's method on pi1 times the score. That is concave, so the steps close in from above; and it is
        # nearly straight when some sites are certain, where the score itself has a pole.
        for _step in range(200):
            score = -1 / (1 - pi1)
            curvature = score * score
            for i in range(excess.shape[0]):
                part = excess[i] / (1 + pi1 * excess[i])
                score += weights[i] * part
                curvature += weights[i] * part * part
            slope = score - pi1 * curvature
            last = pi1
            pi1 = pi1 - pi1 * score / slope if slope < 0 else 4 * pi1
            pi1 = max(min(pi1, (1 + last) / 2, high), low)
            # Convergence is quadratic: after a step this small, about its square remains.
            if fabs(pi1 - last) <= 1e-4 * min(pi1, 1 - pi1):
                break
        total = log1p(-pi1)
        for i in range(excess.shape[0]):
            total += weights[i] * (log(1 + pi1 * excess[i]) + max(log_ratios[i] - CERTAIN, 0.0))
    return pi1, total
