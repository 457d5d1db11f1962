# The counts that one pool has on every row of a pileup. Each takes one, two or four bytes, as the deepest row needs:
# with four bytes throughout, the run of 300 pools in the speed benchmark takes a third more memory.

from libc.stdint cimport uint8_t, uint16_t, uint32_t
from libc.stdlib cimport calloc, free
from libc.string cimport memcpy

cdef enum:  # the kinds of count; none exceeds the first
    COVER = 0    # reads over the row
    DROPPED = 1  # those of them whose base is N or of low quality
    ENDING = 2   # those of them that end here
    UNPRIMED_KINDS = 3
    PRIMED_STARTS = 3  # those that start just after their primer
    PRIMED_ENDS = 4    # those that end just before it
    PRIMED_KINDS = 5

cdef enum:
    WIDEST = 4  # bytes; so many are read for a count of any width, and masked

cdef struct Depths:
    uint8_t* counts  # rows x kinds x strands
    size_t capacity      # in bytes
    size_t kinds
    size_t width
    size_t row_size
    uint32_t mask


cdef inline int lay_out(Depths* depths, size_t rows, size_t width) except -1 nogil:
    """Make room for counts of this width. They are zero if that took new memory."""
    depths.width, depths.row_size, depths.mask = width, 2 * depths.kinds * width, 0xFFFFFFFFU >> 8 * (WIDEST - width)
    cdef size_t needed = rows * depths.row_size + WIDEST
    if needed > depths.capacity:
        free(depths.counts)
        depths.counts, depths.capacity = <uint8_t*>calloc(needed, 1), 0
        if depths.counts == NULL:
            with gil:
                raise MemoryError
        depths.capacity = needed
    return 0


cdef inline uint8_t* place_of(const Depths* depths, int kind, Py_ssize_t row, int strand) noexcept nogil:
    return depths.counts + row * depths.row_size + (2 * kind + strand) * depths.width


cdef inline uint32_t reads_at(const Depths* depths, int kind, Py_ssize_t row, int strand) noexcept nogil:
    cdef uint32_t word
    memcpy(&word, place_of(depths, kind, row, strand), WIDEST)
    return word & depths.mask


cdef inline uint32_t on_both_strands(const Depths* depths, int kind, Py_ssize_t row) noexcept nogil:
    return reads_at(depths, kind, row, 0) + reads_at(depths, kind, row, 1)


cdef inline uint32_t depth_at(const Depths* depths, Py_ssize_t row, int strand) noexcept nogil:
    return reads_at(depths, COVER, row, strand) - reads_at(depths, DROPPED, row, strand)


cdef inline uint32_t full_depth(const Depths* depths, Py_ssize_t row) noexcept nogil:
    return depth_at(depths, row, 0) + depth_at(depths, row, 1)


cdef inline void add_reads(Depths* depths, int kind, Py_ssize_t row, int strand, uint32_t reads) noexcept nogil:
    """The sum must fit the width."""
    cdef uint8_t* place = place_of(depths, kind, row, strand)
    cdef uint32_t word
    memcpy(&word, place, WIDEST)
    word += reads
    memcpy(place, &word, WIDEST)


cdef inline size_t width_for(uint32_t most) noexcept nogil:
    return 1 if most <= 0xFF else 2 if most <= 0xFFFF else WIDEST


cdef inline void copy_narrowed(uint8_t* out, size_t width, const uint32_t* counts, size_t size) noexcept nogil:
    cdef size_t i
    if width == 1:
        for i in range(size):
            out[i] = counts[i]
    elif width == 2:
        for i in range(size):
            (<uint16_t*>out)[i] = counts[i]
    else:
        memcpy(out, counts, size * WIDEST)
