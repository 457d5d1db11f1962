cimport cython
from libc.stdint cimport int64_t, uint32_t, uint64_t

from ebcore.inputs.bam._htslib cimport bam1_t

cdef struct Held:
    bam1_t* read
    uint64_t key
    int64_t end
    uint32_t next  # in its hash chain, plus one
    bint is_claimed


@cython.final
cdef class Mates:
    cdef Held* held  # in the order of the file; the places from `count` on are spare
    cdef uint32_t* chains  # by hash: the latest place, plus one
    cdef size_t count, capacity

    cdef int hold(self, const bam1_t* read, uint64_t key, int64_t end) except -1 nogil
    cdef Held* claim(self, const bam1_t* read, uint64_t key) noexcept nogil
    cdef size_t abandon(self, int64_t position) noexcept nogil
    cdef int grow(self) except -1 nogil
    cdef uint32_t* chain_of(self, uint64_t key) noexcept nogil
    cdef void link(self, size_t place) noexcept nogil


cdef uint64_t name_key(const bam1_t* read) noexcept nogil
cdef bint is_later(const bam1_t* read, const bam1_t* mate) noexcept nogil
cdef bint later_mate_keeps(const bam1_t* read) noexcept nogil
cdef void merge_overlap(bam1_t* keeper, const bam1_t* other) noexcept nogil
