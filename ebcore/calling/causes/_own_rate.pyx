"""The likelihood of changed molecules, where their site may have an error rate of its own.

This is (V4) and (V5) of docs/methods.md.
Controls show that rate, and so do pools without a carrier when they are deep enough. Both are called quiet.
"""

cimport cython
from libc.math cimport INFINITY, exp, log, log1p, sqrt
from libc.string cimport memset

from ebcore.alleles._layout cimport SNV_CONTEXTS
from ebcore.calling._reads cimport PoolReads, alt_of, depth_of
from ebcore.calling._sizes cimport COMPONENTS, FIRST_RAISED, MULTIPLE_STEPS, RATE_CLASSES, SPREADS
from ebcore.calling.causes._arithmetic cimport StrandSums, excess_rate
from ebcore.calling.causes._errors cimport BOTH, REVERSE, TRACKS, ErrorRateClasses, Track
from ebcore.calling.causes._fractions cimport FractionModel
from ebcore.counts._pileup cimport QUALITY_CLASSES
from ebcore.stats.vector_math cimport dot_floats

from ebcore.calling import grids
from ebcore.calling.controls import MAX_LEAK_FRACTION

cdef double QUIET_FRACTION = 0.4  # of one carrier's reads: a pool with fewer is nearer to no carrier than to one
cdef double PRIOR_ERRORS = 2  # that the base rate is worth, against the quiet pools' reads
cdef double CHANCE_DEVIATIONS = 2  # within so many standard deviations, the quiet pools show just the base rate
cdef double HOTSPOT_CONTROL_READS = 4  # beyond its errors, from which a control's rate is too high to take as exact
# Of a variant's fraction, what the controls show if it leaks into them, as a tumour does into its normal.
cdef double MAX_LEAK = MAX_LEAK_FRACTION, MIN_LEAK = 0.002
cdef double NO_LEAK = -1  # in place of a likelihood, where the tested pools show too little to leak
# The variance of the log of a hotspot rate, between two pools that each have a slight spread.
cdef double BETWEEN_POOLS = 2 / grids.SPREAD_SHAPES["slight"]
# Gauss-Hermite quadrature.
cdef double[3] NORMAL_NODES = [0, -sqrt(3), sqrt(3)]
cdef double[3] NORMAL_WEIGHTS = [4.0 / 6, 1.0 / 6, 1.0 / 6]


