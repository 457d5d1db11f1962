from libc.stdint cimport int8_t, int32_t, uint8_t, uint32_t

from ebcore.alleles._layout cimport ALT, Allele
from ebcore.outputs._buffer cimport Buffer


cdef class BlockView:
    cdef object keep_alive
    cdef const Allele* alleles
    cdef Py_ssize_t size, pools
    cdef int longest  # indel
    cdef const uint32_t[:, :, :, ::1] counts
    cdef const double[::1] scores, qvalues
    cdef const uint8_t[::1] verdicts
    cdef const float[:, :, ::1] frequency
    cdef const int32_t[:, ::1] carriers
    cdef const float[:, ::1] doubt
    cdef const int8_t[:, ::1] state
    cdef const char** contig_names  # by row
    cdef const char* filters[8]     # by verdict
    cdef Buffer out

    cdef int start_line(self, Py_ssize_t row, Py_ssize_t items) except -1 nogil
    cdef void put_filter(self, Py_ssize_t row) noexcept nogil
    cdef bytes text(self)


cdef inline uint32_t alt_reads(BlockView block, Py_ssize_t row, Py_ssize_t pool, int strand) noexcept nogil:
    cdef const uint32_t* reads = &block.counts[row, pool, strand, ALT]
    return reads[0] + reads[1] + reads[2] + reads[3]


cdef inline uint32_t both_strands(BlockView block, Py_ssize_t row, Py_ssize_t pool, int field) noexcept nogil:
    return block.counts[row, pool, 0, field] + block.counts[row, pool, 1, field]
