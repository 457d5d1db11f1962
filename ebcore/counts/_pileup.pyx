"""The counts of a chunk in all pools, which every input fills.

A row is one reference base. Depths are dense. Differences from the reference are rare, so they are kept as lists.
Each pool has arrays of its own, so that threads can fill different pools at once.
"""

from libc.stdlib cimport calloc, free
from libc.string cimport memmove, memset

from ebcore.counts._depths cimport PRIMED_KINDS, UNPRIMED_KINDS, WIDEST, full_depth, lay_out
from ebcore.counts._packed_bases cimport free_bases

import numpy as np


cdef void* address(array):
    cdef size_t pointer = array.ctypes.data
    return <void*>pointer


cdef class PileupCounts:
    def __cinit__(self, Py_ssize_t pools, Py_ssize_t capacity, bint has_primers=False):
        if pools < 1 or not 0 < capacity < 1 << 28:
            raise ValueError("a pileup needs a pool, and fewer than 2^28 rows")
        self.counts = <PoolCounts*>calloc(pools, sizeof(PoolCounts))
        if self.counts == NULL:
            raise MemoryError
        self.pools, self.capacity, self.has_primers = pools, capacity, has_primers
        # The spare row takes the step down of a read that ends on the last one.
        self.contigs = np.zeros(capacity + 1, np.int32)
        self.positions = np.zeros(capacity + 1, np.int64)
        self.reference = np.zeros(capacity + 1, np.uint8)
        self.tested = np.zeros(capacity + 1, np.uint8)
        self.placement_array = np.zeros((capacity + 1, PLACEMENTS), np.uint32)
        self.contig = <int32_t*>address(self.contigs)
        self.position = <int64_t*>address(self.positions)
        self.base = <uint8_t*>address(self.reference)
        self.is_tested = <uint8_t*>address(self.tested)
        self.placements = <uint32_t*>address(self.placement_array)
        cdef Py_ssize_t pool
        for pool in range(pools):
            self.counts[pool].depths.kinds = PRIMED_KINDS if has_primers else UNPRIMED_KINDS
            lay_out(&self.counts[pool].depths, capacity + 1, 1)

    def __dealloc__(self):
        cdef Py_ssize_t pool
        for pool in range(self.pools):
            free(self.counts[pool].depths.counts)
            free(self.counts[pool].cells)
            drop_gaps(&self.counts[pool], self.counts[pool].gap_count)
            free(self.counts[pool].gaps)
            free(self.counts[pool].links)
            free(self.counts[pool].reads_to_realign.items)
            free(self.counts[pool].reads_to_realign.differences)
            free(self.counts[pool].reads_to_realign.clipped)
        free(self.counts)

    def depths(self, Py_ssize_t pool):
        """By row."""
        result = np.empty(self.rows, np.int64)
        cdef int64_t[::1] out = result
        cdef Py_ssize_t row
        for row in range(self.rows):
            out[row] = full_depth(&self.counts[pool].depths, row)
        return result

    def reads_by_fit(self):
        """Pools x 2: the reads that do not stop at the edge of a primer, and those that do."""
        return np.array([self.counts[pool].reads_by_fit for pool in range(self.pools)], np.int64)

    def reads_by_copy(self):
        """Pools x 2: the reads that stand for a molecule, and their duplicates, marked or not."""
        return np.array([self.counts[pool].reads_by_copy for pool in range(self.pools)], np.int64)

    def links(self, Py_ssize_t pool):
        """Links x (window, allele index)."""
        cdef const PoolCounts* counts = &self.counts[pool]
        if not counts.link_count:
            return np.zeros((0, 2), np.uint64)
        return np.array(<uint64_t[:counts.link_count, :2]><uint64_t*>counts.links)

    def reference_reads(self):
        """Rows x pools x 2: the reads that show the reference, and those that lack the base."""
        result = np.zeros((self.rows, self.pools, 2), np.uint32)
        cdef uint32_t[:, :, ::1] reads = result
        cdef Py_ssize_t pool, row
        cdef size_t i
        cdef const Cell* cell
        cdef uint32_t count
        with nogil:
            for pool in range(self.pools):
                for row in range(self.rows):
                    reads[row, pool, 0] = full_depth(&self.counts[pool].depths, row)
                for i in range(self.counts[pool].cell_count):
                    cell = &self.counts[pool].cells[i]
                    row, count = cell.allele_index >> 2, cell_reads(cell)
                    reads[row, pool, 0] -= min(count, reads[row, pool, 0])
                    reads[row, pool, 1] += count * (cell.allele_index & 3 == self.base[row])
        return result

    def keep_last(self, Py_ssize_t kept):
        """Forget all but the last rows. If any are kept, the pileup must have been filled row by row."""
        kept = min(kept, self.rows)
        cdef Py_ssize_t pool
        with nogil:
            shift_rows(self.contig, sizeof(int32_t), self.rows, kept)
            shift_rows(self.position, sizeof(int64_t), self.rows, kept)
            shift_rows(self.base, 1, self.rows, kept)
            shift_rows(self.is_tested, 1, self.rows, kept)
            shift_rows(self.placements, PLACEMENTS * sizeof(uint32_t), self.rows, kept)
            for pool in range(self.pools):
                shift_rows(self.counts[pool].depths.counts, self.counts[pool].depths.row_size, self.rows, kept)
                self.forget_lists(pool, kept)
        self.rows = kept

    def reuse(self, Py_ssize_t rows):
        """Start afresh with so many rows. Whoever counts a pool must replace its depths and clear its lists."""
        if not 0 <= rows <= self.capacity:
            raise ValueError("the rows do not fit the pileup")
        self.rows = rows
        self.placement_array[:rows + 1] = self.reference[rows] = self.tested[rows] = 0

    cdef int widen(self) except -1:
        """For a new pileup that is filled row by row, when no one knows yet how deep it will be."""
        cdef Py_ssize_t pool
        for pool in range(self.pools):
            lay_out(&self.counts[pool].depths, self.capacity + 1, WIDEST)
        return 0

    cdef void forget_lists(self, Py_ssize_t pool, Py_ssize_t kept) noexcept nogil:
        cdef PoolCounts* counts = &self.counts[pool]
        counts.reads_to_realign.count = 0
        counts.reads_to_realign.difference_count = counts.reads_to_realign.clipped_count = 0
        counts.reads_by_fit[0] = counts.reads_by_fit[1] = counts.link_count = 0
        counts.reads_by_copy[0] = counts.reads_by_copy[1] = 0
        memset(counts.qualities, 0, sizeof(counts.qualities))
        if kept:
            shift_lists(counts, self.rows - kept)
        else:
            counts.cell_count = 0
            drop_gaps(counts, counts.gap_count)


