"""Lists the indels that reads are weighed against, by the rows where a carrier's read would go wrong."""

cimport cython

from ebcore.alleles._indels cimport span_of
from ebcore.counts._pileup cimport LONG_INDEL

import numpy as np

# A longer deletion may take a primer from every amplicon there. Those amplicons are then all that shows the reference.
cdef int MAX_DELETION_IN_OVERLAP = 64


@cython.final
cdef class IndelIndex:
    def __init__(self, PileupCounts pileup not None, Indels indels not None):
        self.pileup, self.indels = pileup, indels
        self.heads, self.links = np.zeros((3, pileup.rows + 1), np.int32), np.zeros((3, indels.count), np.int32)
        self.next_listed = np.empty((2, pileup.rows + 1), np.int32)
        self.min_component, self.farthest = np.zeros(pileup.rows, np.uint8), np.zeros(pileup.rows, np.uint16)
        self.lone_insertions = np.zeros(pileup.rows, np.uint32)

    cdef void find(self) noexcept nogil:
        cdef Indel* indel
        cdef size_t i
        cdef int kind, row, size, component, listed
        for i in range(self.indels.count):
            indel = &self.indels.items[i]
            size = abs(indel.length)
            if indel.leading or not indel.is_anchored or (indel.reads < 2 and size < INFORMATIVE_LENGTH):
                continue
            self.lone_insertions[indel.row] += indel.length >= VERY_LONG and indel.reads == 1
            if size >= LONG_INDEL:
                # Reads of either haplotype cross the point where they part equally often, whatever the indel's length.
                indel.required_span = span_of(self.pileup, indel.row, shared_bases(indel), 0)
                if size <= MAX_DELETION_IN_OVERLAP:  # but an amplicon has no carriers if they lack its primer
                    indel.required_span.primed_last = indel.span.primed_last
            for kind in range(2 + (size >= INFORMATIVE_LENGTH)):
                row = parting_row(indel, kind) if kind != BY_ROW else indel.row
                self.links[kind, i], self.heads[kind, row] = self.heads[kind, row], i + 1
            if size >= INFORMATIVE_LENGTH:
                component = min((size + MAX_COMPONENT_RATIO - 1) // MAX_COMPONENT_RATIO, 255)
                for row in range(
                    max(indel.row - SURROUNDINGS, 0), min(last_component_row(indel) + 1, self.pileup.rows)
                ):
                    self.min_component[row] = min(self.min_component[row] or component, component)
                    self.farthest[row] = max(self.farthest[row], row - indel.row)
        for kind in range(2):
            self.next_listed[kind, self.pileup.rows] = listed = self.pileup.rows
            for row in range(self.pileup.rows - 1, -1, -1):
                self.next_listed[kind, row] = listed = row if self.heads[kind, row] else listed
