# The memory layout of an allele table. NumPy learns it from here, through _layout.pyx.

from libc.stdint cimport int16_t, int32_t, int64_t, uint8_t, uint32_t, uint64_t

cpdef enum:  # what makes a read a doubtful witness
    NEAR_END = 0       # the base is within END_ZONE of its end, or the gap within GAP_ZONE
    POORLY_PLACED = 1  # a middling mapping quality, or a mate in an odd place
    CROWDED = 2        # another difference from the reference lies nearby
    MARKS = 3

cpdef enum:  # the last axis of the counts
    DEPTH = 0
    REF = 1
    DELETED = 2  # for an SNV: reads that lack its base
    # For an indel: reads of the other length of its repeat that could most easily slip to it. Without such a length,
    # the TOUCHING reads if the slips of the homopolymer nearby are left out.
    SOURCE = 2
    TOUCHING = 3  # the reads of the pool's commonest other allele that one more error could spell as this one
    ALT = 4      # and on: the allele's reads, by quality class
    FIELDS = 8

cpdef enum:  # why an allele is in a block
    CANDIDATE_ONLY = 0
    LISTED_CANDIDATE = 1  # the user asked for a record of it
    LISTED_ONLY = 2       # and it has too few reads to be tested
    BESIDE = 3            # a candidate of the next chunk or the last, which may share an MNV with one of this

cdef struct Allele:
    int64_t position          # from 0; for an indel, of the base before it
    uint64_t key              # a hash of the allele, which decides whether it is sampled
    uint64_t bases[2]         # the other base, or those inserted or deleted: see _spelling.pxd
    int32_t contig
    uint32_t marks[3]         # its reads with each mark
    float usual_marks[2]      # the share of all reads here with each of the first two marks
    float ambiguous_share     # of the reads here, those that fit elsewhere about as well
    float nearby_indel_share  # the reads of the commonest other indel nearby, as a share of those here
    float nearby_snv_share    # the share of the commonest other SNV near enough to crowd its reads
    int16_t length            # 0 for an SNV, negative for a deletion
    uint8_t leading           # an indel before the first base of its contig
    uint8_t anchor            # the reference base of an SNV, or the one beside an indel
    uint8_t context
    uint8_t stratum           # see sample.py
    uint8_t nearby_run        # the longest homopolymer within two bases; for an indel, of either end
    uint8_t nearby_repeat     # and the longest tandem repeat
    uint8_t motif             # for an SNV, how many of the bases beside it are the other base: see MOTIF_NAMES
    uint8_t swapped           # an SNV beside it has about as many reads, and together they swap two bases
    uint8_t companions        # SNVs nearby with about its share of the reads
    uint8_t slip              # for an indel with a SOURCE, the context of the slip from that; or 0
    uint8_t source            # and the context of the source itself
    uint8_t next_base         # for an SNV, the reference base after it
    uint8_t width             # of an MNV, whose `bases` are a word of its own and one of the reference; or 0
    uint8_t purpose
