"""Looks over every allele of a pileup: adds up the totals, keeps the candidates, and samples the rest."""

cimport cython
from libc.math cimport INFINITY, log, log1p
from libc.stdint cimport int64_t, uint8_t, uint32_t, uint64_t
from libc.stdlib cimport abs

from ebcore.alleles._indels cimport FIRST_TANDEM, LOST_BASE, Indel, Indels, repeat_after, spanning_reads
from ebcore.alleles._layout cimport CONTEXTS, INDEL_SHAPES, REPEAT_CLASSES, SNV_CONTEXTS
from ebcore.alleles._lowest cimport LowestKeys
from ebcore.counts._depths cimport Depths, depth_at, full_depth
from ebcore.counts._hashing cimport scramble
from ebcore.counts._pileup cimport (
    QUALITY_CLASSES,
    UNKNOWN_BASE,
    Cell,
    PileupCounts,
    PoolCounts,
    continues,
    strand_reads,
)

import numpy as np

cdef enum:
    BANDS = 5
    WEAK = CONTEXTS                # the strata below it hold alleles without a read, by context
    WEAK_INDEL = WEAK + SNV_CONTEXTS
    CANDIDATE = WEAK_INDEL + REPEAT_CLASSES  # then BANDS strata of SNVs
    INDEL_CANDIDATE = CANDIDATE + BANDS
    INDEL_BANDS = 4  # for each class of repeat, so that rare classes are not lost among the errors of noisy reads
    IN_CONTROL = INDEL_CANDIDATE + REPEAT_CLASSES * INDEL_BANDS  # SNVs, and then indels
    FIXED = IN_CONTROL + 2  # the same
    STRATUM_COUNT = FIXED + 2

FIRST_WEAK = WEAK
FIRST_CANDIDATE = CANDIDATE
FIRST_INDEL_CANDIDATE = INDEL_CANDIDATE
FIRST_IN_CONTROL = IN_CONTROL
FIRST_FIXED = FIXED
STRATA = STRATUM_COUNT

cdef double ERROR_FRACTION = 0.02  # of the reads, up to which an allele is at first taken for an error
ERROR_LIKE_FRACTION = ERROR_FRACTION

# Reads for each error towards one given base, at the good end of each quality class (Q19, Q27, Q34, Q40).
cdef double[QUALITY_CLASSES] READS_PER_ERROR = [240, 1500, 7500, 30000]
# The same for an indel outside a repeat.
cdef double READS_PER_INDEL_ERROR = 100000
# Log likelihood ratios. Below the first, an allele stays under even odds even if one site in ten varies.
cdef double[BANDS] BAND_FLOORS = [3.4, 7, 12, 20, 40]

# Of the reads, for an indel of one base, and less for longer ones. On noisy reads, thousands of errors are in the top
# band of evidence, and the true indels would be lost among them; but few reach this fraction on any platform.
cdef double COMMON_INDEL_FRACTION = 0.2
# Of all reads. Such alleles may only show that the reference is distant, and would crowd out those that segregate.
cdef double FIXED_FROM = 0.9
FIXED_FRACTION = FIXED_FROM

cdef struct Seen:
    uint64_t reads[QUALITY_CLASSES]
    double evidence  # of the best single pool
    bint stands_out  # some pool has too many reads of it for an error
    bint is_in_control
    bint is_repeated  # some pool has two reads or more


cdef inline double evidence(const uint64_t* reads, double depth, double least, bint indel) noexcept nogil:
    """The log likelihood ratio of the best frequency against an optimistic error rate. It needs no fit."""
    cdef double alt = reads[0] + reads[1] + reads[2] + reads[3], ratio = 0
    cdef double frequency = min(max(alt / max(depth, alt), least), 0.99)
    cdef int quality
    for quality in range(QUALITY_CLASSES):
        if reads[quality]:
            ratio += reads[quality] * log(
                1 + frequency * (READS_PER_INDEL_ERROR if indel else READS_PER_ERROR[quality])
            )
    return ratio + max(depth - alt, 0) * log1p(-frequency)


