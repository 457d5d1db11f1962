"""Some aligners never clip. They force the end of a read across a long indel, with short gaps and wrong bases.

An end counts as forced if an aligner that clips would have clipped it.
"""

cimport cython
from libc.stdlib cimport abs, free

from ebcore.alleles._layout cimport NEAR_END
from ebcore.alleles._tally cimport ANCHOR, GAP, TAIL, Cell, Suspects, make_room, strand_reads

import numpy as np

cdef enum:
    FORCED_PER_SOUND = 3  # even a tight cluster of true SNVs is far from both ends in a quarter of its reads
    READS_PER_FORCED = 4  # errors beside a true SNV force far fewer of its reads, even at the end of an amplicon


cdef void mark_forced_end(Suspect* read, const Difference* found, Gap* gaps, int side) noexcept nogil:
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
            lowest, read.forced[side] = score, rows
    for i in range(read.count if read.forced[side] else 0):
        if found[i].base == GAP and is_forced(read, &found[i]):
            gaps[found[i].index].is_forced = True


cdef inline bint is_forced(const Suspect* read, const Difference* found) noexcept nogil:
    return abs(found.row - read.first) < read.forced[0] or abs(read.last - found.row) < read.forced[1]


@cython.final
cdef class ForcedEnds:
    """Knows the SNVs that forced ends have made."""

    def __init__(self, Tally tally not None):
        self.tally, self.places = tally, np.zeros(4 * tally.rows, np.uint32)
        cdef Py_ssize_t pool
        with nogil:
            for pool in range(tally.pools):
                self.add_forced_reads(pool)
            for pool in range(tally.pools if self.count else 0):
                self.add_all_reads(pool)

    def __dealloc__(self):
        free(self.supports)

    cdef int add_forced_reads(self, Py_ssize_t pool) except -1 nogil:
        cdef const Suspects* suspects = &self.tally.counts[pool].suspects
        cdef const Suspect* read
        cdef const Difference* found
        cdef Support* support
        cdef size_t i
        cdef uint32_t j
        for i in range(suspects.count):
            read = &suspects.items[i]
            for j in range(read.count if read.forced[0] or read.forced[1] else 0U):
                found = &suspects.differences[read.differences + j]
                if found.base != GAP and found.index and is_forced(read, found):
                    support = self.support_of(4 * found.row + found.base)
                    support.forced += 1
                    support.sound -= not found.marks >> NEAR_END & 1
        return 0

    cdef Support* support_of(self, uint32_t slot) except NULL nogil:
        if not self.places[slot]:
            make_room(<void**>&self.supports, &self.room, self.count + 1, sizeof(Support))
            self.supports[self.count] = Support(0, 0, 0)
            self.count += 1
            self.places[slot] = self.count
        return &self.supports[self.places[slot] - 1]

    cdef void add_all_reads(self, Py_ssize_t pool) noexcept nogil:
        cdef const Cell* cell
        cdef Support* support
        cdef int64_t reads
        cdef size_t i
        for i in range(self.tally.counts[pool].cell_count):
            cell = &self.tally.counts[pool].cells[i]
            if self.places[cell.slot]:
                support = &self.supports[self.places[cell.slot] - 1]
                reads = strand_reads(cell, 0) + strand_reads(cell, 1)
                support.reads += reads
                support.sound += reads - cell.marks[NEAR_END]

    cdef bint doubts(self, const Suspect* read, const Difference* base) noexcept nogil:
        """Whether a wrong base is such an SNV, on a read that is not sound. One sound read may be an error."""
        if not (is_forced(read, base) or base.marks >> NEAR_END & 1) or not self.places[4 * base.row + base.base]:
            return False
        cdef const Support* support = &self.supports[self.places[4 * base.row + base.base] - 1]
        return (
            READS_PER_FORCED * support.forced >= support.reads
            and support.forced > FORCED_PER_SOUND * (support.sound - 1)
        )
