from libc.stdint cimport int64_t, uint8_t, uint32_t

from ebcore.counts._pileup cimport QUALITY_CLASSES, PileupCounts

cdef enum:
    DELETED = 4

# One pool on the line being read. It waits here because the reference base may have to be chosen from the counts.
cdef struct Column:
    uint32_t reads[DELETED + 1][2][QUALITY_CLASSES]
    uint32_t dropped[2]

cdef struct Field:
    const uint8_t* start
    Py_ssize_t size


cdef class RowParser:
    cdef PileupCounts pileup
    cdef object start_contig, fetch_reference
    cdef Column* columns
    cdef const uint8_t* cursor  # NULL after the line's last field
    cdef const uint8_t* line_end
    cdef bint spaces_separate, has_indel_lines
    cdef bytes contig_name
    cdef const char* name
    cdef Py_ssize_t name_size
    cdef int contig
    cdef int64_t position, contig_length
    cdef bint follows_on         # this line is the base after the last one
    cdef int stated_base         # in the line's third column
    cdef const uint8_t[::1] window  # of the FASTA
    cdef int64_t window_start
    cdef bint has_fasta
    cdef const uint8_t[::1] is_absent  # by pool: it lacks this contig, so its reads are strays
    cdef public bint is_at_border      # the next line must go into an empty pileup
    cdef readonly int64_t line, rows_seen, guessed_bases, disputed_bases

    cdef int parse_line(self) except -1 nogil
    cdef int parse_comment(self) except -1 nogil
    cdef int parse_pools(self) except -1 nogil
    cdef int change_contig(self, Field name) except -1 nogil
    cdef int commit_row(self) except -1 nogil
    cdef int fasta_base(self, int64_t position) except -1 nogil
    cdef bint next_field(self, Field* field) noexcept nogil


cdef int base_code(uint8_t letter) noexcept nogil
cdef int64_t whole_number(const uint8_t* start, Py_ssize_t size) noexcept nogil
cdef str quoted(Field field)
