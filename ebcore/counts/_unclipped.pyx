"""Some aligners never clip. They force the end of a read across a long indel, with short gaps and wrong bases.

An end counts as unclipped if an aligner that clips would have clipped it.
"""

cimport cython
from libc.stdlib cimport abs, free

from ebcore.counts._pileup cimport ANCHOR, GAP, NEAR_END, TAIL, Cell, ReadsToRealign, ensure_capacity, strand_reads

import numpy as np

cdef enum:
    UNCLIPPED_PER_SOUND = 3  # even a tight cluster of true SNVs is far from both ends in a quarter of its reads
    READS_PER_UNCLIPPED = 4  # errors beside a true SNV force far fewer of its reads, even at the end of an amplicon


cdef void find_unclipped_end(ReadToRealign* read, const Difference* found, Gap* gaps, int side) noexcept nogil:
    """Score the read from one end inwards, and cut where the score is lowest."""
    cdef int end = read.last if side else read.first, lowest = -CLIP_COST, lost = 0, rows, length, flank, score
    cdef const Difference* difference
    cdef uint32_t i
    for i in range(read.count):
        difference = &found[read.count - 1 - i if side else i]
        rows = abs(end - difference.row) + 1
        length = gaps[difference.index].length if difference.base == GAP else 0
        flank = rows - 1 + min(length, 0) if side and difference.base == GAP else rows  # a gap follows its row
        if flank > TAIL:
            break
        if difference.base == GAP:
            if flank - lost >= ANCHOR:  # a good flank vouches for a gap of any length
                break
            score = flank - lost - GAP_COST - abs(length)
            lost += GAP_COST + abs(length) - min(length, 0)
        elif difference.index:  # a base of low quality says nothing of the alignment
            lost += 1 + MISMATCH_COST
            score = rows - lost
        else:
            continue
        if score < lowest:
            lowest, read.unclipped[side] = score, rows
    if read.unclipped[side]:
        for i in range(read.count):
            if found[i].base == GAP and is_unclipped(read, &found[i]):
                gaps[found[i].index].is_unclipped = True


cdef inline bint is_unclipped(const ReadToRealign* read, const Difference* found) noexcept nogil:
    return abs(found.row - read.first) < read.unclipped[0] or abs(read.last - found.row) < read.unclipped[1]


@cython.final
cdef class UnclippedEnds:
    """Knows the SNVs that unclipped ends have made."""

    def __init__(self, PileupCounts pileup not None):
        self.pileup, self.places = pileup, np.zeros(4 * pileup.rows, np.uint32)
        cdef Py_ssize_t pool
        with nogil:
            for pool in range(pileup.pools):
                self.add_unclipped_reads(pool)
            if self.count:
                for pool in range(pileup.pools):
                    self.add_all_reads(pool)

    def __dealloc__(self):
        free(self.supports)

    cdef int add_unclipped_reads(self, Py_ssize_t pool) except -1 nogil:
        cdef const ReadsToRealign* reads_to_realign = &self.pileup.counts[pool].reads_to_realign
        cdef const ReadToRealign* read
        cdef const Difference* found
        cdef Support* support
        cdef size_t i
        cdef uint32_t j
        for i in range(reads_to_realign.count):
            read = &reads_to_realign.items[i]
            if read.unclipped[0] or read.unclipped[1]:
                for j in range(read.count):
                    found = &reads_to_realign.differences[read.differences + j]
                    if found.base != GAP and found.index and is_unclipped(read, found):
                        support = self.support_of(4 * found.row + found.base)
                        support.unclipped += 1
                        support.sound -= not found.annotations >> NEAR_END & 1
        return 0

    cdef Support* support_of(self, uint32_t allele_index) except NULL nogil:
        if not self.places[allele_index]:
            ensure_capacity(<void**>&self.supports, &self.capacity, self.count + 1, sizeof(Support))
            self.supports[self.count] = Support(0, 0, 0)
            self.count += 1
            self.places[allele_index] = self.count
        return &self.supports[self.places[allele_index] - 1]

    cdef void add_all_reads(self, Py_ssize_t pool) noexcept nogil:
        cdef const Cell* cell
        cdef Support* support
        cdef int64_t reads
        cdef size_t i
        for i in range(self.pileup.counts[pool].cell_count):
            cell = &self.pileup.counts[pool].cells[i]
            if self.places[cell.allele_index]:
                support = &self.supports[self.places[cell.allele_index] - 1]
                reads = strand_reads(cell, 0) + strand_reads(cell, 1)
                support.reads += reads
                support.sound += reads - cell.annotations[NEAR_END]

    cdef bint doubts(self, const ReadToRealign* read, const Difference* base) noexcept nogil:
        """Whether a wrong base is such an SNV, on a read that is not sound. One sound read may be an error."""
        if (
            not (is_unclipped(read, base) or base.annotations >> NEAR_END & 1)
            or not self.places[4 * base.row + base.base]
        ):
            return False
        cdef const Support* support = &self.supports[self.places[4 * base.row + base.base] - 1]
        return (
            READS_PER_UNCLIPPED * support.unclipped >= support.reads
            and support.unclipped > UNCLIPPED_PER_SOUND * (support.sound - 1)
        )
