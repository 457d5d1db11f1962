from libc.stdint cimport int32_t, int64_t, uint32_t

from ebcore.inputs.text._rows cimport Field

cdef struct Row:
    int64_t position
    int64_t contig  # its index in `contigs`
    int64_t text_start
    int64_t text_end
    int64_t line
    int64_t allele_hash


cdef class LineParser:
    cdef const int32_t[::1] pool_of_column
    cdef Py_ssize_t pools, size
    cdef Row* rows
    cdef uint32_t* counts  # rows x (alt, depth) x pools
    cdef char* allele_text  # of each row: REF, a tab and ALT
    cdef size_t row_capacity, count_capacity, text_capacity, text_size
    cdef Field contig
    cdef int64_t position, contig_count
    cdef readonly list contigs  # one for each run of lines
    cdef readonly int64_t line

    cdef int parse_line(self, Field line) except -1 nogil
    cdef int move_to(self, Field contig, Field position, int64_t first_position) except -1 nogil
    cdef int refuse_width(self, bint is_short) except -1 nogil
    cdef uint32_t* add_row(self, Field ref, Field alt) except NULL nogil
    cdef uint32_t* counts_of(self, Py_ssize_t row) noexcept nogil
