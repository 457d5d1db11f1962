"""Finds the primers at a read's ends. Only those are its own: any other that it runs across is a neighbour's."""

cimport cython

from ebcore.inputs.bam._htslib cimport MATE_UNMAPPED, PAIRED, REVERSE

import numpy as np

cdef enum:
    SLACK = 5  # bases by which an end may miss a primer's outer edge, since adapters can match the reference by chance


@cython.final
cdef class PrimerClipper:
    def __init__(self, primers):
        self.spans, self.amplicon, self.is_left = primers.spans, primers.amplicon, primers.is_left.view(np.uint8)
        self.tube, self.longest = primers.tube, np.diff(primers.spans).max()

    cdef Template clip(self, int64_t contig_key, const bam1_t* read, int64_t end) noexcept nogil:
        """`contig_key` is the place key of the contig's first base."""
        cdef int64_t start = read.core.pos, first = contig_key + start, after = contig_key + end
        cdef Py_ssize_t left = self.primer_at(first, True), right = self.primer_at(after, False)
        cdef bint left_fits = left >= 0 and (first <= self.spans[left, 0] + SLACK or first == self.spans[left, 1])
        cdef bint right_fits = right >= 0 and (after >= self.spans[right, 1] - SLACK or after == self.spans[right, 0])
        # Sequencing starts at an end of the molecule, but may stop anywhere.
        if read.core.flag & REVERSE:
            if left >= 0 and self.stops_by_chance(read, first, after, left, right, left_fits):
                left = -1
        elif right >= 0 and self.stops_by_chance(read, first, after, left, right, right_fits):
            right = -1
        return Template(
            self.spans[left, 1] - contig_key if left >= 0 else start,
            self.spans[right, 0] - contig_key if right >= 0 else end,
            left >= 0,
            right >= 0,
            left_fits or right_fits,
        )

    cdef bint stops_by_chance(
        self, const bam1_t* read, int64_t first, int64_t after, Py_ssize_t left, Py_ssize_t right, bint fits
    ) noexcept nogil:
        """Whether the primer in which the read stops is a neighbour's. `fits` if it stops at that primer's edge."""
        cdef bint has_both = left >= 0 and right >= 0
        cdef bint is_known = has_both and self.amplicon[left] != -1 and self.amplicon[right] != -1
        if is_known and self.amplicon[left] == self.amplicon[right]:
            return False
        if is_known and not fits:
            return True
        if read.core.flag & (PAIRED | MATE_UNMAPPED) != PAIRED or read.core.mtid != read.core.tid:
            return is_known and self.tube[left] != self.tube[right]
        # The mate shows whether the molecule goes on past the primer.
        cdef int64_t mate_first = first + read.core.mpos - read.core.pos
        if read.core.flag & REVERSE:
            return mate_first < self.spans[left, 0] - SLACK
        cdef int64_t molecule_end = first + read.core.isize if read.core.isize else mate_first + after - first
        return molecule_end > self.spans[right, 1] + SLACK

    cdef Py_ssize_t primer_at(self, int64_t place, bint left) noexcept nogil:
        """The primer of this side in which a read's start or end lies, or -1. Of alternatives, the innermost."""
        cdef Py_ssize_t i = 0, high = self.spans.shape[0], middle, found = -1
        while i < high:
            middle = (i + high) // 2
            if self.spans[middle, 0] < place - self.longest - SLACK:
                i = middle + 1
            else:
                high = middle
        while i < self.spans.shape[0] and self.spans[i, 0] <= place + SLACK * left:
            if self.is_left[i] == left and place <= self.spans[i, 1] + SLACK * (not left):
                if found < 0 or (left and self.spans[i, 1] > self.spans[found, 1]):
                    found = i
            i += 1
        return found
