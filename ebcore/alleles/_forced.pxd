cimport cython
from libc.stdint cimport int64_t, uint32_t

from ebcore.alleles._tally cimport Difference, Gap, Suspect, Tally

cdef enum:  # in matching bases; these are bwa's defaults, and minimap2's for short reads are much the same
    MISMATCH_COST = 4
    GAP_COST = 6  # and one for each of its bases
    CLIP_COST = 5

# The reads of an SNV, in all pools.
cdef struct Support:
    int64_t reads
    int64_t forced
    int64_t sound  # neither forced nor near their end


cdef void mark_forced_end(Suspect* read, const Difference* found, Gap* gaps, int side) noexcept nogil


@cython.final
cdef class ForcedEnds:
    cdef Tally tally
    cdef Support* supports  # of the SNVs with a forced read
    cdef size_t count, room
    cdef uint32_t[::1] places  # by slot: in `supports`, plus one

    cdef int add_forced_reads(self, Py_ssize_t pool) except -1 nogil
    cdef Support* support_of(self, uint32_t slot) except NULL nogil
    cdef void add_all_reads(self, Py_ssize_t pool) noexcept nogil
    cdef bint doubts(self, const Suspect* read, const Difference* base) noexcept nogil
