"""Groups the reads that show the same thing."""

from libc.stdlib cimport free, qsort

from ebcore.counts._pileup cimport ensure_capacity


cdef class Votes:
    def __dealloc__(self):
        free(self.items)

    cdef int add(self, Vote vote) except -1 nogil:
        ensure_capacity(<void**>&self.items, &self.capacity, self.count + 1, sizeof(Vote))
        self.items[self.count] = vote
        self.count += 1
        return 0

    cdef void sort(self) noexcept nogil:
        if self.count:
            qsort(self.items, self.count, sizeof(Vote), compare_votes)

    cdef size_t equal_from(self, size_t first) noexcept nogil:
        cdef size_t end = first + 1
        while end < self.count and not compare_votes(&self.items[first], &self.items[end]):
            end += 1
        return end - first


cdef int compare_votes(const void* first, const void* second) noexcept nogil:
    cdef const Vote* one = <const Vote*>first
    cdef const Vote* other = <const Vote*>second
    return one.row - other.row or (one.key > other.key) - (one.key < other.key)
