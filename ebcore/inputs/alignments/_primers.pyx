"""Finds the primers at a read's ends. Only those are its own: any other that it runs across is a neighbour's."""

cimport cython

import numpy as np

cdef enum:
    SLACK = 5  # bases by which an end may miss a primer's outer edge, since adapters can match the reference by chance


@cython.final
cdef class PrimerClipper:
    def __init__(self, primers):
        self.spans, self.amplicon, self.is_left = primers.spans, primers.amplicon, primers.is_left.view(np.uint8)
        self.longest = np.diff(primers.spans).max()

    cdef Span clip(self, int64_t contig_key, int64_t start, int64_t end, bint is_reverse) noexcept nogil:
        """`contig_key` is the place key of the contig's first base."""
        cdef int64_t first = contig_key + start, after = contig_key + end
        cdef Py_ssize_t left = self.primer_at(first, True), right = self.primer_at(after, False)
        cdef bint left_fits = left >= 0 and (first <= self.spans[left, 0] + SLACK or first == self.spans[left, 1])
        cdef bint right_fits = right >= 0 and (after >= self.spans[right, 1] - SLACK or after == self.spans[right, 0])
        # Where sequencing stopped within another amplicon's primer, it did so by chance.
        if left >= 0 and right >= 0 and -1 != self.amplicon[left] != self.amplicon[right] != -1:
            if is_reverse and not left_fits:
                left = -1
            elif not is_reverse and not right_fits:
                right = -1
        return Span(
            self.spans[left, 1] - contig_key if left >= 0 else start,
            self.spans[right, 0] - contig_key if right >= 0 else end,
            left >= 0,
            right >= 0,
            left_fits or right_fits,
        )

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
