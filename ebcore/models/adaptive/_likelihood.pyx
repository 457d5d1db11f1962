"""The likelihood of an allele's counts as a variant or an artefact, beside that of errors. See docs/model.md."""

cimport cython
from libc.math cimport INFINITY, exp, log, log1p, log2, sqrt
from libc.stdint cimport int64_t, uint8_t, uint32_t
from libc.string cimport memset

from ebcore.alleles._tally cimport QUALITY_CLASSES
from ebcore.alleles.layout cimport DELETED, FIELDS, Allele
from ebcore.models.adaptive._errors cimport SLIGHT_SPREAD, ErrorLikelihood, PoolReads
from ebcore.models.adaptive.marks cimport find_settings, weigh_marks
from ebcore.models.adaptive.model cimport (
    BOTH,
    COMPONENTS,
    LEVELS,
    MULTIPLES,
    ORDINARY,
    SPECTRUM,
    SPREADS,
    Evidence,
    Track,
    Weights,
    as_sequenced,
    track_mass,
    weighted,
)
from ebcore.models.adaptive.ratios cimport StrandSums, excess_rate, log_complement, log_lean, narrowed, shared_excess
from ebcore.models.vector_math cimport add_scaled, combine_rows, exp_all, largest

import numpy as np

from ebcore.models import base_rates, inheritance

cdef enum:
    SHARES = 48

cdef double STEPS_PER_OCTAVE = base_rates.STEPS_PER_OCTAVE
# A variant's reads lean to one strand now and then, and mildly. See log_lean.
cdef double[4] VARIANT_LEAN = [100, 15, 0.08, 0.02]
# A control with this share of an allele may well carry it, and another control may not.
cdef double INHERITED = 0.05
# The chance that a variant leaks into the controls, as a tumour does into its normal; and the most and least of its
# share that they then show.
cdef double LEAK_CHANCE = inheritance.LEAK_CHANCE, MOST_LEAK = inheritance.MOST_LEAK, LEAST_LEAK = 0.002
# Gauss-Hermite quadrature.
cdef double[3] NORMAL_NODES = [0, -sqrt(3), sqrt(3)]
cdef double[3] NORMAL_WEIGHTS = [4.0 / 6, 1.0 / 6, 1.0 / 6]


@cython.final
cdef class Likelihood(ErrorLikelihood):
    cdef const float[:, :, ::1] chances
    cdef const double[:, :, ::1] unseen
    cdef const double[:, ::1] quality_shares, alt_logs, artefact_levels, artefact_spectrum
    cdef const double[::1] ladder, other_logs, presence, least_frequency, artefact_spreads, common_levels
    cdef const int64_t[::1] size_of_pool
    cdef const uint8_t[::1] is_control
    cdef const Weights* weights
    cdef object weights_owner
    cdef bint has_controls, has_marks

    def __init__(self, tables, weights):
        super().__init__(tables)
        self.quality_shares, self.ladder = tables.rates.quality_shares, tables.ladder
        self.alt_logs, self.other_logs, self.unseen = tables.alt_logs, tables.other_logs, tables.unseen
        self.chances, self.presence, self.size_of_pool = tables.chances, tables.presence, tables.size_of_pool
        self.least_frequency, self.is_control = tables.least_frequency, tables.is_control
        self.artefact_levels, self.artefact_spreads = tables.artefact_levels, tables.artefact_spreads
        self.artefact_spectrum, self.common_levels = tables.artefact_spectrum, tables.common_levels
        self.has_controls, self.has_marks = tables.is_control.any(), tables.has_marks
        self.weights_owner, self.weights = weights, <Weights*><size_t>weights.ctypes.data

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
        cdef double deleted = 0
        for i in range(2 * self.pool_count):
            deleted += counts[i * FIELDS + DELETED]
        find_settings(allele, reads.alt, deleted, reads.depth, self.has_marks, out)
        weigh_marks(allele, reads.alt, self.has_marks, out)
        if self.has_controls:
            self.set_aside_pools()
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

    cdef void set_aside_pools(self) noexcept nogil:
        """Leave out the pools that plainly lack what a control shows, such as the parent without a child's allele."""
        cdef double rate = 0, depth
        cdef Py_ssize_t j
        cdef PoolReads* pool
        for j in range(self.pool_count):
            pool = &self.pools[j]
            if self.is_control[j]:
                rate = max(rate, (pool.alts[0] + pool.alts[1] - 1) / max(pool.depth[0] + pool.depth[1], 1))
        for j in range(self.pool_count if rate >= INHERITED else 0):
            pool = &self.pools[j]
            depth = pool.depth[0] + pool.depth[1]
            if rate * depth >= 4 * max(pool.alts[0] + pool.alts[1], 1):
                memset(pool.alt, 0, sizeof(pool.alt))
                pool.alts[0] = pool.alts[1] = pool.depth[0] = pool.depth[1] = 0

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
        cdef double doubt = sqrt(1 / (alt + 1) + 2.0 / SLIGHT_SPREAD * (1 - self.weights.spread[1][SPREADS]))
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
        if self.has_controls:
            shared += LEAK_CHANCE * self.leaked(&tracks[BOTH])
        return top + log(apart + exp(logs[BOTH] - top) * shared + 1e-300)

    cdef double leaked(self, const Track* controls) noexcept nogil:
        """The likelihood of the controls' reads, if they are a small part of what the other pools show."""
        cdef double share = 0, total = 0, levels = 0
        cdef Py_ssize_t j
        cdef const PoolReads* pool
        for j in range(self.pool_count):
            pool = &self.pools[j]
            if not self.is_control[j]:
                share = max(share, (pool.alts[0] + pool.alts[1]) / max(pool.depth[0] + pool.depth[1], 1))
        for j in range(MULTIPLES, LEVELS):
            if LEAST_LEAK * share <= self.added[j] <= MOST_LEAK * share:
                total, levels = total + controls.levels[j], levels + 1
        return total / max(levels, 1) * weighted(&self.artefact_spreads[0], controls.spreads, SPREADS)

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
