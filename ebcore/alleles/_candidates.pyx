"""Lists the indels that reads are weighed against, by the rows where a carrier's read would go wrong."""

cimport cython

from ebcore.alleles._indels cimport reach_of

import numpy as np

# A longer deletion may take a primer from every amplicon there. Those amplicons are then all that shows the reference.
cdef int LONGEST_IN_OVERLAP = 64


@cython.final
cdef class Candidates:
    def __init__(self, Tally tally not None, Indels indels not None):
        self.tally, self.indels = tally, indels
        self.heads, self.links = np.zeros((3, tally.rows + 1), np.int32), np.zeros((3, indels.count), np.int32)
        self.next_listed = np.empty((2, tally.rows + 1), np.int32)
        self.least_piece, self.farthest = np.zeros(tally.rows, np.uint8), np.zeros(tally.rows, np.uint16)
        self.unique_spellings = np.zeros(tally.rows, np.uint32)

    cdef void find(self) noexcept nogil:
        cdef Indel* indel
        cdef size_t i
        cdef int kind, row, size, piece, listed
        for i in range(self.indels.count):
            indel = &self.indels.items[i]
            size = abs(indel.length)
            if indel.leading or not indel.is_anchored or (indel.reads < 2 and size < TELLING):
                continue
            self.unique_spellings[indel.row] += indel.length >= VERY_LONG and indel.reads == 1
            if size >= LONG:
                # Reads of either haplotype cross the point where they part equally often, whatever the indel's length.
                indel.witnessed = reach_of(self.tally, indel.row, shared_bases(indel), 0)
                if size <= LONGEST_IN_OVERLAP:  # but an amplicon has no carriers if they lack its primer
                    indel.witnessed.primed_last = indel.reach.primed_last
            for kind in range(2 + (size >= TELLING)):
                row = parting_row(indel, kind) if kind != BY_ROW else indel.row
                self.links[kind, i], self.heads[kind, row] = self.heads[kind, row], i + 1
            if size >= TELLING:
                piece = min((size + PIECES - 1) // PIECES, 255)
                for row in range(max(indel.row - SURROUNDINGS, 0), min(last_piece_row(indel) + 1, self.tally.rows)):
                    self.least_piece[row] = min(self.least_piece[row] or piece, piece)
                    self.farthest[row] = max(self.farthest[row], row - indel.row)
        for kind in range(2):
            self.next_listed[kind, self.tally.rows] = listed = self.tally.rows
            for row in range(self.tally.rows - 1, -1, -1):
                self.next_listed[kind, row] = listed = row if self.heads[kind, row] else listed
