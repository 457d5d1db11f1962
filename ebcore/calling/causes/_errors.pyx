"""The likelihood of an allele's counts at each rate class of sequencing error: (E2) and (E3) of docs/methods.md.

Binomial coefficients are the same under every cause, and are left out.
"""

cimport cython
from libc.math cimport exp, log, log1p
from libc.stdint cimport uint8_t
from libc.string cimport memcpy, memset

from ebcore.calling._reads cimport PoolReads
from ebcore.calling._sizes cimport ADDED_STEPS, FIRST_RAISED, MULTIPLE_STEPS
from ebcore.calling.causes._arithmetic cimport log_rising, narrowed
from ebcore.calling.causes._strand_bias cimport StrandBias, Strands, add_pool, log_strand_bias
from ebcore.counts._pileup cimport QUALITY_CLASSES
from ebcore.stats.vector_math cimport add_scaled, dot, exp_all, largest, log_all, sum_saturated

import numpy as np

from ebcore.calling import base_rates, grids

cdef double HOTSPOT_RATE = base_rates.HOTSPOT_RATE, HOTSPOT_READS = base_rates.HOTSPOT_READS
cdef double MAX_MULTIPLE = grids.MAX_MULTIPLE
# An error that both strands share is more often than not biased to one of them.
cdef StrandBias ERROR_STRAND_BIAS = {"concentrations": [30, 6], "chances": [0.3, 0.3]}

# Newton's method on the log of a rate. From a step this short and a gain this small, a parabola gives the rest.
cdef int MAX_STEPS = 30
cdef double MAX_STEP_LENGTH = 1.5, SHORT_STEP = 0.05, SMALL_GAIN = 0.1

assert (grids.RATE_CLASSES, len(grids.MULTIPLES), len(grids.SPREAD_SHAPES)) == (RATE_CLASSES, MULTIPLE_STEPS, SPREADS)
assert grids.RAISED_MULTIPLES.start == FIRST_RAISED


