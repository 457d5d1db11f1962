cimport cython
from libc.stdint cimport int32_t, int64_t, uint8_t, uint16_t

from ebcore.inputs.bam._htslib cimport bam1_t

cdef enum:
    MAX_RESCUED_LENGTH = 512  # bases; no sequencer pairs longer reads
    SEED_TABLE_SIZE = 8 * MAX_RESCUED_LENGTH  # so that most are empty

# A read's bases from `first` up to `end`. Base i lies on the window's base i + `diagonal`.
cdef struct Placement:
    int score
    int first
    int end
    int diagonal


@cython.final
cdef class MateRescue:
    cdef bam1_t* read  # the latest to be placed
    cdef int64_t end   # and its end on the reference
    cdef const uint8_t* window
    cdef int size, window_size
    cdef uint8_t[MAX_RESCUED_LENGTH] bases, qualities
    cdef int32_t[MAX_RESCUED_LENGTH] seeds  # by their last base
    cdef uint16_t[SEED_TABLE_SIZE] table      # by hash: the last base of a seed, or 0

    cdef int place(
        self, const bam1_t* lost, const bam1_t* mate, int64_t mate_end, const uint8_t* reference, int64_t start,
        int64_t end,
    ) except -1 nogil
    cdef void orient(self, const bam1_t* lost, bint is_turned) noexcept nogil
    cdef int find_diagonals(self, int* diagonals) noexcept nogil
    cdef bint matches(self, int i, int diagonal) noexcept nogil
    cdef Placement best_stretch(self, int diagonal) noexcept nogil
    cdef int wrong_bases(self, const Placement* placed, int diagonal) noexcept nogil
    cdef int format_record(self, const bam1_t* lost, const Placement* placed) except -1 nogil