cdef void shift_rows(void* array, size_t row_bytes, Py_ssize_t rows, Py_ssize_t kept) noexcept nogil:
    """Move the last rows to the front, and clear the others and the spare one after them."""
    memmove(array, <char*>array + (rows - kept) * row_bytes, kept * row_bytes)
    memset(<char*>array + kept * row_bytes, 0, (rows + 1 - kept) * row_bytes)


cdef void shift_lists(PoolCounts* pool, Py_ssize_t shift) noexcept nogil:
    cdef size_t i, gone = 0
    while gone < pool.cell_count and pool.cells[gone].allele_index < 4 * shift:
        gone += 1
    pool.cell_count -= gone
    if gone:
        memmove(pool.cells, pool.cells + gone, pool.cell_count * sizeof(Cell))
    for i in range(pool.cell_count):
        pool.cells[i].allele_index -= 4 * shift

    gone = 0
    while gone < pool.gap_count and pool.gaps[gone].row < shift:
        gone += 1
    drop_gaps(pool, gone)
    for i in range(pool.gap_count):
        pool.gaps[i].row -= shift
        pool.gaps[i].first = max(pool.gaps[i].first - shift, -1)
        pool.gaps[i].last -= shift


cdef void drop_gaps(PoolCounts* pool, size_t gone) noexcept nogil:
    """Forget the first gaps."""
    cdef size_t i
    for i in range(gone):
        free_bases(pool.gaps[i].bases, pool.gaps[i].length)
    pool.gap_count -= gone
    if gone:
        memmove(pool.gaps, pool.gaps + gone, pool.gap_count * sizeof(Gap))
