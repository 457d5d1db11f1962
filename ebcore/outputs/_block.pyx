"""A block of calls as the compiled writers see it, with the text that they are building."""

from libc.stdlib cimport abs, calloc, free
from libc.string cimport strlen

from ebcore.counts._packed_bases cimport is_on_heap
from ebcore.outputs._buffer cimport BYTES_PER_ITEM, put, put_allele, put_text, put_whole, reserve

import numpy as np

from ebcore.outputs.outcome import FILTERS

cdef list FILTER_NAMES = [name.encode() for name in FILTERS]


cdef class BlockView:
    def __init__(self, calls, contig_names):
        """`contig_names` are bytes, by number."""
        alleles = calls.table.alleles.copy()
        self.alleles, self.size = <Allele*><size_t>alleles.ctypes.data, len(alleles)
        self.counts, self.scores, self.qvalues = calls.table.counts, calls.scores, calls.qvalues
        self.verdicts, self.pools = calls.verdicts, calls.table.counts.shape[1]
        found = calls.frequencies
        self.frequency, self.carriers, self.doubt = found.frequency, found.carriers, found.doubt
        self.state = found.state
        self.keep_alive = [alleles, contig_names]
        self.contig_names = <const char**>calloc(self.size + 1, sizeof(char*))
        if self.contig_names == NULL:
            raise MemoryError
        cdef Py_ssize_t row
        cdef bytes name
        for row, name in enumerate(FILTER_NAMES):
            self.filters[row] = name
        for row in range(self.size):
            name = contig_names[self.alleles[row].contig]
            self.contig_names[row] = name
            self.longest = max(self.longest, abs(self.alleles[row].length))
            if is_on_heap(self.alleles[row].length):
                words = np.frombuffer(calls.table.long_bases[self.alleles[row].bases[0]], np.uint64).copy()
                alleles["bases"][row, 1] = words.ctypes.data
                self.keep_alive.append(words)

    def __dealloc__(self):
        free(self.contig_names)
        free(self.out.text)

    def format_rows(self):
        """REF and ALT of each allele on its own, all separated by spaces."""
        cdef Py_ssize_t row
        with nogil:
            for row in range(self.size):
                reserve(&self.out, BYTES_PER_ITEM + 2 * self.longest)
                put_allele(&self.out, NULL, &self.alleles[row])
                put(&self.out, c" ")
                put_allele(&self.out, &self.alleles[row], &self.alleles[row])
                put(&self.out, c" ")
        return self.text()

    cdef int start_line(self, Py_ssize_t row, Py_ssize_t items) except -1 nogil:
        """Make room for a line, and write its contig and position."""
        reserve(&self.out, strlen(self.contig_names[row]) + (BYTES_PER_ITEM + 2 * self.longest) * items)
        put_text(&self.out, self.contig_names[row])
        put(&self.out, c"\t")
        put_whole(&self.out, self.alleles[row].position + 1)
        put(&self.out, c"\t")
        return 0

    cdef void put_filter(self, Py_ssize_t row) noexcept nogil:
        put_text(&self.out, self.filters[self.verdicts[row]])

    cdef bytes text(self):
        cdef bytes text = self.out.text[:self.out.size] if self.out.size else b""
        self.out.size = 0
        return text
