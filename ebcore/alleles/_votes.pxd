from libc.stdint cimport int32_t, uint64_t

from ebcore.counts._pileup cimport PoolCounts, ReadToRealign

# One read's run of differences, or its clipped end.
cdef struct Vote:
    uint64_t key  # equal for the reads that show the same
    int32_t row
    int32_t side
    int32_t first  # of the read's differences; or for a clip, the row of its innermost base
    int32_t count  # of those differences; or of the clip's bases that go on as the reference does
    bint is_anchored
    const PoolCounts* pool
    const ReadToRealign* read


cdef class Votes:
    cdef Vote* items
    cdef size_t count, capacity

    cdef int add(self, Vote vote) except -1 nogil
    cdef void sort(self) noexcept nogil
    cdef size_t equal_from(self, size_t first) noexcept nogil
