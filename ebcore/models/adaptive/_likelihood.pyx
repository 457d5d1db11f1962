"""The likelihood of an allele's counts under each error level and each kind of variant. docs/model.md has the model.

Binomial coefficients are the same under every explanation, and are left out.
"""

cimport cython
from libc.math cimport INFINITY, exp, log, log1p, log2, sqrt
from libc.stdint cimport int16_t, int64_t, uint8_t, uint32_t
from libc.string cimport memset

from ebcore.alleles._tally cimport QUALITY_CLASSES
from ebcore.alleles.layout cimport ALT, DEPTH, FIELDS, Allele
from ebcore.models.adaptive.marks cimport find_settings, weigh_marks
from ebcore.models.adaptive.model cimport (
    BOTH,
    COMPONENTS,
    LEVELS,
    MULTIPLES,
    SPECTRUM,
    SPREADS,
    Evidence,
    Track,
    Weights,
    as_sequenced,
    track_mass,
    weighted,
)
from ebcore.models.vector_math cimport add_scaled, combine_rows, exp_all, largest, log_all

import numpy as np

from ebcore.models import base_rates

cdef enum:
    SHARES = 48
    ORDINARY = 2

# A pool with more reads of the rarer kind is scaled down to this many. They fix its share to a tenth, which is as
# fine as the grids go, and finer than libraries of the same DNA agree.
cdef double MOST_READS = 100
cdef double STEPS_PER_OCTAVE = base_rates.STEPS_PER_OCTAVE
cdef double HOT_RATE = base_rates.HOT_RATE, HOT_READS = base_rates.HOT_READS
# How far an added error rate differs between pools, as the shape of a gamma: not at all, a little, much, wholly.
cdef double[SPREADS] SPREAD_SHAPES = [0, 20, 3, 0.4]
# How far a rate that both strands share may lean to one: two concentrations of a beta, and the chance of each.
cdef double[4] VARIANT_LEAN = [100, 15, 0.08, 0.02]
cdef double[4] ERROR_LEAN = [30, 6, 0.3, 0.3]
# Gauss-Hermite quadrature.
cdef double[3] NORMAL_NODES = [0, -sqrt(3), sqrt(3)]
cdef double[3] NORMAL_WEIGHTS = [4.0 / 6, 1.0 / 6, 1.0 / 6]

cdef struct PoolReads:
    double alt[2][QUALITY_CLASSES]
    double alts[2]
    double depth[2]
    int16_t step[2][QUALITY_CLASSES]  # of the error rate on its ladder
    double rate[2]                    # the mean over qualities
    double dealt                      # scratch for spread_over_pools
    double expected
    bint quiet                        # taken to have no carrier

cdef struct StrandSums:
    double alt
    double depth
    double errors  # expected


