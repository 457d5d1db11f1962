"""PoPoolation2's sync format: A:T:C:G:N:deleted for each pool, without strands or qualities."""

from libc.stdint cimport int64_t, uint8_t
from libc.string cimport memcmp

from ebcore.alleles._tally cimport NO_QUALITY
from ebcore.inputs.text._rows cimport DELETED, MOST_READS, Column, Field, RowParser, quoted, whole_number

from ebcore.inputs.text._rows import Malformed

cdef int[6] BASE_OF_COUNT = [0, 3, 1, 2, -1, DELETED]


cdef class SyncParser(RowParser):
    def __cinit__(self):
        self.spaces_separate = True

    cdef int parse_pools(self) except -1 nogil:
        cdef Field cell
        cdef Py_ssize_t pool
        for pool in range(self.tally.pools):
            if not self.next_field(&cell):
                with gil:
                    raise Malformed(
                        f"it has {pool} pools where the first line has {self.tally.pools}; the file may be cut short"
                    )
            if not (is_masked(cell) or read_cell(cell, &self.columns[pool])):
                with gil:
                    raise Malformed(
                        f"pool {pool + 1} has {quoted(cell)}; a cell is six whole numbers such as 0:7:0:1:0:0, "
                        f"which add up to {MOST_READS:,} at most"
                    )
        return 0


cdef inline bint is_masked(Field cell) noexcept nogil:
    if cell.size == 1:
        return cell.start[0] == c"-"  # a pool whose own pileup lacked the site
    return cell.size == 11 and memcmp(cell.start, b".:.:.:.:.:.", 11) == 0


cdef inline bint read_cell(Field cell, Column* column) noexcept nogil:
    cdef const uint8_t* end = cell.start + cell.size
    cdef const uint8_t* start = cell.start
    cdef const uint8_t* stop
    cdef int64_t reads, total = 0
    cdef int i
    for i in range(6):
        stop = start
        while stop < end and stop[0] != c":":
            stop += 1
        reads = whole_number(start, stop - start)
        total += reads
        if reads < 0 or total > MOST_READS or (stop == end) != (i == 5):
            return False
        if BASE_OF_COUNT[i] < 0:
            column.dropped[0] = reads
        else:
            column.reads[BASE_OF_COUNT[i]][0][NO_QUALITY] = reads
        start = stop + 1
    return True
