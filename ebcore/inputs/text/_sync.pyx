"""PoPoolation2's sync format: A:T:C:G:N:deleted for each pool, without strands or qualities."""

from libc.stdint cimport uint32_t

from ebcore.alleles._tally cimport NO_QUALITY
from ebcore.inputs.text._rows cimport DELETED, Field, RowParser
from ebcore.inputs.text._sync_cell cimport bad_sync_cell, read_sync_cell

from ebcore.inputs.text._rows import Malformed

cdef int[6] BASE_OF_COUNT = [0, 3, 1, 2, -1, DELETED]


cdef class SyncParser(RowParser):
    def __cinit__(self):
        self.spaces_separate = True

    cdef int parse_pools(self) except -1 nogil:
        cdef Field cell
        cdef Py_ssize_t pool, i
        cdef uint32_t[6] reads
        for pool in range(self.tally.pools):
            if not self.next_field(&cell):
                with gil:
                    raise Malformed(
                        f"it has {pool} pools where the first line has {self.tally.pools}; the file may be cut short"
                    )
            if not read_sync_cell(cell, reads):
                with gil:
                    raise Malformed(bad_sync_cell(pool, cell))
            for i in range(0 if self.is_absent[pool] else 6):
                if BASE_OF_COUNT[i] < 0:
                    self.columns[pool].dropped[0] = reads[i]
                else:
                    self.columns[pool].reads[BASE_OF_COUNT[i]][0][NO_QUALITY] = reads[i]
        return 0