@cython.final
cdef class OnOwnRate(FractionModel):
    cdef ErrorRateClasses errors
    cdef FractionModel molecules
    cdef const double[:, ::1] strand_rate_classes, shared_rate_classes
    cdef const double[:, :, ::1] strand_spreads, shared_spreads
    cdef const double[::1] carrier_fraction, common_spreads, error_odds
    cdef double leak_chance

    def __init__(self, experiment, FractionModel molecules not None, weights):
        """`weights` are those of sequencing errors, by which the quiet pools are weighed."""
        self.molecules, self.reads, self.alt_logs = molecules, molecules.reads, molecules.alt_logs
        self.errors, self.leak_chance = ErrorRateClasses(experiment, self.reads), experiment.leak_chance
        self.carrier_fraction, self.common_spreads = experiment.pools.carrier_fraction, grids.COMMON_SPREADS
        self.strand_rate_classes, self.shared_rate_classes = (
            weights["strand_rate_classes"], weights["shared_rate_classes"]
        )
        self.strand_spreads, self.shared_spreads = weights["strand_spreads"], weights["shared_spreads"]
        self.error_odds = 1 + weights["shared_rate_classes"].sum(axis=1)  # they are odds, and chances are needed here

    cdef double weigh(self, double* components) noexcept nogil:
        """The likelihood of each component, and the log of their scale."""
        cdef StrandSums[2] quiet
        cdef double[COMPONENTS] part
        cdef double total_log = -INFINITY, part_log, alt, errors
        cdef int node
        self.find_quiet_pools(quiet)
        alt, errors = quiet[0].alt + quiet[1].alt, quiet[0].errors + quiet[1].errors
        if self.reads.has_controls:
            memset(components, 0, COMPONENTS * sizeof(double))
        else:
            total_log = self.molecules.weigh(components)
            if abs(alt - errors) <= CHANCE_DEVIATIONS * sqrt(errors) + PRIOR_ERRORS:
                return total_log
        cdef double quiet_log = self.quiet_evidence()
        # The other pools' rate is known only as well as the quiet reads fix it, and as pools agree.
        cdef double has_spread = 1 - self.shared_spreads[self.reads.context >= SNV_CONTEXTS, True, 0]
        cdef double doubt = sqrt(1 / (alt + 1) + has_spread * BETWEEN_POOLS)
        cdef bint is_hotspot = self.reads.has_controls and alt > errors + HOTSPOT_CONTROL_READS
        for node in range(3 if is_hotspot else 1):
            part_log = quiet_log - self.adopt_rates(quiet, exp(doubt * NORMAL_NODES[node]))
            part_log += self.molecules.weigh(part) + (log(NORMAL_WEIGHTS[node]) if is_hotspot else 0)
            total_log = add_components(components, total_log, part, part_log)
        return total_log

    cdef void find_quiet_pools(self, StrandSums* sums) noexcept nogil:
        cdef Py_ssize_t j
        cdef int strand
        cdef PoolReads* pool
        memset(sums, 0, 2 * sizeof(StrandSums))
        for j in range(self.reads.pool_count):
            pool = &self.reads.pools[j]
            if self.reads.has_controls:
                pool.quiet = self.reads.is_control[j]
            else:
                pool.quiet = self.reads.pool_count > 1 and alt_of(pool) < (
                    pool.depth[0] * pool.rate[0] + pool.depth[1] * pool.rate[1]
                    + QUIET_FRACTION * self.carrier_fraction[j] * depth_of(pool)
                )
            for strand in range(2 * pool.quiet):
                sums[strand].alt += pool.alts[strand]
                sums[strand].depth += pool.depth[strand]
                sums[strand].errors += pool.depth[strand] * pool.rate[strand]

    cdef double quiet_evidence(self) noexcept nogil:
        """The log probability of the quiet pools' reads, over all error-rate classes."""
        cdef Track[TRACKS] tracks
        cdef int strand, sequenced, context = self.reads.context, kind = context >= SNV_CONTEXTS
        self.errors.weigh(True, tracks)
        cdef double apart_log = tracks[0].log_scale + tracks[1].log_scale, top = max(apart_log, tracks[BOTH].log_scale)
        cdef double apart = exp(apart_log - top)
        for strand in range(2):
            sequenced = SNV_CONTEXTS - 1 - context if strand == REVERSE and context < SNV_CONTEXTS else context
            apart *= track_mass(
                &tracks[strand], &self.strand_rate_classes[sequenced, 0], &self.strand_spreads[kind, 0, 0]
            )
        cdef double shared = track_mass(
            &tracks[BOTH], &self.shared_rate_classes[context, 0], &self.shared_spreads[kind, 0, 0]
        )
        cdef double leaked = self.leaked(&tracks[BOTH]) if self.reads.has_controls else NO_LEAK
        cdef double leak = self.leak_chance * (leaked != NO_LEAK), unleaked = (1 - leak) / self.error_odds[context]
        shared = unleaked * shared + leak * leaked
        return top + log(unleaked * apart + exp(tracks[BOTH].log_scale - top) * shared + 1e-300)

    cdef double leaked(self, const Track* controls) noexcept nogil:
        """The likelihood of the controls' reads, if they are a small part of what the other pools show."""
        cdef double fraction = 0, total = 0, rate_classes = 0
        cdef Py_ssize_t j
        cdef const PoolReads* pool
        for j in range(self.reads.pool_count):
            pool = &self.reads.pools[j]
            if not self.reads.is_control[j]:
                fraction = max(fraction, alt_of(pool) / max(depth_of(pool), 1))
        for j in range(MULTIPLE_STEPS, RATE_CLASSES):
            if MIN_LEAK * fraction <= self.errors.added[j] <= MAX_LEAK * fraction:
                total, rate_classes = total + controls.rate_classes[j], rate_classes + 1
        if not rate_classes:
            return NO_LEAK
        return total / rate_classes * dot_floats(&self.common_spreads[0], controls.spreads, SPREADS)

    cdef double adopt_rates(self, const StrandSums* quiet, double odds) noexcept nogil:
        """Give every pool the error rates of the quiet ones. Returns the log likelihood of those at these rates.

        The odds of an added error are multiplied by `odds`.
        """
        cdef double factor, added, rate, total = 0
        cdef Py_ssize_t j
        cdef int strand, quality, step
        cdef PoolReads* pool
        for strand in range(2):
            factor = min((quiet[strand].alt + PRIOR_ERRORS) / (quiet[strand].errors + PRIOR_ERRORS), 1)
            added = excess_rate(quiet[strand]) * quiet[strand].alt / (quiet[strand].alt + 1)
            added = added * odds / (1 + added * (odds - 1))
            for j in range(self.reads.pool_count):
                pool = &self.reads.pools[j]
                pool.rate[strand] = pool.base_rate[strand] * factor * (1 - added) + added
                if pool.alts[strand]:
                    for quality in range(QUALITY_CLASSES):
                        rate = self.reads.ladder[pool.base_step[strand][quality]] * factor * (1 - added) + added
                        pool.step[strand][quality] = step = self.reads.step_of(rate)
                        if pool.quiet:
                            total += pool.alt[strand][quality] * self.alt_logs[step, 0]
                if pool.quiet:
                    total += (pool.depth[strand] - pool.alts[strand]) * log1p(-pool.rate[strand])
        return total


cdef inline double track_mass(const Track* track, const double* rate_classes, const double* spreads) noexcept nogil:
    cdef double multiples = dot_floats(
        rate_classes + FIRST_RAISED, track.rate_classes + FIRST_RAISED, MULTIPLE_STEPS - FIRST_RAISED
    )
    cdef double added = dot_floats(
        rate_classes + MULTIPLE_STEPS, track.rate_classes + MULTIPLE_STEPS, RATE_CLASSES - MULTIPLE_STEPS
    )
    spreads += SPREADS * track.is_hotspot
    return (
        dot_floats(rate_classes, track.rate_classes, FIRST_RAISED)
        + multiples * dot_floats(spreads, track.spreads_of_multiples, SPREADS)
        + added * dot_floats(spreads, track.spreads, SPREADS)
    )


cdef inline double add_components(double* total, double total_log, const double* part, double part_log) noexcept nogil:
    """Add two arrays that each have a log scale, and return the scale of the sum."""
    cdef double top = max(total_log, part_log), total_factor = exp(total_log - top), part_factor = exp(part_log - top)
    cdef int c
    for c in range(COMPONENTS):
        total[c] = total[c] * total_factor + part[c] * part_factor
    return top
