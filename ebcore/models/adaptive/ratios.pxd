# Small pieces of arithmetic that the likelihoods of errors and of variants share.

from libc.math cimport exp, log, log1p, sqrt

cdef struct StrandSums:
    double alt
    double depth
    double errors  # expected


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


cdef inline double relative_entropy(double seen, double expected) noexcept nogil:
    return seen * log(seen / max(expected, 1e-9)) if seen > 0 else 0


cdef inline double log_lean(
    const double* lean, double forward, double reverse, double forward_depth, double reverse_depth,
    double forward_expected, double reverse_expected,
) noexcept nogil:
    """What a likelihood gains, in logs, when its rate may lean to one strand.

    `lean` holds two concentrations of a beta distribution, and then the chance of each.
    """
    if forward_depth == 0 or reverse_depth == 0:
        return 0
    if 2 * (forward + reverse) > forward_depth + reverse_depth:  # the rarer kind of read tells
        forward, reverse = forward_depth - forward, reverse_depth - reverse
        forward_expected, reverse_expected = forward_depth - forward_expected, reverse_depth - reverse_expected
    cdef double total = forward + reverse, mass
    if total < 4 or forward_expected <= 0 or reverse_expected <= 0:
        return 0
    cdef double share = forward_expected / (forward_expected + reverse_expected)
    # The other reads fit better too, which the split of the rarer ones does not show.
    cdef double others = (
        relative_entropy(forward_depth - forward, forward_depth - total * share)
        + relative_entropy(reverse_depth - reverse, reverse_depth - total * (1 - share))
    ) if total * share < forward_depth and total * (1 - share) < reverse_depth else 0
    cdef double[2] gains
    cdef int i
    for i in range(2):
        gains[i] = others * total / (total + lean[i]) + (
            log_rising(lean[i] * share, forward)
            + log_rising(lean[i] * (1 - share), reverse)
            - log_rising(lean[i], total)
        )
    cdef double top = max(gains[0], gains[1], 0)
    mass = (1 - lean[2] - lean[3]) * exp(-top)
    for i in range(2):
        mass += lean[2 + i] * exp(gains[i] - top)
    return top + log(mass)
