"""Tells which sample a read belongs to."""

cimport cython
from libc.stdint cimport uint8_t
from libc.stdlib cimport calloc, free
from libc.string cimport memchr, strcmp

from ebcore.inputs.bam._htslib cimport UNMAPPED, hts

import numpy as np


class Ungrouped(Exception):
    """The argument is the name of a read that is in none of the read groups."""


@cython.final
cdef class ReadGroups:
    def __init__(self, dict place_by_id not None):
        """A place of -1 is for reads that are not wanted. The empty ID is that of reads without a group."""
        self.keep_alive = sorted(place_by_id)
        self.places = np.array([place_by_id[name] for name in self.keep_alive], np.intp)
        self.names = <const char**>calloc(len(place_by_id) + 1, sizeof(char*))
        if self.names == NULL:
            raise MemoryError
        cdef bytes name
        for i, name in enumerate(self.keep_alive):
            self.names[i] = name

    def __dealloc__(self):
        free(self.names)

    cdef Py_ssize_t place_of(self, const bam1_t* read) except -2 nogil:
        cdef const uint8_t* tag = hts.bam_aux_get(read, "RG")
        cdef Py_ssize_t middle, low = 0, high = self.places.shape[0]
        cdef int order
        if tag == NULL or (tag[0] == c"Z" and memchr(tag, 0, read.data + read.l_data - tag) != NULL):
            while low < high:
                middle = (low + high) // 2
                order = strcmp(<const char*>"" if tag == NULL else <const char*>tag + 1, self.names[middle])
                if not order:
                    return self.places[middle]
                low, high = (middle + 1, high) if order > 0 else (low, middle)
        if read.core.flag & UNMAPPED:
            return -1
        with gil:
            raise Ungrouped((<char*>read.data).decode(errors="replace"))
