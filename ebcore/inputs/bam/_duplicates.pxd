cimport cython
from libc.stdint cimport int64_t, uint32_t, uint64_t

from ebcore.inputs.bam._htslib cimport bam1_t

cdef struct Entry:
    uint64_t key  # 0 in an empty place
    uint32_t value


@cython.final
cdef class Duplicates:
    cdef Entry* entries  # by hash: the fragments that have the same ends, and the verdict on each fragment
    cdef size_t count, capacity
    cdef double fraction
    cdef uint32_t max_copies

    cdef void forget(self) noexcept nogil
    cdef void expect(self, double fraction) noexcept nogil
    cdef int is_copy(self, const bam1_t* read, int64_t end) except -1 nogil
    cdef inline Entry* find(self, uint64_t key) noexcept nogil
    cdef Entry* insert(self, uint64_t key) except NULL nogil