@cython.final
cdef class Likelihood:
    """Holds scratch space, so each thread needs its own."""

    cdef const int16_t[:, :, :, ::1] steps
    cdef const double[:, :, ::1] mean_rates
    cdef const float[:, :, ::1] chances
    cdef const double[:, :, ::1] unseen
    cdef const double[:, ::1] quality_shares, level_logs, alt_logs
    cdef const double[::1] ladder, other_logs, multiples, added, shapes, presence, least_frequency
    cdef const double[:, ::1] proneness, log_proneness
    cdef const double[:, ::1] artefact_levels, artefact_spectrum
    cdef const double[::1] artefact_spreads, common_levels
    cdef const int64_t[::1] size_of_pool
    cdef const uint8_t[::1] is_control
    cdef const Weights* weights
    cdef object memory
    cdef PoolReads* pools
    cdef Py_ssize_t pool_count
    cdef int context  # of the allele in `pools`
    cdef bint has_controls, has_marks

    def __init__(self, tables, weights):
        for name in ("level_logs", "alt_logs"):
            if len(getattr(tables, name)) != len(tables.ladder):
                raise ValueError(f"{name} needs a row for each error rate")
        self.steps, self.mean_rates = tables.rates.steps, tables.rates.mean
        self.quality_shares, self.ladder = tables.rates.quality_shares, tables.ladder
        self.level_logs, self.alt_logs, self.other_logs = tables.level_logs, tables.alt_logs, tables.other_logs
        self.multiples, self.added, self.shapes = tables.multiples, tables.added, tables.shapes
        self.chances, self.presence, self.size_of_pool = tables.chances, tables.presence, tables.size_of_pool
        self.unseen = tables.unseen
        self.least_frequency, self.is_control = tables.least_frequency, tables.is_control
        self.artefact_levels, self.artefact_spreads = tables.artefact_levels, tables.artefact_spreads
        self.artefact_spectrum, self.common_levels = tables.artefact_spectrum, tables.common_levels
        self.proneness, self.log_proneness = tables.rates.proneness, np.log(tables.rates.proneness)
        self.has_controls, self.has_marks = tables.is_control.any(), tables.has_marks
        self.pool_count = len(self.is_control)
        scratch = np.zeros(self.pool_count * sizeof(PoolReads), np.uint8)
        self.memory = scratch, weights
        self.pools = <PoolReads*><size_t>scratch.ctypes.data
        self.weights = <Weights*><size_t>weights.ctypes.data

    def fill(self, alleles, const uint32_t[:, :, :, ::1] counts, uint8_t[:, ::1] evidence):
        cdef const Allele* rows = self.check(alleles, counts)
        if len(evidence) != len(counts) or evidence.shape[1] != sizeof(Evidence):
            raise ValueError("the evidence does not match the table")
        cdef Py_ssize_t row
        with nogil:
            for row in range(counts.shape[0]):
                self.weigh(&rows[row], &counts[row, 0, 0, 0], <Evidence*>&evidence[row, 0])

    def as_variants(self, alleles, const uint32_t[:, :, :, ::1] counts):
        """The likelihood of each allele under each component, and the log of each row's scale."""
        cdef const Allele* rows = self.check(alleles, counts)
        result = np.empty((len(counts), COMPONENTS)), np.empty(len(counts))
        cdef double[:, ::1] components = result[0]
        cdef double[::1] logs = result[1]
        cdef Py_ssize_t row
        with nogil:
            for row in range(counts.shape[0]):
                self.load(&rows[row], &counts[row, 0, 0, 0])
                logs[row] = self.variant(&components[row, 0])
        return result

    cdef const Allele* check(self, alleles, const uint32_t[:, :, :, ::1] counts) except? NULL:
        if len(alleles) != len(counts) or counts.shape[1] != self.pool_count or not alleles.flags.c_contiguous:
            raise ValueError("the table does not match the model")
        return <Allele*><size_t>alleles.ctypes.data

    cdef void weigh(self, const Allele* allele, const uint32_t* counts, Evidence* out) noexcept nogil:
        cdef double[3] logs
        cdef double[COMPONENTS] components
        cdef int i
        out.context = allele.context
        cdef StrandSums reads = self.load(allele, counts)
        find_settings(allele, reads.alt, reads.depth, self.has_marks, out)
        weigh_marks(allele, reads.alt, self.has_marks, out)
        self.errors(False, out.tracks, logs)
        cdef double variant_log = self.variant(components)

        # The grid of components is too coarse for hundreds of pools, and a common variant must not lose for that.
        cdef double common = track_mass(&out.tracks[BOTH], &self.common_levels[0], &self.artefact_spreads[0]).total
        cdef double common_log = logs[BOTH] + log(common) if common > 0 else -INFINITY
        cdef double spectrum_log = max(variant_log, common_log), factor = exp(variant_log - spectrum_log)
        for i in range(COMPONENTS):
            out.spectrum[i] = narrowed(components[i] * factor)
        out.spectrum[COMPONENTS] = narrowed(exp(common_log - spectrum_log))

        cdef double top = max(logs[0] + logs[1], logs[BOTH], spectrum_log)
        out.log_scale = top
        out.strand_scale = exp(max(logs[0] + logs[1] - top, -300))
        out.shared_scale = exp(max(logs[BOTH] - top, -300))
        out.variant_scale = exp(max(spectrum_log - top, -300))

        for i in range(2):
            out.artefacts[i] = self.misplaced(out, i)

    cdef inline double misplaced(self, const Evidence* allele, int cause) noexcept nogil:
        """Misplaced reads may look like errors of each strand, like an error of both, or just like a variant."""
        cdef double[3] masses
        cdef int i
        for i in range(3):
            masses[i] = track_mass(&allele.tracks[i], &self.artefact_levels[cause, 0], &self.artefact_spreads[0]).total
        cdef double one_strand = (
            masses[0] * allele.tracks[1].levels[ORDINARY] + masses[1] * allele.tracks[0].levels[ORDINARY]
        ) / 2
        return (
            allele.strand_scale * (one_strand + masses[0] * masses[1]) / 2
            + allele.shared_scale * masses[BOTH]
            + allele.variant_scale * weighted(&self.artefact_spectrum[cause, 0], allele.spectrum, SPECTRUM)
        ) / 3

    cdef StrandSums load(self, const Allele* allele, const uint32_t* counts) noexcept nogil:
        """Copy an allele's counts and base rates into `pools`, and return its reads and depth."""
        cdef Py_ssize_t j
        cdef int strand, quality
        cdef double alt, rarer, scale
        cdef StrandSums total = StrandSums(0, 0, 0)
        self.context = allele.context
        cdef const uint32_t* own
        cdef PoolReads* pool
        for j in range(self.pool_count):
            pool = &self.pools[j]
            for strand in range(2):
                own = counts + (2 * j + strand) * FIELDS
                pool.alts[strand] = 0
                for quality in range(QUALITY_CLASSES):
                    pool.alt[strand][quality] = own[ALT + quality]
                    pool.alts[strand] += own[ALT + quality]
                    pool.step[strand][quality] = self.steps[j, strand, allele.context, quality]
                pool.depth[strand], pool.rate[strand] = own[DEPTH], self.mean_rates[j, strand, allele.context]
            alt = pool.alts[0] + pool.alts[1]
            total.alt += alt
            total.depth += pool.depth[0] + pool.depth[1]
            rarer = min(alt, pool.depth[0] + pool.depth[1] - alt)
            if rarer > MOST_READS:
                scale = MOST_READS / rarer
                for strand in range(2):
                    pool.alts[strand] *= scale
                    pool.depth[strand] *= scale
                    for quality in range(QUALITY_CLASSES):
                        pool.alt[strand][quality] *= scale
        return total

    cdef void errors(self, bint quiet_only, Track* tracks, double* logs) noexcept nogil:
        """The likelihood of each error level, on each strand and on both, with the logs of the tracks' scales."""
        cdef double[3][LEVELS] levels
        cdef StrandSums[3] sums
        cdef Py_ssize_t j
        cdef int strand, quality, i
        cdef const PoolReads* pool
        memset(levels, 0, sizeof(levels))
        memset(sums, 0, sizeof(sums))
        for j in range(self.pool_count):
            pool = &self.pools[j]
            if quiet_only and not pool.quiet:
                continue
            for strand in range(2):
                sums[strand].alt += pool.alts[strand]
                sums[strand].depth += pool.depth[strand]
                sums[strand].errors += pool.depth[strand] * pool.rate[strand]
                for quality in range(QUALITY_CLASSES if pool.alts[strand] else 0):
                    if pool.alt[strand][quality]:
                        add_scaled(
                            levels[strand], &self.level_logs[pool.step[strand][quality], 0], LEVELS,
                            pool.alt[strand][quality],
                        )
        for strand in range(2):
            self.add_other_reads(levels[strand], sums[strand])
        sums[BOTH] = StrandSums(
            sums[0].alt + sums[1].alt, sums[0].depth + sums[1].depth, sums[0].errors + sums[1].errors
        )
        cdef double excess = shared_excess(
            sums[0].alt, sums[1].alt, sums[BOTH].depth - sums[BOTH].alt,
            sums[0].errors / max(sums[0].depth, 1e-9), sums[1].errors / max(sums[1].depth, 1e-9),
        )
        cdef double lean = log_lean(
            ERROR_LEAN, sums[0].alt, sums[1].alt, sums[0].depth, sums[1].depth,
            sums[0].errors + excess * (sums[0].depth - sums[0].errors),
            sums[1].errors + excess * (sums[1].depth - sums[1].errors),
        )
        for i in range(LEVELS):
            levels[BOTH][i] = levels[0][i] + levels[1][i] + (lean if i >= MULTIPLES else 0)
        for strand in range(3):
            self.widen_levels(levels[strand], sums[strand])
            excess = self.spread_over_pools(quiet_only, strand, sums[strand], &tracks[strand])
            for i in range(MULTIPLES, LEVELS):
                levels[strand][i] += excess
            logs[strand] = largest(levels[strand], LEVELS)
            exp_all(levels[strand], LEVELS, logs[strand])
            for i in range(LEVELS):
                tracks[strand].levels[i] = narrowed(levels[strand][i])

    cdef inline void level_rates(self, StrandSums sums, double* rates) noexcept nogil:
        cdef const double* multiples = &self.multiples[0]
        cdef const double* added = &self.added[0]
        cdef double base = sums.errors / sums.depth
        cdef int i
        for i in range(LEVELS):
            rates[i] = min(base * multiples[i], 0.75) * (1 - added[i]) + added[i]

    cdef inline void add_other_reads(self, double* levels, StrandSums sums) noexcept nogil:
        cdef double[LEVELS] rates
        cdef int i
        if sums.depth > sums.alt:
            self.level_rates(sums, rates)
            for i in range(LEVELS):
                rates[i] = 1 - rates[i]
            log_all(rates, LEVELS)
            add_scaled(levels, rates, LEVELS, sums.depth - sums.alt)

    cdef inline void widen_levels(self, double* levels, StrandSums sums) noexcept nogil:
        """Turn each level's binomial into a beta-binomial, by Stirling's formula."""
        cdef double[LEVELS] rates
        cdef double[3 * LEVELS] prior, ratios
        cdef const double* shapes = &self.shapes[0]
        cdef double other = sums.depth - sums.alt, spread
        cdef int i
        if sums.depth == 0:
            return
        self.level_rates(sums, rates)
        for i in range(LEVELS):
            spread = rates[i] * (1 - rates[i]) / shapes[i]
            prior[2 * LEVELS + i] = 1 / spread
            prior[i] = prior[2 * LEVELS + i] * rates[i]
            prior[LEVELS + i] = prior[2 * LEVELS + i] - prior[i]
            ratios[i] = 1 + sums.alt * (1 - rates[i]) / shapes[i]
            ratios[LEVELS + i] = 1 + other * rates[i] / shapes[i]
            ratios[2 * LEVELS + i] = 1 + sums.depth * spread
        log_all(ratios, 3 * LEVELS)
        for i in range(LEVELS):
            levels[i] += (
                (prior[i] + sums.alt - 0.5) * ratios[i]
                + (prior[LEVELS + i] + other - 0.5) * ratios[LEVELS + i]
                - (prior[2 * LEVELS + i] + sums.depth - 0.5) * ratios[2 * LEVELS + i]
            )

    cdef double spread_over_pools(self, bint quiet_only, int track, StrandSums sums, Track* out) noexcept nogil:
        """What each spread gains by dealing the reads of an added error to the pools unevenly. Returns the log scale.

        The levels deal them by depth alone. This is the ratio of a Dirichlet-multinomial, whose mean follows each
        pool's proneness to hot errors, to that multinomial.
        """
        cdef double[SPREADS] logs = [0, 0, 0, 0]
        cdef double even, pools = 0, total = 0, even_total = 0, tilt = 0, excess = excess_rate(sums)
        cdef Py_ssize_t j
        cdef int i, strand
        cdef PoolReads* pool
        cdef bint is_hot = sums.alt >= max(HOT_RATE * sums.depth, HOT_READS)
        out.first_spread = SPREADS * is_hot
        if sums.alt <= 1 or self.pool_count == 1:
            for i in range(SPREADS):
                out.spreads[i] = 1
            return 0
        for j in range(self.pool_count):
            pool, even = &self.pools[j], 0
            pool.dealt = pool.expected = 0
            if quiet_only and not pool.quiet:
                continue
            for strand in range(2):
                if track == BOTH or track == strand:
                    pool.dealt += pool.alts[strand]
                    even += pool.depth[strand] * (pool.rate[strand] + excess * (1 - pool.rate[strand]))
            pool.expected = even * (self.proneness[self.context, j] if is_hot else 1)
            tilt += pool.dealt * self.log_proneness[self.context, j] * is_hot
            pools, total, even_total = pools + 1, total + pool.expected, even_total + even
        for j in range(self.pool_count):
            pool = &self.pools[j]
            if pool.dealt > 1:
                for i in range(1, SPREADS):
                    logs[i] += log_rising(SPREAD_SHAPES[i] * pools * pool.expected / total, pool.dealt)
        for i in range(1, SPREADS):
            logs[i] -= log_rising(SPREAD_SHAPES[i] * pools, sums.alt)
        cdef double top = largest(logs, SPREADS)
        exp_all(logs, SPREADS, top)
        for i in range(SPREADS):
            out.spreads[i] = narrowed(logs[i])
        # Near fixation no pool can be prone to more.
        return top + (1 - excess) * (tilt - sums.alt * log(total / even_total))

    cdef double variant(self, double* components) noexcept nogil:
        """The likelihood of each component, and the log of their scale.

        A variant may sit on a site with an error rate of its own. Controls show that rate, and so do pools
        without a carrier when they are deep enough.
        """
        cdef StrandSums[2] quiet
        cdef double[COMPONENTS] part
        cdef double total_log = -INFINITY, part_log, alt, errors
        cdef int node
        self.find_quiet_pools(quiet)
        alt, errors = quiet[0].alt + quiet[1].alt, quiet[0].errors + quiet[1].errors
        if self.has_controls:
            memset(components, 0, COMPONENTS * sizeof(double))
        else:
            total_log = self.carriers(components)
            if abs(alt - errors) <= 2 * sqrt(errors) + 2:
                return total_log
        cdef double quiet_log = self.quiet_evidence()
        # The other pools' rate is known only as well as the quiet reads fix it, and as pools agree.
        cdef double doubt = sqrt(1 / (alt + 1) + 2 / SPREAD_SHAPES[1] * (1 - self.weights.spread[1][SPREADS]))
        cdef bint is_hot = self.has_controls and alt > errors + 4
        for node in range(3 if is_hot else 1):
            part_log = quiet_log - self.adopt_rates(quiet, exp(doubt * NORMAL_NODES[node]))
            part_log += self.carriers(part) + (log(NORMAL_WEIGHTS[node]) if is_hot else 0)
            total_log = add_components(components, total_log, part, part_log)
        return total_log

    cdef void find_quiet_pools(self, StrandSums* sums) noexcept nogil:
        cdef Py_ssize_t j
        cdef int strand
        cdef PoolReads* pool
        memset(sums, 0, 2 * sizeof(StrandSums))
        for j in range(self.pool_count):
            pool = &self.pools[j]
            if self.has_controls:
                pool.quiet = self.is_control[j]
            else:  # nearer to no carrier than to one
                pool.quiet = self.pool_count > 1 and pool.alts[0] + pool.alts[1] < (
                    pool.depth[0] * pool.rate[0] + pool.depth[1] * pool.rate[1]
                    + 0.4 * self.least_frequency[j] * (pool.depth[0] + pool.depth[1])
                )
            for strand in range(2 * pool.quiet):
                sums[strand].alt += pool.alts[strand]
                sums[strand].depth += pool.depth[strand]
                sums[strand].errors += pool.depth[strand] * pool.rate[strand]

    cdef double quiet_evidence(self) noexcept nogil:
        """The log probability of the quiet pools' reads, over all error levels."""
        cdef Track[3] tracks
        cdef double[3] logs
        cdef int strand
        self.errors(True, tracks, logs)
        cdef double top = max(logs[0] + logs[1], logs[BOTH]), apart = exp(logs[0] + logs[1] - top)
        for strand in range(2):
            apart *= track_mass(
                &tracks[strand], self.weights.strand[as_sequenced(self.context, strand)], self.weights.spread[0]
            ).total
        cdef double shared = track_mass(&tracks[BOTH], self.weights.shared[self.context], self.weights.spread[1]).total
        return top + log(apart + exp(logs[BOTH] - top) * shared + 1e-300)

    cdef double adopt_rates(self, const StrandSums* quiet, double odds) noexcept nogil:
        """Give every pool the error rates of the quiet ones. Returns the log likelihood of those at these rates.

        The odds of an added error are multiplied by `odds`.
        """
        cdef double factor, added, rate, total = 0
        cdef Py_ssize_t j
        cdef int strand, quality, step
        cdef PoolReads* pool
        for strand in range(2):
            factor = min((quiet[strand].alt + 2) / (quiet[strand].errors + 2), 1)
            added = excess_rate(quiet[strand]) * quiet[strand].alt / (quiet[strand].alt + 1)
            added = added * odds / (1 + added * (odds - 1))
            for j in range(self.pool_count):
                pool = &self.pools[j]
                pool.rate[strand] = 0
                for quality in range(QUALITY_CLASSES):
                    rate = self.ladder[self.steps[j, strand, self.context, quality]] * factor * (1 - added) + added
                    step = min(max(<int>(-log2(rate) * STEPS_PER_OCTAVE - 0.5), 0), self.ladder.shape[0] - 1)
                    pool.step[strand][quality] = step
                    pool.rate[strand] += self.ladder[step] * self.quality_shares[j, quality]
                    if pool.quiet:
                        total += pool.alt[strand][quality] * self.alt_logs[step, 0]
                if pool.quiet:
                    total += (pool.depth[strand] - pool.alts[strand]) * log1p(-pool.rate[strand])
        return total

    cdef double carriers(self, double* some) noexcept nogil:
        """For each component, the likelihood given that some pool has a carrier. Returns the log of their scale."""
        cdef double[SHARES] shares
        cdef double[COMPONENTS] none, combined
        cdef double[2] alt = [0, 0], depth = [0, 0], expected = [0, 0]
        cdef double scale = 0, top, others, excess, without
        cdef Py_ssize_t j
        cdef int strand, quality, c
        cdef const PoolReads* pool
        cdef const float* chances
        cdef const double* with_carriers
        for c in range(COMPONENTS):
            some[c], none[c] = 0, 1 / self.presence[c]
        for j in range(self.pool_count):
            pool, others = &self.pools[j], 0
            memset(shares, 0, sizeof(shares))
            for strand in range(2):
                others += pool.depth[strand] - pool.alts[strand]
                scale += (pool.depth[strand] - pool.alts[strand]) * log_complement(pool.rate[strand])
                for quality in range(QUALITY_CLASSES if pool.alts[strand] else 0):
                    if pool.alt[strand][quality]:
                        add_scaled(
                            shares, &self.alt_logs[pool.step[strand][quality], 0], SHARES, pool.alt[strand][quality]
                        )
            if self.is_control[j]:
                scale += shares[0]
                continue
            excess = shared_excess(pool.alts[0], pool.alts[1], others, pool.rate[0], pool.rate[1])
            for strand in range(2):
                alt[strand] += pool.alts[strand]
                depth[strand] += pool.depth[strand]
                expected[strand] += pool.depth[strand] * (pool.rate[strand] + excess * (1 - pool.rate[strand]))

            chances = &self.chances[self.size_of_pool[j], 0, 0]
            if pool.alts[0] + pool.alts[1] == 0 and others < self.unseen.shape[1]:
                shares[0], with_carriers = 1, &self.unseen[self.size_of_pool[j], <Py_ssize_t>others, 0]
            else:
                add_scaled(shares, &self.other_logs[0], SHARES, others)
                top = largest(shares, SHARES)
                exp_all(shares, SHARES, top)
                scale += top
                combine_rows(combined, chances + COMPONENTS, shares + 1, SHARES - 1)
                with_carriers = combined
            for c in range(COMPONENTS):
                without = chances[c] * shares[0]
                some[c] = some[c] * (without + with_carriers[c]) + none[c] * with_carriers[c]
                none[c] *= without
            if j & 3 == 3:  # rescale well before a product could underflow
                scale += normalise(some, none, max(largest(some, COMPONENTS), largest(none, COMPONENTS)))
        scale += normalise(some, none, largest(some, COMPONENTS))
        return scale + log_lean(VARIANT_LEAN, alt[0], alt[1], depth[0], depth[1], expected[0], expected[1])


cdef inline double add_components(double* total, double total_log, const double* part, double part_log) noexcept nogil:
    """Add two arrays that each have a log scale, and return the scale of the sum."""
    cdef double top = max(total_log, part_log), total_factor = exp(total_log - top), part_factor = exp(part_log - top)
    cdef int c
    for c in range(COMPONENTS):
        total[c] = total[c] * total_factor + part[c] * part_factor
    return top


cdef inline double normalise(double* some, double* none, double top) noexcept nogil:
    cdef int c
    cdef double factor = 1 / max(top, 1e-250)
    for c in range(COMPONENTS):
        some[c] *= factor
        none[c] = none[c] * factor if none[c] > 1e-200 else 0
    return -log(factor)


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


cdef double log_lean(
    const double* lean, double forward, double reverse, double forward_depth, double reverse_depth,
    double forward_expected, double reverse_expected,
) noexcept nogil:
    """What a likelihood gains, in logs, when its rate may lean to one strand."""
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
