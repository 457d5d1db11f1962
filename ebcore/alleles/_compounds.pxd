cimport cython
from libc.stdint cimport int32_t, uint64_t

from ebcore.alleles._haplotypes cimport Replacement
from ebcore.alleles._indels cimport Indels
from ebcore.alleles._tally cimport Difference, PoolCounts, Suspect, Tally

cdef enum:
    MOST_PIECES = 16

cdef struct Piece:
    int32_t row
    int32_t indel  # its index, or -1 for a wrong base
    int32_t base

# What most reads of an indel show around it, where that is more than the indel.
cdef struct Compound:
    Replacement whole
    Piece pieces[MOST_PIECES]
    int32_t count

# A run of differences in one read.
cdef struct Run:
    const PoolCounts* pool
    const Suspect* read
    int32_t first  # of the read's differences
    int32_t end
    uint64_t key   # a hash of them; 0 for a lone gap, or for a run that cannot be a compound

cdef struct Ballot:
    Run leader
    int32_t lead
    int32_t votes


@cython.final
cdef class Compounds:
    cdef Tally tally
    cdef Indels indels
    cdef Ballot* ballots  # by indel
    cdef Compound* items
    cdef size_t count, room
    cdef int32_t[::1] places  # by indel: in `items`, plus one

    cdef int find(self) except -1 nogil
    cdef void poll(self, bint is_recount) noexcept nogil
    cdef Run run_around(self, const PoolCounts* pool, const Suspect* read, int own) noexcept nogil
    cdef int add(self, int32_t index, const Run* run) except -1 nogil
    cdef const Compound* of(self, int32_t index) noexcept nogil
    cdef int length_before(self, const Compound* compound, int32_t index, int step) noexcept nogil


cdef bint is_piece(const Compound* compound, const PoolCounts* pool, const Difference* found) noexcept nogil
cdef bint has_piece(const Compound* compound, int32_t indel) noexcept nogil
