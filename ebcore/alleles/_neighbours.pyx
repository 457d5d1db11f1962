"""What the bases and the other alleles around an allele say of it."""

cimport cython
from libc.stdlib cimport abs

from ebcore.alleles._indels cimport Indel
from ebcore.alleles._layout cimport INDEL_SHAPES, SNV_CONTEXTS
from ebcore.counts._depths cimport full_depth
from ebcore.counts._pileup cimport CROWDING, Cell, PoolCounts, continues, in_line, strand_reads

import numpy as np

cdef enum:
    COMPANION_DISTANCE = 150  # bases; a copy that short reads can be mapped from differs a few times in so many
    COMPANION_READS = 4    # fewer say nothing of a fraction
    MAX_MOTIF_RUN = 7

MIN_COMPANION_READS = COMPANION_READS

cdef double SAME_FRACTION = 1.35  # the fold within which the fractions of one molecule's alleles lie, at usual depths
cdef double FARTHER_STUTTER = 0.1  # a stutter of several units, against one of one


@cython.final
cdef class Neighbours:
    def __init__(self, PileupCounts pileup not None, Indels indels not None):
        self.pileup, self.indels = pileup, indels
        self.snv_reads, self.top_fraction = np.zeros(4 * pileup.rows, np.uint32), np.zeros(pileup.rows, np.float32)
        self.indel_reads = np.zeros(indels.count, np.float32)
        self.first_indel, self.next_indel = np.full(pileup.rows, -1, np.int32), np.empty(indels.count, np.int32)
        with nogil:
            self.sum_pools()
        self.find_top_fractions()

    cdef void sum_pools(self) noexcept nogil:
        cdef Py_ssize_t pool, row
        cdef size_t i
        cdef const Cell* cell
        cdef uint32_t* reads
        for pool in range(self.pileup.pools):
            for i in range(self.pileup.counts[pool].cell_count):
                cell = &self.pileup.counts[pool].cells[i]
                if cell.allele_index & 3 != self.pileup.base[cell.allele_index >> 2]:
                    reads = &self.snv_reads[cell.allele_index]
                    reads[0] += min(strand_reads(cell, 0) + strand_reads(cell, 1), 0xFFFFFFFFU - reads[0])
            for i in range(self.indels.pools[pool].cell_count):
                cell = &self.indels.pools[pool].cells[i]
                self.indel_reads[cell.allele_index] += <float>strand_reads(cell, 0) + strand_reads(cell, 1)
        for i in range(self.indels.count):
            row = self.indels.items[i].row
            self.next_indel[i], self.first_indel[row] = self.first_indel[row], i

    cdef int find_top_fractions(self) except -1:
        cdef Py_ssize_t[::1] rows = np.empty(self.pileup.rows, np.intp)
        cdef double[::1] depths = np.empty(self.pileup.rows)
        cdef Py_ssize_t pool, row, i, count = 0
        cdef const PoolCounts* counts
        with nogil:
            for row in range(self.pileup.rows):
                if self.max_reads(row) >= COMPANION_READS:
                    rows[count], depths[count] = row, 0
                    count += 1
            for pool in range(self.pileup.pools):
                counts = &self.pileup.counts[pool]
                for i in range(count):
                    depths[i] += full_depth(&counts.depths, rows[i])
            for i in range(count):
                self.top_fraction[rows[i]] = self.max_reads(rows[i]) / max(depths[i], self.max_reads(rows[i]))
        return 0

    cdef inline uint32_t max_reads(self, Py_ssize_t row) noexcept nogil:
        cdef const uint32_t* reads = &self.snv_reads[4 * row]
        return max(reads[0], reads[1], reads[2], reads[3])

    cdef void describe_snv(self, Py_ssize_t row, Allele* allele) noexcept nogil:
        cdef int step, base = allele.bases[0], ref = allele.anchor, companions = 0
        cdef int before = self.run_beside(row, -1, base), after = self.run_beside(row, 1, base), run = before + after
        cdef double reads = self.snv_reads[4 * row + base], other
        allele.motif = (run >= 1) + (run >= 2) + (run >= 4) + (run >= MAX_MOTIF_RUN) + 3 * (before > 0 and after > 0)
        for step in range(-1 if before else 1, 2 if after else 0, 2):
            other = self.snv_reads[4 * (row + step) + ref]
            allele.swapped |= reads > 0 and reads <= 2 * other and other <= 2 * reads
        if reads < COMPANION_READS:
            return
        cdef double fraction = self.top_fraction[row] * reads / self.max_reads(row)
        cdef Py_ssize_t near
        for near in range(max(row - COMPANION_DISTANCE, 0), min(row + COMPANION_DISTANCE + 1, self.pileup.rows)):
            if (
                fraction <= SAME_FRACTION * self.top_fraction[near]
                and self.top_fraction[near] <= SAME_FRACTION * fraction
            ):
                companions += near != row and in_line(self.pileup, row, near)
        allele.companions = min(companions, 255)

    cdef float top_snv_near(self, Py_ssize_t row) noexcept nogil:
        """The highest fraction of an SNV on another row, near enough to crowd the reads of this one."""
        cdef Py_ssize_t near, first = max(row - CROWDING, 0), last = min(row + CROWDING, self.pileup.rows - 1)
        cdef float top = 0
        while not in_line(self.pileup, row, first):
            first += 1
        while not in_line(self.pileup, row, last):
            last -= 1
        for near in range(first, last + 1):
            top = max(top, self.top_fraction[near] * (near != row))
        return top

    cdef int run_beside(self, Py_ssize_t row, int step, int base) noexcept nogil:
        cdef int run = 0
        while run < MAX_MOTIF_RUN and continues(self.pileup, row if step > 0 else row - 1):
            row += step
            if self.pileup.base[row] != base:
                break
            run += 1
        return run

    cdef int32_t find_source(self, int32_t index, Allele* allele) noexcept nogil:
        """The other length of the indel's repeat whose reads are likeliest to stutter to it, or -1."""
        cdef const Indel* own = &self.indels.items[index]
        cdef const Indel* other
        cdef int repeat = (own.context - SNV_CONTEXTS) // INDEL_SHAPES, change, shortest = 0
        cdef int32_t best = -1, i = self.first_indel[own.row] if repeat else -1
        cdef double weight, most = 0
        while i >= 0:
            other = &self.indels.items[i]
            change = own.length - other.length
            if change and other.unit == own.unit and (other.context - SNV_CONTEXTS) // INDEL_SHAPES == repeat:
                weight = self.indel_reads[i] * (1 if abs(change) == own.unit else FARTHER_STUTTER)
                if weight > most or (weight == most and other.length < shortest):  # never by the order of the list
                    best, most, shortest = i, weight, other.length
                    allele.stutter = SNV_CONTEXTS + INDEL_SHAPES * repeat + 2 * (change < 0) + (abs(change) > own.unit)
                    allele.source = other.context
            i = self.next_indel[i]
        return best
