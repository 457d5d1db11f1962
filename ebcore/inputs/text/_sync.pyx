"""PoPoolation2's sync format: A:T:C:G:N:deleted for each pool, without strands or qualities."""

from libc.stdint cimport uint32_t

from ebcore.counts._pileup cimport NO_QUALITY
from ebcore.inputs.text._rows cimport DELETED, Field, RowParser
from ebcore.inputs.text._sync_cell cimport bad_sync_cell, read_sync_cell

import numpy as np

from ebcore.inputs.text._rows import Malformed

cdef int[6] BASE_OF_COUNT = [0, 3, 1, 2, -1, DELETED]


cdef class SyncParser(RowParser):
    cdef object order_of_header
    cdef const Py_ssize_t[::1] pool_of_column

    def __init__(self, pileup, start_contig, fetch_reference, order_of_header):
        """`order_of_header(comment)` gives each column's pool from that line on, or None if it is no header."""
        super().__init__(pileup, start_contig, fetch_reference)
        self.spaces_separate, self.order_of_header = True, order_of_header
        self.pool_of_column = np.arange(pileup.pools, dtype=np.intp)

    cdef int parse_comment(self) except -1 nogil:
        with gil:
            order = self.order_of_header(self.cursor[:self.line_end - self.cursor])
            if order is not None:
                self.pool_of_column = np.array(order, np.intp)
        return 0

    cdef int parse_pools(self) except -1 nogil:
        cdef Field cell
        cdef Py_ssize_t column, pool, i
        cdef uint32_t[6] reads
        for column in range(self.pileup.pools):
            pool = self.pool_of_column[column]
            if not self.next_field(&cell):
                with gil:
                    raise Malformed(
                        f"it has {column} pools where the first line has {self.pileup.pools}; the file may be cut short"
                    )
            if not read_sync_cell(cell, reads):
                with gil:
                    raise Malformed(bad_sync_cell(column, cell))
            if not self.is_absent[pool]:
                for i in range(6):
                    if BASE_OF_COUNT[i] < 0:
                        self.columns[pool].dropped[0] = reads[i]
                    else:
                        self.columns[pool].reads[BASE_OF_COUNT[i]][0][NO_QUALITY] = reads[i]
        return 0