cdef inline bint looks_like_error(double alt, double depth) noexcept nogil:
    """Rough, and only a start: the fit corrects the rates for the variants let in and the errors left out."""
    return alt <= 1 + ERROR_FRACTION * depth


@cython.final
cdef class CandidateScan:
    """An allele's code is row * 4 + base for an SNV, 4 * rows + index for an indel, and
    -1 - (row * CONTEXTS + context) for the indels that a row could have shown and did not.
    """

    cdef PileupCounts pileup
    cdef Indels indels
    cdef const double[::1] carrier_fraction
    cdef const uint8_t[::1] is_control
    cdef bint keep_weak, each_pool, has_controls
    cdef double control_fraction
    cdef Py_ssize_t snv_count

    cdef uint64_t[::1] row_depth, site_keys
    cdef uint32_t[::1] seen_index  # by code; 0 for an allele without a read
    cdef Seen* seen
    cdef object seen_memory
    cdef uint8_t[::1] error_like, stratum_of
    cdef uint64_t[::1] shown  # by row: a bit for each indel context with a read
    cdef LowestKeys drawn  # labelled with their codes
    cdef int64_t[::1] candidate_codes
    cdef Py_ssize_t candidate_count

    cdef int64_t[::1] stratum_sizes
    cdef int64_t[:, ::1] qualities
    cdef int64_t[:, :, ::1] bases
    cdef int64_t[:, :, :, ::1] errors
    cdef int64_t sites, sites_with_alt, overturned_sites, isolated_sites

    def __init__(self, PileupCounts pileup not None, Indels indels, settings):
        """`settings` are the `ScanSettings` of chunk_summary.py."""
        is_control, carrier_fraction, quota = settings.is_control, settings.carrier_fraction, settings.quota
        self.is_control, self.has_controls = is_control.view(np.uint8), is_control.any()
        self.pileup, self.indels, self.keep_weak = pileup, indels, settings.keep_weak
        self.carrier_fraction, self.control_fraction = carrier_fraction, settings.control_fraction
        self.drawn, self.each_pool = LowestKeys(quota, settings.ceiling), settings.each_pool
        if not len(carrier_fraction) == len(is_control) == pileup.pools or len(quota) != STRATUM_COUNT:
            raise ValueError("one frequency and role for each pool, and one quota for each stratum")
        self.snv_count = 4 * pileup.rows
        cdef Py_ssize_t pool, codes = self.snv_count + (indels.count if indels is not None else 0)
        cdef Py_ssize_t cells = 1 + codes - self.snv_count
        for pool in range(pileup.pools):
            cells += pileup.counts[pool].cell_count
        cells = min(cells, codes + 1)

        self.row_depth = np.zeros(pileup.rows, np.uint64)
        self.site_keys = np.empty(pileup.rows, np.uint64)
        self.shown = np.zeros(pileup.rows, np.uint64)
        self.seen_index = np.zeros(codes, np.uint32)
        self.stratum_of = np.empty(codes, np.uint8)
        self.error_like = np.zeros(cells, np.uint8)
        self.candidate_codes = np.empty(cells, np.int64)
        self.seen_memory = np.zeros(cells * sizeof(Seen), np.uint8)
        self.seen = <Seen*><size_t>self.seen_memory.ctypes.data
        self.stratum_sizes = np.zeros(STRATUM_COUNT, np.int64)
        self.qualities = np.zeros((pileup.pools, QUALITY_CLASSES), np.int64)
        self.bases = np.zeros((pileup.pools, 2, 4), np.int64)
        self.errors = np.zeros((pileup.pools, 2, SNV_CONTEXTS, QUALITY_CLASSES), np.int64)
        with nogil:
            self.add_depths()
            self.find_site_keys()
            self.weigh_pools()
            self.classify_snvs()
            if self.indels is not None:
                self.classify_indels()
            self.add_errors()

    def totals(self):
        return {
            "strata": np.asarray(self.stratum_sizes),
            "bases": np.asarray(self.bases),
            "errors": np.asarray(self.errors),
            "qualities": np.asarray(self.qualities),
            "sites": self.sites,
            "sites_with_alt": self.sites_with_alt,
            "overturned_sites": self.overturned_sites,
            "isolated_sites": self.isolated_sites,
        }

    def candidates(self):
        """Codes and strata."""
        codes = np.asarray(self.candidate_codes[:self.candidate_count])
        return codes, np.asarray(self.stratum_of)[codes]

    def sample(self):
        """Codes, strata and keys."""
        return self.drawn.entries()

    cdef inline bint is_tested(self, Py_ssize_t row) noexcept nogil:
        return self.pileup.is_tested[row] and self.pileup.base[row] != UNKNOWN_BASE

    cdef void add_depths(self) noexcept nogil:
        cdef Py_ssize_t pool, row
        cdef int quality, base
        cdef uint64_t forward, reverse
        cdef int64_t[2][UNKNOWN_BASE + 1] sums
        cdef const PoolCounts* counts
        cdef Depths depths  # a copy, which the compiler can keep in registers
        cdef const uint8_t* bases = self.pileup.base
        cdef const uint8_t* tested = self.pileup.is_tested
        for pool in range(self.pileup.pools):
            counts, depths = &self.pileup.counts[pool], self.pileup.counts[pool].depths
            for base in range(UNKNOWN_BASE + 1):
                sums[0][base] = sums[1][base] = 0
            for row in range(self.pileup.rows):
                forward, reverse = depth_at(&depths, row, 0), depth_at(&depths, row, 1)
                self.row_depth[row] += forward + reverse
                base = bases[row] if tested[row] else UNKNOWN_BASE
                sums[0][base] += forward
                sums[1][base] += reverse
            for base in range(4):
                self.bases[pool, 0, base], self.bases[pool, 1, base] = sums[0][base], sums[1][base]
            for quality in range(QUALITY_CLASSES):
                self.qualities[pool, quality] = counts.qualities[quality]

    cdef void weigh_pools(self) noexcept nogil:
        cdef Py_ssize_t pool, row, code, known = 0
        cdef size_t i, snv_cells
        cdef int quality
        cdef uint64_t[QUALITY_CLASSES] reads
        cdef const PoolCounts* counts
        cdef const Cell* cell
        cdef Seen* seen
        cdef double alt, depth
        for pool in range(self.pileup.pools):
            counts = &self.pileup.counts[pool]
            snv_cells = counts.cell_count
            for i in range(snv_cells + (self.indels.pools[pool].cell_count if self.indels is not None else 0)):
                if i < snv_cells:
                    cell = &counts.cells[i]
                    code, row = cell.allele_index, cell.allele_index >> 2
                    if (code & 3) == self.pileup.base[row]:
                        continue
                else:
                    cell = &self.indels.pools[pool].cells[i - snv_cells]
                    code, row = self.snv_count + cell.allele_index, self.indels.items[cell.allele_index].row
                if not self.is_tested(row) or not (strand_reads(cell, 0) or strand_reads(cell, 1)):  # all realigned
                    continue
                if not self.seen_index[code]:
                    known += 1
                    self.seen_index[code] = known
                    self.seen[known].evidence = -INFINITY
                seen = &self.seen[self.seen_index[code]]
                for quality in range(QUALITY_CLASSES):
                    reads[quality] = <uint64_t>cell.reads[0][quality] + cell.reads[1][quality]
                    seen.reads[quality] += reads[quality]
                depth = self.spanning_depth(counts, code, row)
                seen.evidence = max(seen.evidence, evidence(reads, depth, self.carrier_fraction[pool], i >= snv_cells))
                alt = reads[0] + reads[1] + reads[2] + reads[3]
                seen.stands_out |= not looks_like_error(alt - 2, depth)
                seen.is_repeated |= alt >= 2
                seen.is_in_control |= self.is_control[pool] != 0 and alt + 1 >= self.control_fraction * depth

    cdef inline double spanning_depth(self, const PoolCounts* pool, Py_ssize_t code, Py_ssize_t row) noexcept nogil:
        """The reads that could show an allele. For an indel in a long repeat, that is few of those over its row."""
        if code < self.snv_count:
            return full_depth(&pool.depths, row)
        cdef const Indel* indel = &self.indels.items[code - self.snv_count]
        return <double>spanning_reads(pool, &indel.required_span, 0) + spanning_reads(pool, &indel.required_span, 1)

    cdef double classify(self, Py_ssize_t code, Py_ssize_t row, int weak, uint64_t key) noexcept nogil:
        """File an allele that has reads under its stratum, and return its fraction of the reads."""
        cdef const Seen* seen = &self.seen[self.seen_index[code]]
        cdef double alt = seen.reads[0] + seen.reads[1] + seen.reads[2] + seen.reads[3]
        cdef double depth = self.row_depth[row], best = seen.evidence
        cdef bint is_common, indel = code >= self.snv_count
        cdef int size, band = 0, stratum = weak
        cdef Py_ssize_t pool
        if indel:
            depth = 0
            for pool in range(self.pileup.pools):
                depth += self.spanning_depth(&self.pileup.counts[pool], code, row)
        if self.pileup.pools > 1:
            best -= log(self.pileup.pools)  # the price of picking the best pool
            if alt > 1:
                best = max(best, evidence(seen.reads, depth, 0, indel) - 1)
        while band < BANDS and best >= BAND_FLOORS[band]:
            band += 1
        if band:
            stratum = CANDIDATE + band - 1
        if band and indel:
            size = abs(self.indels.items[code - self.snv_count].length)
            is_common = band == BANDS and alt * size >= COMMON_INDEL_FRACTION * depth
            stratum = INDEL_CANDIDATE + (weak - WEAK_INDEL) * INDEL_BANDS + (band - 1) // 2 + is_common
        if band == BANDS and alt >= FIXED_FROM * depth:
            stratum = FIXED + indel
        if band == BANDS and self.has_controls and (seen.is_in_control or self.has_thin_control(code, row)):
            stratum = IN_CONTROL + indel
        if band or self.keep_weak or (self.each_pool and seen.is_repeated and seen.evidence >= BAND_FLOORS[0]):
            self.candidate_codes[self.candidate_count] = code
            self.candidate_count += 1
        self.stratum_of[code] = stratum
        self.error_like[self.seen_index[code]] = looks_like_error(alt, depth) and not seen.stands_out
        self.offer(row, stratum, key, code)
        return alt / max(depth, alt)

    cdef bint has_thin_control(self, Py_ssize_t code, Py_ssize_t row) noexcept nogil:
        cdef Py_ssize_t pool
        for pool in range(self.pileup.pools):
            if self.is_control[pool]:
                if self.control_fraction * self.spanning_depth(&self.pileup.counts[pool], code, row) <= 1:
                    return True
        return False

    cdef void classify_snvs(self) noexcept nogil:
        cdef Py_ssize_t row
        cdef int ref, other, step
        cdef double top_fraction
        for row in range(self.pileup.rows):
            if not (self.row_depth[row] and self.is_tested(row)):
                continue
            ref, top_fraction = self.pileup.base[row], 0
            for step in range(1, 4):
                other = ref ^ step
                if self.seen_index[4 * row + other]:
                    top_fraction = max(
                        top_fraction, self.classify(
                            4 * row + other, row, WEAK + 4 * ref + other, self.key_of(row, step)
                        )
                    )
                else:
                    self.offer(row, 4 * ref + other, self.key_of(row, step), 4 * row + other)
            self.sites += 1
            self.sites_with_alt += top_fraction > 0
            self.overturned_sites += top_fraction > 0.5
            self.isolated_sites += row == 0 or self.pileup.position[row - 1] + 1 != self.pileup.position[row]

    cdef void classify_indels(self) noexcept nogil:
        cdef Py_ssize_t row
        cdef size_t i
        cdef int repeat_length, repeat
        cdef uint64_t key
        for i in range(self.indels.count):
            if self.seen_index[self.snv_count + i]:
                row = self.indels.items[i].row
                repeat = (self.indels.items[i].context - SNV_CONTEXTS) // INDEL_SHAPES
                self.classify(self.snv_count + i, row, WEAK_INDEL + repeat, self.key_of(row, self.indels.items[i].key))
                self.shown[row] |= <uint64_t>1 << (self.indels.items[i].context - SNV_CONTEXTS)
        # The indels that might have been seen are what the seen ones are a fraction of.
        for row in range(self.pileup.rows):
            if self.row_depth[row] and self.is_tested(row):
                key, repeat = self.key_of(row, 0), repeat_after(self.pileup, row, &repeat_length)
                self.offer_unseen_indels(row, 0, key, self.shown[row] | self.is_run_next(row, repeat) << LOST_BASE)
                if repeat:
                    self.offer_unseen_indels(row, repeat, key, self.shown[row])

    cdef inline bint is_run_next(self, Py_ssize_t row, int repeat) noexcept nogil:
        """Then the loss of the next base is represented on an earlier row, or has the context of a homopolymer."""
        cdef const uint8_t* base = self.pileup.base + row
        return (0 < repeat < FIRST_TANDEM) | (base[0] == base[1] and continues(self.pileup, row))

    cdef inline void offer_unseen_indels(self, Py_ssize_t row, int repeat, uint64_t key, uint64_t skip) noexcept nogil:
        cdef int kind
        for kind in range(INDEL_SHAPES * repeat, INDEL_SHAPES * (repeat + 1)):
            if not (skip >> kind) & 1:
                self.offer(row, SNV_CONTEXTS + kind, key, -1 - (row * CONTEXTS + SNV_CONTEXTS + kind))

    cdef void find_site_keys(self) noexcept nogil:
        """A site is known by its position and the bases before it, so no contig's name or number can change a call."""
        cdef Py_ssize_t row
        cdef uint64_t bases = 0
        for row in range(self.pileup.rows):
            bases = (bases << 3 if continues(self.pileup, row - 1) else 0) | self.pileup.base[row]
            self.site_keys[row] = bases << 34 | <uint64_t>self.pileup.position[row] << 2

    cdef inline uint64_t key_of(self, Py_ssize_t row, uint64_t allele) noexcept nogil:
        """The contig's number, in the lowest bits, only breaks ties between copies of one sequence."""
        return scramble(self.site_keys[row] ^ allele) >> 20 << 20 | self.pileup.contig[row] & 0xFFFFF

    cdef void add_errors(self) noexcept nogil:
        cdef Py_ssize_t pool
        cdef size_t i
        cdef int strand, quality, context
        cdef const Cell* cell
        for pool in range(self.pileup.pools):
            for i in range(self.pileup.counts[pool].cell_count):
                cell = &self.pileup.counts[pool].cells[i]
                if self.error_like[self.seen_index[cell.allele_index]]:
                    context = 4 * self.pileup.base[cell.allele_index >> 2] + (cell.allele_index & 3)
                    for strand in range(2):
                        for quality in range(QUALITY_CLASSES):
                            self.errors[pool, strand, context, quality] += cell.reads[strand][quality]

    cdef inline void offer(self, Py_ssize_t row, int stratum, uint64_t key, int64_t code) noexcept nogil:
        cdef int64_t* label
        self.stratum_sizes[stratum] += 1
        if key <= self.drawn.ceiling[stratum]:
            label = self.drawn.admit(stratum, key, self.pileup.position[row])
            if label != NULL:
                label[0] = code
