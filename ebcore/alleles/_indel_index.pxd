cimport cython
from libc.stdint cimport int32_t, uint8_t, uint16_t, uint32_t
from libc.stdlib cimport abs

from ebcore.alleles._indels cimport Indel, Indels
from ebcore.counts._pileup cimport PileupCounts

cdef enum:
    LEFT = 0
    RIGHT = 1
    BY_ROW = 2
    MAX_COMPONENT_RATIO = 4       # a component is at least a quarter of the whole
    # A gap this long is seldom an error, so one read makes it a candidate; and it may come in components.
    INFORMATIVE_LENGTH = 4
    SURROUNDINGS = 16  # bases; a gap farther from an indel is no component of it
    VERY_LONG = 32   # from this length on, most reads err within an indel, and that may move it along its repeat


@cython.final
cdef class IndelIndex:
    cdef PileupCounts pileup
    cdef Indels indels
    # Lists of the candidates, by their parting row towards the left and the right; and of the telling ones, by row.
    cdef int32_t[:, ::1] heads, links  # an index plus one, or 0
    cdef int32_t[:, ::1] next_listed   # by side and row: the first from there on that has a list
    cdef uint8_t[::1] min_component  # by row: the shortest gap that could be a component of a candidate nearby, or 0
    cdef uint16_t[::1] farthest    # and how far to the left such a candidate may lie
    cdef uint32_t[::1] lone_insertions  # by row: the very long insertions that have one read each

    cdef void find(self) noexcept nogil


cdef inline int shared_bases(const Indel* indel) noexcept nogil:
    """After the indel's row, in both haplotypes."""
    return indel.repeat_length + min(indel.length, 0)


cdef inline int parting_row(const Indel* indel, int side) noexcept nogil:
    """The first row at which a carrier's read differs from the reference, going towards that side."""
    return indel.row + shared_bases(indel) + 1 if side == RIGHT else indel.row - min(indel.length, 0)


cdef inline int last_component_row(const Indel* indel) noexcept nogil:
    """A long insertion may double the bases that follow it, and can then be written anywhere among them."""
    return indel.row + (indel.length if indel.length >= VERY_LONG else 0) + SURROUNDINGS


cdef inline bint outranks(const Indel* one, const Indel* other) noexcept nogil:
    if one.reads != other.reads:
        return one.reads > other.reads
    return abs(one.length) > abs(other.length) if abs(one.length) != abs(other.length) else one.key < other.key
