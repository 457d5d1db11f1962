# One pool of a sync file: its reads of A, T, C, G, N and deletions, with colons between them.

from libc.stdint cimport int64_t, uint8_t, uint32_t
from libc.string cimport memcmp, memset

from ebcore.counts._pileup cimport MAX_DEPTH
from ebcore.inputs.text._rows cimport Field, quoted


cdef inline bint read_sync_cell(Field cell, uint32_t* reads) noexcept nogil:
    """False if it is malformed."""
    cdef int64_t value = 0, total = 0
    cdef Py_ssize_t i, place = 0, digits = 0
    cdef uint8_t letter
    memset(reads, 0, 6 * sizeof(uint32_t))
    if cell.size == 1 or (cell.size == 11 and memcmp(cell.start, b".:.:.:.:.:.", 11) == 0):  # masked
        return cell.size > 1 or cell.start[0] == c"-"  # a pool whose own pileup lacked the site
    for i in range(cell.size + 1):
        letter = cell.start[i] if i < cell.size else c":"
        if c"0" <= letter <= c"9" and total + value <= MAX_DEPTH:
            value, digits = 10 * value + letter - c"0", digits + 1
        elif letter == c":" and digits and place < 6 and total + value <= MAX_DEPTH:
            reads[place] = value
            total, value, digits, place = total + value, 0, 0, place + 1
        else:
            return False
    return place == 6


cdef inline str bad_sync_cell(Py_ssize_t pool, Field cell):
    return (
        f"pool {pool + 1} has {quoted(cell)}; a cell is six whole numbers such as 0:7:0:1:0:0, "
        f"which add up to {MAX_DEPTH:,} at most"
    )
