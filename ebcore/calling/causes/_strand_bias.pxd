# An allele's reads may fall on the two strands less evenly than their depths explain: (S1) of docs/methods.md.

from libc.math cimport exp, log

from ebcore.calling._reads cimport PoolReads, alt_of, depth_of
from ebcore.calling.causes._arithmetic cimport log_rising, shared_excess

cdef enum:
    MIN_BIASED_READS = 4  # reads; fewer cannot show a bias

cdef struct StrandBias:
    double concentrations[2]  # of the beta distribution of the forward strand's part: a mild bias, and a strong one
    double chances[2]         # of each; the rest is no bias

cdef struct Strands:
    double alt[2]
    double depth[2]
    double expected[2]  # of the allele's reads, without a bias


cdef inline void add_pool(Strands* strands, const PoolReads* pool) noexcept nogil:
    """At its own best rate, or pools that differ in both their fractions and their strands would pass for a bias."""
    cdef double others = depth_of(pool) - alt_of(pool)
    cdef double excess = shared_excess(pool.alts[0], pool.alts[1], others, pool.rate[0], pool.rate[1])
    cdef int strand
    for strand in range(2):
        strands.alt[strand] += pool.alts[strand]
        strands.depth[strand] += pool.depth[strand]
        strands.expected[strand] += pool.depth[strand] * (pool.rate[strand] + excess * (1 - pool.rate[strand]))


cdef inline double relative_entropy(double seen, double expected) noexcept nogil:
    return seen * log(seen / max(expected, 1e-9)) if seen > 0 else 0


cdef inline double log_strand_bias(const StrandBias* strand_bias, const Strands* strands) noexcept nogil:
    """What a likelihood gains, in logs, when its rate may be biased to one strand."""
    cdef double forward = strands.alt[0], forward_depth = strands.depth[0], forward_expected = strands.expected[0]
    cdef double reverse = strands.alt[1], reverse_depth = strands.depth[1], reverse_expected = strands.expected[1]
    if forward_depth == 0 or reverse_depth == 0:
        return 0
    if 2 * (forward + reverse) > forward_depth + reverse_depth:  # the rarer kind of read tells
        forward, reverse = forward_depth - forward, reverse_depth - reverse
        forward_expected, reverse_expected = forward_depth - forward_expected, reverse_depth - reverse_expected
    cdef double total = forward + reverse, mass
    if total < MIN_BIASED_READS or forward_expected <= 0 or reverse_expected <= 0:
        return 0
    cdef double fraction = forward_expected / (forward_expected + reverse_expected)
    # The other reads fit better too, which the split of the rarer ones does not show.
    cdef double others = (
        relative_entropy(forward_depth - forward, forward_depth - total * fraction)
        + relative_entropy(reverse_depth - reverse, reverse_depth - total * (1 - fraction))
    ) if total * fraction < forward_depth and total * (1 - fraction) < reverse_depth else 0
    cdef double[2] gains
    cdef int i
    for i in range(2):
        gains[i] = others * total / (total + strand_bias.concentrations[i]) + (
            log_rising(strand_bias.concentrations[i] * fraction, forward)
            + log_rising(strand_bias.concentrations[i] * (1 - fraction), reverse)
            - log_rising(strand_bias.concentrations[i], total)
        )
    cdef double top = max(gains[0], gains[1], 0)
    mass = (1 - strand_bias.chances[0] - strand_bias.chances[1]) * exp(-top)
    for i in range(2):
        mass += strand_bias.chances[i] * exp(gains[i] - top)
    return top + log(mass)
