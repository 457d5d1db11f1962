from libc.stdint cimport int16_t, int32_t, int64_t, uint8_t, uint16_t, uint32_t, uint64_t
from libc.stdlib cimport realloc
from libc.string cimport memset

from ebcore.counts._depths cimport Depths


cdef extern from *:
    int lowest_bit "__builtin_ctzll"(uint64_t) noexcept nogil

cpdef enum:
    UNKNOWN_BASE = 4    # A, C, G and T are 0 to 3
    QUALITY_CLASSES = 4
    NO_QUALITY = 2      # the class of a base without a quality
    MAX_INDEL_LENGTH = 1000
    LONG_INDEL = 10     # from this length on, many reads that meet an indel cannot span it
    MAX_DEPTH = 1000000000  # reads of one pool, so that no 32-bit count can wrap
    MAX_REPEAT_EXCESS = 200  # an indel is not counted if its repeat is longer than itself by so much
    MAX_FRAGMENT_LENGTH = 800  # of a pair of reads; few longer ones form a cluster
    # That a tested row needs on each side: the longest indel with its repeat; from its far end, another such indel or
    # the mate that places an unmapped read; and the surroundings of both.
    MARGIN = 2 * MAX_INDEL_LENGTH + MAX_REPEAT_EXCESS + 112
    ANCHOR = 16         # matching bases, which place a read beyond doubt within a few thousand
    KEPT_CLIP = 64      # clipped bases; so many tell any two haplotypes apart
    GAP = 255           # in place of a base
    CROWDING = 32       # rows within which another difference crowds a wrong base; a gap, only if they `adjoin`
    END_ZONE = 10       # within this many bases of a read's end, aligners prefer mismatches to a gap
    GAP_ZONE = 24       # and within this many, they write short gaps in place of a long one

cpdef enum:  # read annotations: reasons to doubt what a read shows
    NEAR_END = 0       # the base is within END_ZONE of its end, or the gap within GAP_ZONE
    POORLY_PLACED = 1  # a middling mapping quality, or a mate in an odd place
    CROWDED = 2        # another difference from the reference lies nearby
    ANNOTATIONS = 3

cdef enum:  # reads over a row, in all pools together
    POOR_READS = 0      # counted, and POORLY_PLACED
    AMBIGUOUS_READS = 1  # fit elsewhere about as well, whether counted or not
    UNCOUNTED_READS = 2  # below the least mapping quality
    PLACEMENTS = 3

# The reads of one pool that show one allele.
cdef struct Cell:
    uint32_t allele_index  # row * 4 + base; the reference base's allele index holds the reads deleted there
    uint32_t reads[2][QUALITY_CLASSES]
    uint32_t annotations[ANNOTATIONS]
    int32_t gained[2]  # by strand: what realignment adds to the depth

# One insertion or deletion in one read, as the aligner wrote it.
cdef struct Gap:
    uint64_t bases[2]  # see _packed_bases.pxd; the pileup owns them
    int32_t row        # of the base before it
    int32_t first      # rows that the read covers; beyond them where the read may go on, or the contig ends
    int32_t last
    uint32_t earlier   # in a pileup: how far back in the list the read's previous gap is, or 0
    uint32_t indel     # the one that it counts for, plus one; or 0
    int16_t length     # negative for a deletion; 0 if it is too long to be counted
    uint8_t leading    # it comes before `row`, the first base of a contig
    uint8_t strand
    uint8_t primed_first  # a primer lies just before `first`
    uint8_t primed_last
    uint8_t annotations

# A wrong base or a gap in one read.
cdef struct Difference:
    int32_t row
    uint32_t index  # into the pool's gaps; or for a base, into its cells, plus one, and 0 if it does not count
    uint8_t base
    uint8_t quality
    uint8_t annotations

# An unbroken stretch of a read that an indel might explain better than its CIGAR does. Pairs are left and right.
cdef struct ReadToRealign:
    int32_t first
    int32_t last
    uint32_t differences  # the first, in the pool's list
    uint32_t count
    uint32_t fragment     # a hash of its name, which its mate shares; 0 for a read without a mate
    uint32_t clipped[2]   # where its clipped bases start in the pool's list, the innermost first
    uint16_t clip[2]      # how many the read has
    uint8_t is_end[2]     # the read itself ends there
    uint8_t is_spliced[2]  # an intron follows, and the bases beyond it stand as the clipped ones
    uint8_t strand
    uint8_t annotations

cdef struct ReadsToRealign:
    ReadToRealign* items
    Difference* differences
    uint8_t* clipped
    size_t count
    size_t capacity
    size_t difference_count
    size_t difference_capacity
    size_t clipped_count
    size_t clipped_capacity

