from libc.stdint cimport int16_t, int32_t, uint8_t, uint32_t, uint64_t

from ebcore.counts._pileup cimport Gap, PileupCounts, PoolCounts

cdef enum:
    FLANK = 3            # with fewer bases beyond the repeat, aligners write a mismatch in place of the gap
    MAX_UNIT_LENGTH = 4     # of a tandem repeat; longer units seldom stutter
    PARTNER_FOLD = 2     # the reads of two alleles of one haplotype differ by no more
    FIRST_TANDEM = 8
    LOST_BASE = 2        # the shape of a deletion of one unit, which outside repeats is one base

# The rows that a read must cover, to count for or against an indel.
cdef struct Span:
    int32_t first
    int32_t last
    int32_t primed_first  # suffices for a read whose primer lies just before: the indel then fits outside the primer
    int32_t primed_last   # the same, and it is needed too where it lies beyond `last`

# A distinct, left-aligned indel.
cdef struct Indel:
    uint64_t bases[2]
    uint64_t key        # a hash of what it is, whatever the pileup that holds it
    int32_t row         # of the base before it
    Span span
    Span required_span     # the same, unless realignment lets less suffice
    uint32_t reads      # with its gap, in all pools
    uint32_t anchored_reads  # those that go on well beyond it and its run; only realignment counts them
    uint32_t next       # in its hash chain, plus one
    uint32_t cell       # the latest, plus one
    int16_t length
    int16_t repeat_length        # of the reference after `row` that repeats its bases
    int16_t unit        # the length of its repeat's unit
    uint8_t is_long_duplication  # see `shorten_required_span`
    uint8_t has_partner  # it mostly comes as part of a complex allele
    uint8_t leading
    uint8_t anchor      # the reference base that its VCF record carries
    uint8_t context


cdef class Indels:
    cdef PileupCounts pileup
    cdef Indel* items
    cdef size_t count, capacity
    cdef PoolCounts* pools  # their cells alone; an allele index is an index into `items`
    cdef Py_ssize_t pool_count
    cdef uint32_t* chains  # by hash: the first indel, plus one
    cdef size_t mask
    cdef uint8_t[::1] snv_has_partner  # by allele index, as `has_partner`; None without realignment

    cdef int collect(self) except -1 nogil
    cdef Py_ssize_t number_of(self, const Gap* gap) except -1 nogil
    cdef void shorten_required_span(self, Indel* indel) noexcept nogil
    cdef int normalise(self, const Gap* gap, Indel* indel) except -1 nogil


cdef int repeat_after(PileupCounts pileup, Py_ssize_t row, int* repeat_length) noexcept nogil
cdef Span span_of(PileupCounts pileup, Py_ssize_t row, Py_ssize_t repeat_length, Py_ssize_t deleted) noexcept nogil
cdef uint32_t spanning_reads(const PoolCounts* pool, const Span* span, int strand) noexcept nogil
