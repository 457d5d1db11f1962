cimport cython
from libc.stdint cimport int32_t, uint64_t

from ebcore.alleles._haplotypes cimport Replacement
from ebcore.alleles._indels cimport Indels
from ebcore.counts._pileup cimport Difference, PileupCounts, PoolCounts, ReadToRealign

cdef enum:
    MAX_COMPONENTS = 16

cdef struct Component:
    int32_t row
    int32_t indel  # its index, or -1 for a wrong base
    int32_t base

# What most reads of an indel show around it, where that is more than the indel.
cdef struct ComplexAllele:
    Replacement whole
    Component components[MAX_COMPONENTS]
    int32_t count

# A run of differences in one read.
cdef struct Run:
    const PoolCounts* pool
    const ReadToRealign* read
    int32_t first  # of the read's differences
    int32_t end
    uint64_t key   # a hash of them; 0 for a lone gap, or for a run that cannot be a complex allele

cdef struct Ballot:
    Run leader
    int32_t lead
    int32_t votes


@cython.final
cdef class ComplexAlleles:
    cdef PileupCounts pileup
    cdef Indels indels
    cdef Ballot* ballots  # by indel
    cdef ComplexAllele* items
    cdef size_t count, capacity
    cdef int32_t[::1] places  # by indel: in `items`, plus one

    cdef int find(self) except -1 nogil
    cdef void poll(self, bint is_recount) noexcept nogil
    cdef Run run_around(self, const PoolCounts* pool, const ReadToRealign* read, int own) noexcept nogil
    cdef int add(self, int32_t index, const Run* run) except -1 nogil
    cdef const ComplexAllele* of(self, int32_t index) noexcept nogil
    cdef int length_before(self, const ComplexAllele* complex_allele, int32_t index, int step) noexcept nogil


cdef bint is_component(
    const ComplexAllele* complex_allele, const PoolCounts* pool, const Difference* found
) noexcept nogil
cdef bint has_component(const ComplexAllele* complex_allele, int32_t indel) noexcept nogil
