cimport cython
from libc.stdint cimport int64_t, uint64_t

from ebcore.inputs.alignments._htslib cimport bam1_t

cdef struct Held:
    Held* next
    uint64_t key
    int64_t end
    size_t room  # for its data, which follow
    bam1_t read


@cython.final
cdef class Mates:
    cdef Held** chains
    cdef Held* spare
    cdef size_t size, count

    cdef int hold(self, const bam1_t* read, uint64_t key, int64_t end) except -1 nogil
    cdef Held* claim(self, const bam1_t* read, uint64_t key) noexcept nogil
    cdef Held* abandon(self, int64_t position) noexcept nogil
    cdef void release(self, Held* held) noexcept nogil
    cdef int grow(self) except -1 nogil


cdef uint64_t name_key(const bam1_t* read) noexcept nogil
cdef bint later_mate_keeps(const bam1_t* read) noexcept nogil
cdef void merge_overlap(bam1_t* keeper, const bam1_t* other) noexcept nogil
