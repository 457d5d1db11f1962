# The memory layout of an allele table. NumPy learns it from here, through _layout.pyx.

from libc.stdint cimport int16_t, int32_t, int64_t, uint8_t, uint32_t, uint64_t

# A context is the kind of change that an allele makes. Error rates are learnt for each.
cpdef enum:
    SNV_CONTEXTS = 16    # reference base * 4 + other base
    REPEAT_CLASSES = 10  # none; seven lengths of homopolymer; two of tandem repeat
    INDEL_SHAPES = 4     # insertion or deletion, of one repeat unit or more
    CONTEXTS = SNV_CONTEXTS + REPEAT_CLASSES * INDEL_SHAPES

cpdef enum:  # the last axis of the counts
    DEPTH = 0
    REF = 1
    DELETED = 2  # for an SNV: reads that lack its base
    # For an indel: reads of the other length of its repeat that could most easily stutter to it. Without such a length,
    # the TOUCHING reads if the stutters of the homopolymer nearby are left out.
    SOURCE = 2
    TOUCHING = 3  # the reads of the pool's commonest other allele that one more error could turn into this one
    ALT = 4      # and on: the allele's reads, by quality class
    FIELDS = 8

cpdef enum:  # why an allele is in a block
    CANDIDATE_ONLY = 0
    FORCE_CALLED_CANDIDATE = 1  # the user asked for a record of it
    FORCE_CALLED_ONLY = 2       # and it has too few reads to be tested
    IN_MARGIN = 3            # a candidate of the next chunk or the last, which may share an MNV with one of this

cdef struct Allele:
    int64_t position          # from 0; for an indel, of the base before it
    uint64_t key              # a hash of the allele, which decides whether it is sampled
    uint64_t bases[2]         # the other base, or those inserted or deleted: see _packed_bases.pxd
    int32_t contig
    uint32_t annotations[3]         # its reads with each annotation
    float usual_annotations[2]      # the fraction of all reads here with each of the first two annotations
    float ambiguous_fraction     # of the reads here, those that fit elsewhere about as well
    float nearby_indel_fraction  # the reads of the commonest other indel nearby, as a fraction of those here
    float nearby_snv_fraction    # the fraction of the commonest other SNV near enough to crowd its reads
    int16_t length            # 0 for an SNV, negative for a deletion
    uint8_t leading           # an indel before the first base of its contig
    uint8_t anchor            # the reference base of an SNV, or the one beside an indel
    uint8_t context
    uint8_t stratum           # see sample.py
    uint8_t nearby_run        # the longest homopolymer within two bases; for an indel, of either end
    uint8_t nearby_repeat     # and the longest tandem repeat
    uint8_t motif             # for an SNV, how many of the bases beside it are the other base: see MOTIF_NAMES
    uint8_t swapped           # an SNV beside it has about as many reads, and together they swap two bases
    uint8_t companions        # SNVs nearby with about its fraction of the reads
    uint8_t stutter              # for an indel with a SOURCE, the context of the stutter from that; or 0
    uint8_t source            # and the context of the source itself
    uint8_t next_base         # for an SNV, the reference base after it
    uint8_t width             # of an MNV, whose `bases` are a word of its own and one of the reference; or 0
    uint8_t purpose
