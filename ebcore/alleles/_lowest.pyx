"""Keeps the lowest keys of each stratum, in a heap with the highest of them on top. Each key has a label."""

cimport cython
from libc.stdint cimport uint32_t
from libc.string cimport memcpy

from ebcore.alleles.layout cimport FIELDS, Allele

import numpy as np


@cython.final
cdef class LowestKeys:
    def __init__(self, quota, ceiling):
        if len(quota) != len(ceiling) or quota.min() < 1:
            raise ValueError("each stratum needs a ceiling, and a quota of 1 or more")
        self.quota, self.ceiling = quota, ceiling.copy()
        self.heap_start = np.cumsum(quota) - quota
        self.heap_size = np.zeros(len(quota), np.int64)
        self.heap_memory = np.empty((quota.sum(), 2), np.int64)
        self.heaps = <Drawn*><size_t>self.heap_memory.ctypes.data

    def ceilings(self):
        return np.array(self.ceiling)

    def entries(self):
        """Labels, strata and keys."""
        sizes = np.asarray(self.heap_size)
        strata = np.repeat(np.arange(len(sizes), dtype=np.uint8), sizes)
        places = np.arange(len(strata)) + (np.asarray(self.heap_start) - np.cumsum(sizes) + sizes)[strata]
        return self.heap_memory[places, 1], strata, self.heap_memory[places, 0].view(np.uint64)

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
                if offered[row].key <= self.ceiling[offered[row].stratum]:
                    label = self.admit(offered[row].stratum, offered[row].key)
                    stored[label[0]] = offered[row]
                    memcpy(&stored_counts[label[0], 0, 0, 0], &counts[row, 0, 0, 0], row_bytes)

    cdef int64_t* admit(self, int stratum, uint64_t key) noexcept nogil:
        """Add a key that is within the ceiling. Its label starts as that of the key it ousts, or else as `size`."""
        cdef Drawn* heap = self.heaps + self.heap_start[stratum]
        cdef int64_t label, child, place = self.heap_size[stratum], room = self.quota[stratum]
        if place < room:
            label = self.size
            self.size += 1
            self.heap_size[stratum] += 1
            while place and heap[(place - 1) // 2].key < key:
                heap[place] = heap[(place - 1) // 2]
                place = (place - 1) // 2
        else:
            label, place, child = heap[0].label, 0, 1
            while child < room:
                child += child + 1 < room and heap[child + 1].key > heap[child].key
                if heap[child].key <= key:
                    break
                heap[place] = heap[child]
                place, child = child, 2 * child + 1
        heap[place].key, heap[place].label = key, label
        if self.heap_size[stratum] == room:
            self.ceiling[stratum] = heap[0].key
        return &heap[place].label
