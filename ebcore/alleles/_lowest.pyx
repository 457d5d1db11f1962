"""Keeps the lowest keys of each stratum, in a heap with the highest of them on top. Each key has a label."""

cimport cython
from libc.stdint cimport uint32_t
from libc.string cimport memcpy

from ebcore.alleles._layout cimport FIELDS, Allele

import numpy as np


@cython.final
cdef class LowestKeys:
    def __init__(self, quota, ceiling):
        if len(quota) != len(ceiling) or quota.min() < 1:
            raise ValueError("each stratum needs a ceiling, and a quota of 1 or more")
        self.quota, self.ceiling = quota, ceiling.copy()
        self.heap_start = np.cumsum(quota) - quota
        self.heap_size = np.zeros(len(quota), np.int64)
        self.heap_memory = np.empty((quota.sum(), 3), np.int64)
        self.heaps = <Drawn*><size_t>self.heap_memory.ctypes.data

    def ceilings(self):
        return np.array(self.ceiling)

    def entries(self):
        """Labels, strata and keys."""
        sizes = np.asarray(self.heap_size)
        strata = np.repeat(np.arange(len(sizes), dtype=np.uint8), sizes)
        places = np.arange(len(strata)) + (np.asarray(self.heap_start) - np.cumsum(sizes) + sizes)[strata]
        return self.heap_memory[places, 2], strata, self.heap_memory[places, 0].view(np.uint64)

    def copy_admitted(self, table, store):
        """Offer each row of a table. One that gets in takes the next row of `store`, or that of the one it ousts."""
        cdef const uint32_t[:, :, :, ::1] counts = table.counts
        cdef uint32_t[:, :, :, ::1] stored_counts = store.counts
        if len(store) < len(self.heap_memory) or counts.shape[1] != stored_counts.shape[1]:
            raise ValueError("the store cannot hold the sample")
        alleles = np.ascontiguousarray(table.alleles)
        cdef const Allele* offered = <Allele*><size_t>alleles.ctypes.data
        cdef Allele* stored = <Allele*><size_t>store.alleles.ctypes.data
        cdef size_t row_bytes = counts.shape[1] * 2 * FIELDS * sizeof(uint32_t)
        cdef Py_ssize_t row
        cdef int64_t* label
        with nogil:
            for row in range(counts.shape[0]):
                label = self.admit(offered[row].stratum, offered[row].key, offered[row].position)
                if label != NULL:
                    stored[label[0]] = offered[row]
                    memcpy(&stored_counts[label[0], 0, 0, 0], &counts[row, 0, 0, 0], row_bytes)

    cdef int64_t* admit(self, int stratum, uint64_t key, int64_t position) noexcept nogil:
        """NULL if the key is too high. Otherwise its label, which starts as that of the key it ousts, or as `size`."""
        cdef Drawn* heap = self.heaps + self.heap_start[stratum]
        cdef int64_t child, place = self.heap_size[stratum], capacity = self.quota[stratum]
        cdef Drawn new = Drawn(key, position, self.size)
        if key > self.ceiling[stratum] or (place == capacity and not is_lower(&new, heap)):
            return NULL
        if place < capacity:
            self.size += 1
            self.heap_size[stratum] += 1
            while place and is_lower(&heap[(place - 1) // 2], &new):
                heap[place] = heap[(place - 1) // 2]
                place = (place - 1) // 2
        else:
            new.label, place, child = heap[0].label, 0, 1
            while child < capacity:
                child += child + 1 < capacity and is_lower(&heap[child], &heap[child + 1])
                if not is_lower(&new, &heap[child]):
                    break
                heap[place] = heap[child]
                place, child = child, 2 * child + 1
        heap[place] = new
        if self.heap_size[stratum] == capacity:
            self.ceiling[stratum] = heap[0].key
        return &heap[place].label


cdef inline bint is_lower(const Drawn* one, const Drawn* other) noexcept nogil:
    return one.key < other.key or (one.key == other.key and one.position < other.position)
