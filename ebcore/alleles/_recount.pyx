"""Changes what one read counts for, in the counts of its pool.

A clipped read that goes to one indel adds nothing to the depth of another at that site, nor to an SNV of its complex
allele. Overlapping mates that are clipped at the two ends of one indel count twice.
"""

from ebcore.alleles._complex_alleles cimport is_component
from ebcore.counts._depths cimport DROPPED, add_reads
from ebcore.counts._pileup cimport (
    ANNOTATIONS,
    GAP,
    NEAR_END,
    NO_QUALITY,
    Gap,
    indel_of,
    new_cell,
    quality_class,
    strand_reads,
)

import numpy as np


cdef class Recount:
    def __init__(self, PileupCounts pileup not None, Indels indels not None):
        self.pileup, self.indels = pileup, indels
        self.cell_of, self.aligned_reads, self.left_by, self.joined_by = np.zeros((4, indels.count), np.uint32)

    cdef void start_pool(self, Py_ssize_t pool) noexcept nogil:
        cdef const Cell* cell
        cdef size_t i
        self.pool, self.indel_cells = &self.pileup.counts[pool], &self.indels.pools[pool]
        for i in range(self.indel_cells.cell_count):
            cell = &self.indel_cells.cells[i]
            self.cell_of[cell.allele_index] = i + 1
            self.aligned_reads[cell.allele_index] = strand_reads(cell, 0) + strand_reads(cell, 1)

    cdef void finish_pool(self) noexcept nogil:
        cdef size_t i, allele_index
        for i in range(self.indel_cells.cell_count):
            allele_index = self.indel_cells.cells[i].allele_index
            self.cell_of[allele_index] = self.aligned_reads[allele_index] = 0

    cdef void start_read(self, size_t to_realign) noexcept nogil:
        self.read, self.read_number = &self.pool.reads_to_realign.items[to_realign], self.read_number + 1
        self.found = self.pool.reads_to_realign.differences + self.read.differences

    cdef bint carries(self, int32_t index) noexcept nogil:
        cdef uint32_t i
        for i in range(self.read.count):
            if indel_of(self.pool, &self.found[i]) == index:
                return True
        return False

    cdef bint reaches(self, const Indel* indel) noexcept nogil:
        return self.read.first <= indel.span.first and self.read.last >= indel.span.last

    cdef bint spans(self, const Indel* indel) noexcept nogil:
        return self.read.first <= indel.required_span.first and self.read.last >= indel.required_span.last

    cdef int open_differences(self, int first, int last, const ComplexAllele* spared) noexcept nogil:
        cdef uint32_t i
        cdef int count = 0
        for i in range(self.read.count):
            if first <= self.found[i].row <= last and not self.found[i].is_explained:
                count += not is_component(spared, self.pool, &self.found[i])
        return count

    cdef void explain(self, int first, int last, const ComplexAllele* spared) noexcept nogil:
        """Take the read's differences on these rows out of the counts."""
        cdef uint32_t i
        for i in range(self.read.count):
            if first <= self.found[i].row <= last and not is_component(spared, self.pool, &self.found[i]):
                self.take_out(&self.found[i])

    cdef void take_out(self, Difference* found) noexcept nogil:
        cdef const Gap* gap
        cdef Cell* cell
        if found.is_explained:
            return
        found.is_explained = True
        if found.base == GAP:
            gap = &self.pool.gaps[found.index]
            if gap.indel:
                cell = &self.indel_cells.cells[self.cell_of[gap.indel - 1] - 1]
                count(cell, gap.strand, NO_QUALITY, gap.annotations, -1)
        elif found.index:
            cell = &self.pool.cells[found.index - 1]
            count(cell, self.read.strand, quality_class(found.quality), found.annotations, -1)
            add_reads(&self.pool.depths, DROPPED, found.row, self.read.strand, 1)

    cdef int add_carrier(self, int32_t index, bint is_spanning, bint is_near_end) except -1 nogil:
        """A carrier's read counts only if one of the reference would, in its place."""
        if self.joined_by[index] == self.read_number:
            return 0
        self.joined_by[index] = self.read_number
        self.leave_depth(index)
        cdef Cell* cell = self.indel_cell(index)
        cell.gained[self.read.strand] += is_spanning
        count(cell, self.read.strand, NO_QUALITY, self.read.annotations | is_near_end << NEAR_END, is_spanning)
        return 0

    cdef int leave_depth(self, int32_t index) except -1 nogil:
        if self.left_by[index] != self.read_number and self.spans(&self.indels.items[index]):
            self.indel_cell(index).gained[self.read.strand] -= 1
        self.left_by[index] = self.read_number
        return 0

    cdef Cell* indel_cell(self, int32_t index) except NULL nogil:
        if not self.cell_of[index]:
            new_cell(self.indel_cells, index)
            self.cell_of[index] = self.indel_cells.cell_count
        return &self.indel_cells.cells[self.cell_of[index] - 1]


cdef inline void count(Cell* cell, int strand, int quality, int annotations, int step) noexcept nogil:
    cdef int annotation
    cell.reads[strand][quality] += step
    for annotation in range(ANNOTATIONS):
        cell.annotations[annotation] += step * (annotations >> annotation & 1)
