"""Changes what one read counts for, in the counts of its pool.

A clipped read that goes to one indel adds nothing to the depth of another at that site.
"""

cimport cython
from libc.stdlib cimport free, qsort

from ebcore.counts._depths cimport DROPPED, add_reads
from ebcore.counts._pileup cimport (
    ANNOTATIONS,
    GAP,
    NEAR_END,
    NO_QUALITY,
    Gap,
    ensure_capacity,
    indel_of,
    new_cell,
    quality_class,
)

import numpy as np


@cython.final
cdef class Recount:
    def __init__(self, PileupCounts pileup not None, Indels indels not None):
        self.pileup, self.indels, self.snv_cell_of = pileup, indels, np.zeros(4 * pileup.rows, np.uint32)
        self.cell_of, self.left_by, self.joined_by = np.zeros((3, indels.count), np.uint32)

    def __dealloc__(self):
        free(self.carriers)

    cdef void start_pool(self, Py_ssize_t pool) noexcept nogil:
        cdef size_t i
        self.pool, self.indel_cells = &self.pileup.counts[pool], &self.indels.pools[pool]
        for i in range(self.indel_cells.cell_count):
            self.cell_of[self.indel_cells.cells[i].allele_index] = i + 1
        for i in range(self.pool.cell_count):
            self.snv_cell_of[self.pool.cells[i].allele_index] = i + 1

    cdef int finish_pool(self) except -1 nogil:
        """Mates that were aligned to the two ends of an indel may both cross it. A hash picks the one that counts."""
        cdef size_t i
        cdef Carrier* carriers = self.carriers
        if self.carrier_count:
            qsort(carriers, self.carrier_count, sizeof(Carrier), compare_carriers)
        for i in range(1, self.carrier_count):
            if carriers[i].key == carriers[i - 1].key and carriers[i].strand != carriers[i - 1].strand:
                self.count_carrier(carriers[i - (carriers[i].key & 1)], -1)
        self.carrier_count = 0
        for i in range(self.indel_cells.cell_count):
            self.cell_of[self.indel_cells.cells[i].allele_index] = 0
        return 0

    cdef void start_read(self, size_t number) noexcept nogil:
        self.read, self.read_number = &self.pool.reads_to_realign.items[number], self.read_number + 1
        self.found = self.pool.reads_to_realign.differences + self.read.differences

    cdef bint shows(self, int32_t row, int32_t indel, int32_t base) noexcept nogil:
        """Whether the aligner gave the read this indel; or, if that is -1, this base on this row."""
        cdef uint32_t i
        for i in range(self.read.count):
            if indel >= 0 and indel_of(self.pool.gaps, &self.found[i]) == indel:
                return True
            if indel < 0 and self.found[i].row == row and self.found[i].base == base:
                return True
        return False

    cdef bint spans(self, const Indel* indel) noexcept nogil:
        return self.read.first <= indel.required_span.first and self.read.last >= indel.required_span.last

    cdef int take_out(self, Difference* found) except -1 nogil:
        cdef const Gap* gap
        if found.base == GAP:
            gap = &self.pool.gaps[found.index]
            if gap.indel:
                count(self.indel_cell(gap.indel - 1), gap.strand, NO_QUALITY, gap.annotations, -1)
        elif found.index:
            count(
                &self.pool.cells[found.index - 1], self.read.strand, quality_class(found.quality), found.annotations, -1
            )
            add_reads(&self.pool.depths, DROPPED, found.row, self.read.strand, 1)
        return 0

    cdef int add_base(self, int32_t row, int base, bint is_near_end) except -1 nogil:
        """For a base that the read has on a row that its alignment does not reach."""
        cdef uint32_t allele_index = 4 * row + base, number = self.snv_cell_of[allele_index]
        if not 0 < number <= self.pool.cell_count or self.pool.cells[number - 1].allele_index != allele_index:
            new_cell(self.pool, allele_index)
            number = self.snv_cell_of[allele_index] = self.pool.cell_count
        cdef Cell* cell = &self.pool.cells[number - 1]
        cell.gained[self.read.strand] += 1
        count(cell, self.read.strand, NO_QUALITY, self.read.annotations | is_near_end << NEAR_END, 1)
        return 0

    cdef int add_carrier(self, int32_t index, bint is_spanning, bint is_near_end) except -1 nogil:
        """A carrier's read counts only if one of the reference would, in its place."""
        if self.joined_by[index] == self.read_number:
            return 0
        self.joined_by[index] = self.read_number
        self.leave_depth(index)
        if not is_spanning:
            return 0
        cdef int annotations = self.read.annotations | is_near_end << NEAR_END
        cdef Carrier carrier = Carrier(<uint64_t>index << 32 | self.read.fragment, self.read.strand, annotations)
        if self.read.fragment:
            ensure_capacity(<void**>&self.carriers, &self.carrier_capacity, self.carrier_count + 1, sizeof(Carrier))
            self.carriers[self.carrier_count] = carrier
            self.carrier_count += 1
        return self.count_carrier(carrier, 1)

    cdef int count_carrier(self, Carrier carrier, int step) except -1 nogil:
        cdef Cell* cell = self.indel_cell(carrier.key >> 32)
        if not self.indels.items[carrier.key >> 32].is_long_duplication:
            cell.gained[carrier.strand] += step
        count(cell, carrier.strand, NO_QUALITY, carrier.annotations, step)
        return 0

    cdef int add_reference(self, int32_t index) except -1 nogil:
        """For a read that spans the indel only with its clipped bases."""
        if self.joined_by[index] != self.read_number and not self.spans(&self.indels.items[index]):
            self.joined_by[index] = self.read_number
            self.indel_cell(index).gained[self.read.strand] += 1
        return 0

    cdef int leave_depth(self, int32_t index) except -1 nogil:
        cdef const Indel* indel = &self.indels.items[index]
        if self.left_by[index] != self.read_number and self.spans(indel) and not indel.is_long_duplication:
            self.indel_cell(index).gained[self.read.strand] -= 1
        self.left_by[index] = self.read_number
        return 0

    cdef Cell* indel_cell(self, int32_t index) except NULL nogil:
        if not self.cell_of[index]:
            new_cell(self.indel_cells, index)
            self.cell_of[index] = self.indel_cells.cell_count
        return &self.indel_cells.cells[self.cell_of[index] - 1]


cdef int compare_carriers(const void* first, const void* second) noexcept nogil:
    cdef const Carrier* one = <const Carrier*>first
    cdef const Carrier* other = <const Carrier*>second
    if one.key != other.key:
        return 1 if one.key > other.key else -1
    return one.strand - other.strand or one.annotations - other.annotations


cdef inline void count(Cell* cell, int strand, int quality, int annotations, int step) noexcept nogil:
    cdef int annotation
    cell.reads[strand][quality] += step
    for annotation in range(ANNOTATIONS):
        cell.annotations[annotation] += step * (annotations >> annotation & 1)