cpdef enum:
    LINK_DISTANCE = 7
    UNSEEN = 5

# What a read shows around one of its wrong bases, unless that is all the reference.
cdef struct Link:
    # A hexadecimal digit for each row within LINK_DISTANCE: 0 for the reference, a base plus 1, or UNSEEN.
    uint64_t window
    uint64_t allele_index

cdef struct PoolCounts:
    Depths depths
    Cell* cells
    Gap* gaps
    ReadsToRealign reads_to_realign
    Link* links
    size_t link_count
    size_t link_capacity
    size_t cell_count
    size_t cell_capacity
    size_t gap_count
    size_t gap_capacity
    uint64_t qualities[QUALITY_CLASSES]  # a sample of the counted bases
    uint64_t reads_by_fit[2]             # those that do not stop at the edge of a primer, and those that do
    uint64_t reads_by_copy[2]            # those that stand for a molecule, and their duplicates


cdef class PileupCounts:
    cdef readonly Py_ssize_t pools, capacity
    cdef readonly bint has_primers
    cdef bint has_reads  # it was filled from alignments, which can be weighed again
    cdef public bint keeps_links
    cdef public Py_ssize_t rows
    cdef readonly object contigs, positions, reference, tested
    cdef object placement_array
    cdef int32_t* contig
    cdef int64_t* position
    cdef uint8_t* base
    cdef uint8_t* is_tested
    cdef uint32_t* placements  # row * PLACEMENTS + kind
    cdef PoolCounts* counts

    cdef int widen(self) except -1
    cdef void forget_lists(self, Py_ssize_t pool, Py_ssize_t kept) noexcept nogil


cdef inline int ensure_capacity(void** items, size_t* capacity, size_t needed, size_t size) except -1 nogil:
    cdef void* grown
    if needed > capacity[0]:
        grown = realloc(items[0], (2 * needed + 64) * size)
        if grown == NULL:
            with gil:
                raise MemoryError
        items[0] = grown
        capacity[0] = 2 * needed + 64
    return 0


cdef inline Cell* new_cell(PoolCounts* pool, uint32_t allele_index) except NULL nogil:
    ensure_capacity(<void**>&pool.cells, &pool.cell_capacity, pool.cell_count + 1, sizeof(Cell))
    cdef Cell* cell = &pool.cells[pool.cell_count]
    pool.cell_count += 1
    memset(cell, 0, sizeof(Cell))
    cell.allele_index = allele_index
    return cell


cdef inline int add_gap(PoolCounts* pool, const Gap* gap) except -1 nogil:
    ensure_capacity(<void**>&pool.gaps, &pool.gap_capacity, pool.gap_count + 1, sizeof(Gap))
    pool.gaps[pool.gap_count] = gap[0]
    pool.gap_count += 1
    return 0


cdef inline uint32_t strand_reads(const Cell* cell, int strand) noexcept nogil:
    return cell.reads[strand][0] + cell.reads[strand][1] + cell.reads[strand][2] + cell.reads[strand][3]


cdef inline uint32_t cell_reads(const Cell* cell) noexcept nogil:
    return strand_reads(cell, 0) + strand_reads(cell, 1)


cdef inline int32_t indel_of(const Gap* gaps, const Difference* found) noexcept nogil:
    """The index of the indel that a difference represents, or -1."""
    return <int32_t>gaps[found.index].indel - 1 if found.base == GAP else -1


cdef inline int last_row(const Gap* gaps, const Difference* found) noexcept nogil:
    return found.row - (min(gaps[found.index].length, 0) if found.base == GAP else 0)


cdef inline bint adjoin(const Gap* gaps, const Difference* found) noexcept nogil:
    """Whether a difference and the next are too close for an aligner to anchor between them."""
    return found[1].row - last_row(gaps, found) <= ANCHOR


cdef inline int quality_class(int quality) noexcept nogil:
    return (quality >= 20) + (quality >= 28) + (quality >= 35) if quality != 255 else NO_QUALITY


cdef inline bint continues(PileupCounts pileup, Py_ssize_t row) noexcept nogil:
    """Whether row + 1 holds the next base of the same contig."""
    return (
        0 <= row < pileup.rows - 1
        and pileup.position[row + 1] == pileup.position[row] + 1
        and pileup.contig[row + 1] == pileup.contig[row]
    )


cdef inline bint in_line(PileupCounts pileup, Py_ssize_t row, Py_ssize_t other) noexcept nogil:
    """Whether two rows are on one contig, and as far apart there as in the pileup."""
    return pileup.position[other] - pileup.position[row] == other - row and pileup.contig[other] == pileup.contig[row]
