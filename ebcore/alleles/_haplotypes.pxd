cimport cython
from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t, uint64_t

from ebcore.alleles._alignment cimport Text
from ebcore.alleles._indels cimport Indels
from ebcore.counts._pileup cimport Difference, Gap, PileupCounts, adjoin

cpdef enum:
    WINNING_MARGIN = 1  # the cost by which a haplotype must beat all else to get a read: odds of four to one
    MIN_READS = 3       # that propose a complex allele or a breakend; two may be copies of one molecule

cdef enum:
    LEFT = 0
    RIGHT = 1
    MAX_COMPONENTS = 16  # of a run; on noisy reads, differences follow one another without end
    BUCKET_BITS = 4      # the index has a list for each 16 rows

cdef struct Component:
    int32_t row
    int32_t indel  # its index, or -1 for a wrong base
    int32_t base

cdef struct Support:
    uint32_t reads
    uint32_t anchored  # those that go on well beyond the change, on both sides

# The reference, with other bases in the place of the `deleted` ones that follow `row`. Pairs are LEFT and RIGHT.
cdef struct Haplotype:
    int32_t row
    int32_t deleted
    int32_t inserted
    uint32_t bases        # where the inserted ones start in the list of all
    uint32_t components   # the same
    int32_t component_count  # none for a breakend
    int32_t parting[2]    # going towards that side, the first row on which a carrier's read differs
    int32_t zone[2][2]    # and the first and last row on which an aligner may begin to show that
    uint8_t is_known[2]   # a breakend is known only going towards one side
    uint8_t is_from_clips
    Support support
    uint64_t key          # a hash of it, which breaks ties
    float cost            # of being as rare as it is


@cython.final
cdef class Haplotypes:
    cdef PileupCounts pileup
    cdef Indels indels
    cdef Haplotype* items
    cdef uint8_t* bases
    cdef Component* components
    cdef size_t count, capacity, base_count, base_capacity, component_count, component_capacity
    cdef double[::1] cover       # by row: the reads of all pools
    cdef int64_t[::1] starts     # by bucket and side: where its list starts in `listed`
    cdef int32_t[::1] listed     # the haplotypes whose zone is near each bucket, the commonest first
    cdef int32_t[::1] near       # those that `find_near` found last

    cdef Haplotype* add(self, int row, int deleted, const uint8_t* bases, int size, Support support) except NULL nogil
    cdef Haplotype* add_run(
        self, const Gap* gaps, const Difference* found, int count, Support support
    ) except? NULL nogil
    cdef int index(self) except -1
    cdef int32_t explainer_of(self, int32_t index) noexcept nogil
    cdef int find_near(self, int side, int first, int last, double max_cost) noexcept nogil
    cdef double rarity(self, int first, int last, int flank, Support support) noexcept nogil
    cdef inline double cover_at(self, int home, int row) noexcept nogil
    cdef void sequence(self, const Haplotype* haplotype, int anchor, int side, int size, Text* out) noexcept nogil


cdef bint outranks(const Haplotype* one, const Haplotype* other) noexcept nogil
cdef int gap_cost(int length) noexcept nogil
cdef uint64_t key_of_run(Indels indels, const Gap* gaps, const Difference* found, int count) noexcept nogil


cdef inline int run_length(const Gap* gaps, const Difference* found, int count) noexcept nogil:
    """A run is the differences, from the first of these, that lie too close for an aligner to anchor between them."""
    cdef int length = 1
    while length < min(count, MAX_COMPONENTS) and adjoin(gaps, &found[length - 1]):
        length += 1
    return length
