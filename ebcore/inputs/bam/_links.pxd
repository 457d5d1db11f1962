# Notes which wrong bases share a read, for --mnv.

from libc.stdint cimport int64_t, uint64_t

from ebcore.counts._pileup cimport GAP, LINK_DISTANCE, UNSEEN, Difference, Link, PoolCounts, ensure_capacity


cdef inline int note_link(
    PoolCounts* pool, const Difference* found, size_t count, size_t own, int64_t first, int64_t last
) except -1 nogil:
    """`found` are the differences of a stretch from row `first` to `last`. Nothing is linked across a gap."""
    cdef int64_t row, centre = found[own].row, start = centre - LINK_DISTANCE
    cdef uint64_t window = 0
    cdef Py_ssize_t i = own - 1
    while i >= 0 and found[i].base != GAP and found[i].row >= start:
        window |= <uint64_t>(found[i].base + 1) << 4 * (found[i].row - start)
        i -= 1
    if i >= 0 and found[i].base == GAP:
        first = found[i].row + 1 - min(pool.gaps[found[i].index].length, 0)
    i = own + 1
    while i < <Py_ssize_t>count and found[i].base != GAP and found[i].row <= centre + LINK_DISTANCE:
        window |= <uint64_t>(found[i].base + 1) << 4 * (found[i].row - start)
        i += 1
    if i < <Py_ssize_t>count and found[i].base == GAP:
        last = found[i].row
    for row in range(start, centre + LINK_DISTANCE + 1):
        if not first <= row <= last and row != centre:
            window |= <uint64_t>UNSEEN << 4 * (row - start)
    if window:
        ensure_capacity(<void**>&pool.links, &pool.link_capacity, pool.link_count + 1, sizeof(Link))
        pool.links[pool.link_count] = Link(window, 4 * centre + found[own].base)
        pool.link_count += 1
    return 0
