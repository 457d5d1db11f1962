# Small pieces of arithmetic that the likelihoods of errors and of variants share.

from libc.math cimport log, log1p, sqrt

cdef struct StrandSums:
    double alt
    double depth
    double errors  # expected
    double squares  # the reads' base rates, squared and added up


cdef inline float narrowed(double value) noexcept nogil:
    """Subnormal floats are slow, and too small to matter."""
    return value if value > 1e-35 else 0


cdef inline double log_complement(double rate) noexcept nogil:
    return -rate * (1 + rate * (0.5 + rate / 3)) if rate < 0.003 else log1p(-rate)


cdef inline double excess_rate(StrandSums sums) noexcept nogil:
    """The rate beyond the expected errors that explains the reads best."""
    return (sums.alt - sums.errors) / (sums.depth - sums.errors) if sums.alt > sums.errors else 0


cdef inline double shared_excess(
    double forward, double reverse, double others, double forward_rate, double reverse_rate
) noexcept nogil:
    """The same for two strands with rates of their own: the root of a quadratic."""
    if forward + reverse == 0:
        return 0
    cdef double u = forward_rate / (1 - forward_rate), v = reverse_rate / (1 - reverse_rate)
    cdef double crossed = forward * v + reverse * u, a = forward + reverse + others
    cdef double b = others * (u + v) - forward - reverse + crossed, c = others * u * v - crossed
    return min(max((sqrt(max(b * b - 4 * a * c, 0)) - b) / (2 * a), 0), 1)


cdef inline double log_rising(double start, double steps) noexcept nogil:
    """log(Gamma(start + steps) / Gamma(start) / start^steps): what a Polya urn gains over independent draws."""
    cdef double product = 1, inverse = 1 / start, done = 0
    while done + 1 <= steps and (start + done < 4 or steps <= 12):
        product *= 1 + done * inverse
        done += 1
    if done == steps:
        return log(product)
    cdef double low = start + done, high = start + steps
    return (
        log(product) + (high - 0.5) * log(high / low) + (steps - done) * (log(low * inverse) - 1)
        + (1 / high - 1 / low) / 12
    )
