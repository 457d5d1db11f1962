cimport cython
from libc.stdint cimport int64_t, uint32_t

from ebcore.counts._pileup cimport Difference, Gap, PileupCounts, ReadToRealign

cdef enum:  # in matching bases; these are bwa's defaults, and minimap2's for short reads are much the same
    MISMATCH_COST = 4
    GAP_COST = 6  # and one for each of its bases
    CLIP_COST = 5

# The reads of an SNV, in all pools.
cdef struct Support:
    int64_t reads
    int64_t unclipped
    int64_t sound  # neither in an unclipped end nor near their end


cdef void find_unclipped_end(ReadToRealign* read, const Difference* found, Gap* gaps, int side) noexcept nogil


@cython.final
cdef class UnclippedEnds:
    cdef PileupCounts pileup
    cdef Support* supports  # of the SNVs with a read in an unclipped end
    cdef size_t count, capacity
    cdef uint32_t[::1] places  # by allele index: in `supports`, plus one

    cdef int add_unclipped_reads(self, Py_ssize_t pool) except -1 nogil
    cdef Support* support_of(self, uint32_t allele_index) except NULL nogil
    cdef void add_all_reads(self, Py_ssize_t pool) noexcept nogil
    cdef bint doubts(self, const ReadToRealign* read, const Difference* base) noexcept nogil