@cython.final
cdef class ErrorRateClasses:
    def __init__(self, experiment, Reads reads not None):
        self.reads, self.rate_class_logs = reads, grids.rate_class_logs()
        self.multiples, self.added, self.variances = (
            grids.RATE_CLASS_MULTIPLES, grids.RATE_CLASS_ADDED, 1 / grids.RATE_CLASS_SHAPES
        )
        self.log_sizes = np.log(np.concatenate([grids.MULTIPLES, grids.ADDED]))
        self.spread_shapes = np.array(list(grids.SPREAD_SHAPES.values()))
        self.log_proneness = np.log(experiment.rates.proneness)
        padded = (reads.pool_count + 7) // 8 * 8
        self.dealt, self.expected, self.shaped, self.parts = np.zeros((4, padded))
        self.alts, self.depths, self.rates = np.zeros((3, 2, padded))
        cdef int count, i
        for count in range(TABLED_READS):
            for i in range(1, SPREADS):
                self.urn_gains[count][i] = log_rising(self.spread_shapes[i], count)

    def fill(
        self, float[:, :, :] multiples, float[:, :, :] added, float[:, :, :] spreads,
        float[:, :, :] spreads_of_multiples, double[:, :] log_scale, uint8_t[:, :] is_hotspot,
    ):
        """The fields of Track, each by track and allele."""
        parts = [multiples, added, spreads, spreads_of_multiples, log_scale, is_hotspot]
        widths = [(MULTIPLE_STEPS,), (RATE_CLASSES - MULTIPLE_STEPS,), (SPREADS,), (SPREADS,), (), ()]
        for part, width in zip(parts, widths):
            if part.shape != (TRACKS, self.reads.size, *width) or (width and part.strides[2] != part.itemsize):
                raise ValueError("the tracks do not match the table")
        cdef Track[TRACKS] tracks
        cdef Py_ssize_t row
        cdef int i
        with nogil:
            for row in range(self.reads.size):
                self.reads.load(row)
                self.weigh(False, tracks)
                for i in range(TRACKS):
                    memcpy(&multiples[i, row, 0], tracks[i].rate_classes, MULTIPLE_STEPS * sizeof(float))
                    memcpy(&added[i, row, 0], &tracks[i].rate_classes[MULTIPLE_STEPS], ADDED_STEPS * sizeof(float))
                    memcpy(&spreads[i, row, 0], tracks[i].spreads, SPREADS * sizeof(float))
                    memcpy(&spreads_of_multiples[i, row, 0], tracks[i].spreads_of_multiples, SPREADS * sizeof(float))
                    log_scale[i, row], is_hotspot[i, row] = tracks[i].log_scale, tracks[i].is_hotspot

    cdef void weigh(self, bint quiet_only, Track* tracks) noexcept nogil:
        """The likelihood of each rate class, on each strand and on both."""
        cdef double[TRACKS][RATE_CLASSES] rate_classes, rates
        cdef StrandSums[TRACKS] sums
        cdef Py_ssize_t j
        cdef int strand, quality, i
        cdef const PoolReads* pool
        cdef Track* track
        cdef Strands strands = Strands([0, 0], [0, 0], [0, 0])
        memset(rate_classes, 0, sizeof(rate_classes))
        memset(sums, 0, sizeof(sums))
        for j in range(self.reads.pool_count):
            pool = &self.reads.pools[j]
            if quiet_only and not pool.quiet:
                self.alts[0, j] = self.alts[1, j] = self.depths[0, j] = self.depths[1, j] = 0
                continue
            add_pool(&strands, pool)
            for strand in range(2):
                self.alts[strand, j], self.depths[strand, j] = pool.alts[strand], pool.depth[strand]
                self.rates[strand, j] = pool.rate[strand]
                sums[strand].alt += pool.alts[strand]
                sums[strand].depth += pool.depth[strand]
                sums[strand].errors += pool.depth[strand] * pool.rate[strand]
                sums[strand].squares += pool.depth[strand] * pool.rate[strand] * pool.rate[strand]
                if pool.alts[strand]:
                    for quality in range(QUALITY_CLASSES):
                        if pool.alt[strand][quality]:
                            add_scaled(
                                rate_classes[strand], &self.rate_class_logs[pool.step[strand][quality], 0],
                                RATE_CLASSES, pool.alt[strand][quality],
                            )
        sums[BOTH] = StrandSums(
            sums[0].alt + sums[1].alt, sums[0].depth + sums[1].depth,
            sums[0].errors + sums[1].errors, sums[0].squares + sums[1].squares,
        )
        for strand in range(TRACKS):
            if sums[strand].depth:
                self.rate_class_rates(sums[strand], rates[strand])
        for strand in range(2):
            self.add_other_reads(rate_classes[strand], sums[strand], rates[strand])
        cdef double strand_bias = log_strand_bias(&ERROR_STRAND_BIAS, &strands)
        for i in range(RATE_CLASSES):
            rate_classes[BOTH][i] = rate_classes[0][i] + rate_classes[1][i] + (
                strand_bias if i >= MULTIPLE_STEPS else 0
            )
        for strand in range(TRACKS):
            self.widen_rate_classes(rate_classes[strand], sums[strand], rates[strand])
            track = &tracks[strand]
            track.is_hotspot = is_hotspot_track(sums[strand])
            if sums[strand].alt > 1 and self.reads.pool_count > 1:
                self.add_spreads(strand, sums[strand], rate_classes[strand], track)
            else:  # there is but one way to deal the reads
                for i in range(SPREADS):
                    track.spreads[i] = track.spreads_of_multiples[i] = 1
            track.log_scale = largest(rate_classes[strand], RATE_CLASSES)
            exp_all(rate_classes[strand], RATE_CLASSES, track.log_scale)
            for i in range(RATE_CLASSES):
                track.rate_classes[i] = narrowed(rate_classes[strand][i])

    cdef void rate_class_rates(self, StrandSums sums, double* rates) noexcept nogil:
        cdef const double* multiples = &self.multiples[0]
        cdef const double* added = &self.added[0]
        # It is the pools with the most errors whose multiples near the ceiling, however many clean reads others have.
        cdef double base = sums.errors / sums.depth, typical = sums.squares / sums.errors
        cdef int i
        for i in range(MULTIPLE_STEPS):
            rates[i] = multiplied(base, multiples[i], typical)
        for i in range(MULTIPLE_STEPS, RATE_CLASSES):
            rates[i] = base * (1 - added[i]) + added[i]

    cdef void add_other_reads(self, double* rate_classes, StrandSums sums, const double* rates) noexcept nogil:
        cdef double[RATE_CLASSES] logs
        cdef int i
        if sums.depth > sums.alt:
            for i in range(RATE_CLASSES):
                logs[i] = 1 - rates[i]
            log_all(logs, RATE_CLASSES)
            add_scaled(rate_classes, logs, RATE_CLASSES, sums.depth - sums.alt)

    cdef void widen_rate_classes(self, double* rate_classes, StrandSums sums, const double* rates) noexcept nogil:
        """Turn each rate class's binomial into a beta-binomial, by Stirling's formula."""
        cdef double[3 * RATE_CLASSES] prior, ratios
        cdef const double* variances = &self.variances[0]
        cdef double other = sums.depth - sums.alt, spread
        cdef int i
        if sums.depth == 0:
            return
        for i in range(RATE_CLASSES):
            spread = rates[i] * (1 - rates[i]) * variances[i]
            prior[2 * RATE_CLASSES + i] = 1 / spread
            prior[i] = prior[2 * RATE_CLASSES + i] * rates[i]
            prior[RATE_CLASSES + i] = prior[2 * RATE_CLASSES + i] - prior[i]
            ratios[i] = 1 + sums.alt * (1 - rates[i]) * variances[i]
            ratios[RATE_CLASSES + i] = 1 + other * rates[i] * variances[i]
            ratios[2 * RATE_CLASSES + i] = 1 + sums.depth * spread
        log_all(ratios, 3 * RATE_CLASSES)
        for i in range(RATE_CLASSES):
            rate_classes[i] += (
                (prior[i] + sums.alt - 0.5) * ratios[i]
                + (prior[RATE_CLASSES + i] + other - 0.5) * ratios[RATE_CLASSES + i]
                - (prior[2 * RATE_CLASSES + i] + sums.depth - 0.5) * ratios[2 * RATE_CLASSES + i]
            )

    cdef double likely_size(self, const double* rate_classes, int first, int end) noexcept nogil:
        """The multiple or added rate of these rate classes that fits best, as a geometric mean.

        The spreads must start from how that one deals the reads, or both would gain by the same unevenness.
        """
        cdef double[RATE_CLASSES] chances
        cdef double top = rate_classes[first], total = 0, logs = 0
        cdef int i
        for i in range(first, end):
            chances[i], top = rate_classes[i], max(top, rate_classes[i])
        exp_all(&chances[first], end - first, top)
        for i in range(first, end):
            total, logs = total + chances[i], logs + chances[i] * self.log_sizes[i]
        return exp(logs / total)

    cdef void add_spreads(self, int track, StrandSums sums, double* rate_classes, Track* out) noexcept nogil:
        cdef double multiple = self.likely_size(rate_classes, FIRST_RAISED, MULTIPLE_STEPS)
        cdef double excess = self.likely_size(rate_classes, MULTIPLE_STEPS, RATE_CLASSES)
        self.deal(track, sums.alt)
        cdef double of_multiples = self.spread_over_pools(track, sums, multiple, 0, out.spreads_of_multiples)
        cdef double of_added = self.spread_over_pools(track, sums, 1, excess, out.spreads)
        cdef int i
        for i in range(FIRST_RAISED, RATE_CLASSES):
            rate_classes[i] += of_multiples if i < MULTIPLE_STEPS else of_added

    cdef void deal(self, int track, double reads) noexcept nogil:
        """Note each pool's reads of a track, and what they gain by a Polya urn of each spread."""
        cdef double[SPREADS] gains = [0, 0, 0, 0]
        cdef double dealt, forward = track != REVERSE, reverse = track != FORWARD
        cdef Py_ssize_t j, with_reads = 0
        cdef int i, count
        for j in range(self.reads.pool_count):
            self.dealt[j] = dealt = forward * self.alts[0, j] + reverse * self.alts[1, j]
            with_reads += forward * self.depths[0, j] + reverse * self.depths[1, j] > 0
            count = <int>min(dealt, TABLED_READS - 1)
            if count == dealt:
                for i in range(SPREADS):
                    gains[i] += self.urn_gains[count][i]
            else:  # thinning leaves fractions
                for i in range(1, SPREADS):
                    gains[i] += log_rising(self.spread_shapes[i], dealt)
        self.pools_with_reads = with_reads
        for i in range(1, SPREADS):
            self.dealt_gains[i] = gains[i] - log_rising(self.spread_shapes[i] * self.pools_with_reads, reads)

    cdef double spread_over_pools(
        self, int track, StrandSums sums, double multiple, double excess, float* spreads
    ) noexcept nogil:
        """What each spread gains by dealing the reads of a raised error to the pools unevenly. Returns the log scale.

        The rate classes deal them by the pools' depths and base rates, at a `multiple` or an `excess`. Here each pool
        has a gamma factor of its own, around its proneness to hotspot errors. At equal depths that is a
        Dirichlet-multinomial.
        """
        cdef double[SPREADS] logs = [0, 0, 0, 0]
        cdef double* expected = &self.expected[0]
        cdef double* prone = &self.parts[0]
        cdef const double* rates
        cdef const double* depths
        cdef int i, j, size = self.expected.shape[0]
        cdef double rate, tilt = 0
        memset(expected, 0, size * sizeof(double))
        for i in range(track == REVERSE, 1 + (track != FORWARD)):
            rates, depths = &self.rates[i, 0], &self.depths[i, 0]
            for j in range(size):
                rate = rates[j] if multiple == 1 else multiplied(rates[j], multiple, rates[j])
                expected[j] += depths[j] * (rate + excess * (1 - rate))
        cdef double even_total = total_of(expected, size), total = even_total
        if is_hotspot_track(sums):
            for j in range(self.reads.pool_count):  # near fixation no pool can be prone to more
                prone[j] = (1 - excess) * self.log_proneness[self.reads.context, j]
                tilt += self.dealt[j] * prone[j]
            exp_all(prone, self.reads.pool_count, 0)
            for j in range(self.reads.pool_count):
                expected[j] *= prone[j]
            total = total_of(expected, size)
        for j in range(size):
            expected[j] *= 1 / total
        for i in range(1, SPREADS):
            logs[i] = self.dealt_gains[i] + self.unequal_depths(self.pools_with_reads, self.spread_shapes[i], sums.alt)
        cdef double top = largest(logs, SPREADS)
        exp_all(logs, SPREADS, top)
        for i in range(SPREADS):
            spreads[i] = narrowed(logs[i])
        return top + tilt - sums.alt * log(total / even_total)

    cdef double unequal_depths(self, double with_reads, double shape, double reads) noexcept nogil:
        """What the pools' unequal fractions of the depth change in the Dirichlet-multinomial, in logs.

        Both are integrals over the common rate, and are taken by Laplace's method, so that its error cancels.
        """
        cdef double rate = reads / shape, slope, curvature = 1, step, rest = 0
        cdef int _, j, size = self.dealt.shape[0]
        cdef const double* expected = &self.expected[0]
        cdef double* shaped = &self.shaped[0]
        cdef double* parts = &self.parts[0]
        cdef double[2] sums
        for j in range(size):
            shaped[j] = shape + self.dealt[j]
        for _ in range(MAX_STEPS):
            sum_saturated(sums, shaped, expected, size, rate)
            slope, curvature = reads - sums[0], 1e-9 + sums[1]
            step = slope / curvature
            if abs(step) < SHORT_STEP and slope * step < SMALL_GAIN:
                rest = slope * step / 2  # of the way to the top
                break
            rate *= exp(min(max(step, -MAX_STEP_LENGTH), MAX_STEP_LENGTH))
        for j in range(size):
            parts[j] = 1 + rate * expected[j]
        log_all(parts, size)
        cdef double together = shape * with_reads
        return (
            rest - dot(shaped, parts, size) + reads * log(rate * shape / reads)
            + (together + reads) * log1p(reads / together)
            - 0.5 * log(curvature * (together + reads) / (together * reads))
        )


cdef inline double multiplied(double rate, double multiple, double typical) noexcept nogil:
    """(E1): a multiple falls short as the `typical` rate nears the ceiling."""
    return rate * multiple / (1 + (multiple - 1) * min(typical * (1 / MAX_MULTIPLE), 1))


cdef inline double total_of(const double* values, int size) noexcept nogil:
    """In four sums that need not wait for one another."""
    cdef double[4] sums = [0, 0, 0, 0]
    cdef Py_ssize_t i, lane
    for i in range(size // 4):
        for lane in range(4):
            sums[lane] += values[4 * i + lane]
    return (sums[0] + sums[1]) + (sums[2] + sums[3])


cdef inline bint is_hotspot_track(StrandSums sums) noexcept nogil:
    return sums.alt >= max(HOTSPOT_RATE * sums.depth, HOTSPOT_READS)
