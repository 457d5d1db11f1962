# The part of htslib's C interface that is used here. It has been binary-compatible since htslib 1.10.
#
# The functions are looked up at run time in the installed pysam, so the build needs no pysam and is tied to none.
# _htslib.pyx checks the structs when it loads.

from libc.stdint cimport int32_t, int64_t, uint8_t, uint16_t, uint32_t, uint64_t
from libc.stdlib cimport realloc
from libc.string cimport memcpy


cdef extern from *:
    uint64_t reverse_bytes "__builtin_bswap64"(uint64_t) noexcept nogil

cdef enum:  # flags
    PAIRED = 0x1
    PROPER_PAIR = 0x2
    UNMAPPED = 0x4
    MATE_UNMAPPED = 0x8
    REVERSE = 0x10
    FIRST_OR_LAST = 0xC0
    SECONDARY = 0x100
    QC_FAILED = 0x200
    DUPLICATE = 0x400
    SUPPLEMENTARY = 0x800

cdef enum:  # CIGAR operations
    MATCH = 0
    INSERTION = 1
    DELETION = 2
    SKIP = 3
    SOFT_CLIP = 4
    HARD_CLIP = 5
    PADDING = 6
    EQUAL = 7
    DIFFERENT = 8

cdef enum:
    CRAM_OPT_DECODE_MD = 0
    CRAM_OPT_PREFIX = 1
    CRAM_OPT_REQUIRED_FIELDS = 18
    SAM_FIELDS_OF_PLACE = 0xF
    HTS_FMT_CSI = 0
    HTS_IDX_NOCOOR = -2

cdef struct bam1_core_t:
    int64_t pos
    int32_t tid
    uint16_t bin
    uint8_t qual
    uint8_t l_extranul
    uint16_t flag
    uint16_t l_qname
    uint32_t n_cigar
    int32_t l_qseq
    int32_t mtid
    int64_t mpos
    int64_t isize

cdef struct bam1_t:
    bam1_core_t core
    uint64_t id
    uint8_t* data
    int l_data
    uint32_t m_data
    uint32_t mempolicy

cdef struct IndexChunk:  # hts_pair64_max_t
    uint64_t start
    uint64_t end
    uint64_t max

# Of the next two, only the leading fields.
cdef struct BGZF:
    uint32_t bits
    int cache_size
    int block_length
    int block_clength
    int block_offset
    int64_t block_address
    int64_t uncompressed_address
    void* uncompressed_block

cdef struct hts_itr_t:
    uint32_t bits
    int tid
    int n_off
    int i
    int n_reg
    int64_t beg
    int64_t end
    void* reg_list
    int curr_tid
    int curr_reg
    int curr_intv
    int64_t curr_beg
    int64_t curr_end
    uint64_t curr_off
    uint64_t nocoor_off
    IndexChunk* off

cdef struct Htslib:
    void* (*hts_open)(const char*, const char*) noexcept nogil
    int (*hts_close)(void*) noexcept nogil
    int (*hts_check_EOF)(void*) noexcept nogil
    int (*hts_set_opt)(void*, int, ...) noexcept nogil
    int (*hts_set_fai_filename)(void*, const char*) noexcept nogil
    BGZF* (*hts_get_bgzfp)(void*) noexcept nogil
    void* (*sam_hdr_read)(void*) noexcept nogil
    int (*sam_hdr_write)(void*, const void*) noexcept nogil
    void (*sam_hdr_destroy)(void*) noexcept nogil
    const char* (*sam_hdr_str)(void*) noexcept nogil
    int (*sam_hdr_nref)(const void*) noexcept nogil
    const char* (*sam_hdr_tid2name)(const void*, int) noexcept nogil
    int64_t (*sam_hdr_tid2len)(const void*, int) noexcept nogil
    int (*sam_read1)(void*, void*, bam1_t*) noexcept nogil
    int (*sam_write1)(void*, const void*, const bam1_t*) noexcept nogil
    bam1_t* (*bam_init1)() noexcept nogil
    void (*bam_destroy1)(bam1_t*) noexcept nogil
    bam1_t* (*bam_copy1)(bam1_t*, const bam1_t*) noexcept nogil
    int (*bam_read1)(BGZF*, bam1_t*) noexcept nogil
    uint8_t* (*bam_aux_get)(const bam1_t*, const char*) noexcept nogil
    int64_t (*bam_endpos)(const bam1_t*) noexcept nogil
    void* (*sam_index_load2)(void*, const char*, const char*) noexcept nogil
    int (*sam_index_build3)(const char*, const char*, int, int) noexcept nogil
    void* (*hts_idx_init)(int, int, uint64_t, int, int) noexcept nogil
    int (*hts_idx_push)(void*, int, int64_t, int64_t, uint64_t, int) noexcept nogil
    int (*hts_idx_finish)(void*, uint64_t) noexcept nogil
    void (*hts_idx_destroy)(void*) noexcept nogil
    hts_itr_t* (*sam_itr_queryi)(const void*, int, int64_t, int64_t) noexcept nogil
    int (*hts_itr_next)(BGZF*, hts_itr_t*, void*, void*) noexcept nogil
    void (*hts_itr_destroy)(hts_itr_t*) noexcept nogil
    BGZF* (*bgzf_open)(const char*, const char*) noexcept nogil
    BGZF* (*bgzf_dopen)(int, const char*) noexcept nogil
    int (*bgzf_close)(BGZF*) noexcept nogil
    int64_t (*bgzf_seek)(BGZF*, int64_t, int) noexcept nogil

cdef Htslib hts


cdef inline uint32_t* cigar_of(const bam1_t* read) noexcept nogil:
    return <uint32_t*>(read.data + read.core.l_qname)


cdef inline uint8_t* bases_of(const bam1_t* read) noexcept nogil:
    return read.data + read.core.l_qname + 4 * <size_t>read.core.n_cigar


cdef inline int code_at(const bam1_t* read, int64_t offset) noexcept nogil:
    return bases_of(read)[offset >> 1] >> (0 if offset & 1 else 4) & 15


cdef inline int base_of_code(int code) noexcept nogil:
    """BAM's four-bit codes as bases, in a table of one hexadecimal digit each. '=' is dealt with apart."""
    return 0x4444444344424104ULL >> 4 * code & 15


cdef inline uint64_t word_at(const uint8_t* data) noexcept nogil:
    cdef uint64_t word
    memcpy(&word, data, 8)
    return word


cdef inline uint8_t* qualities_of(const bam1_t* read) noexcept nogil:
    return bases_of(read) + (<size_t>read.core.l_qseq + 1) // 2


cdef inline int make_readable(bam1_t* read, uint32_t beyond) except -1 nogil:
    """So many bytes past its end. htslib lets a record's owner enlarge it."""
    cdef void* grown
    if read.m_data < read.l_data + beyond:
        grown = realloc(read.data, read.l_data + beyond)
        if grown == NULL:
            with gil:
                raise MemoryError
        read.data, read.m_data = <uint8_t*>grown, read.l_data + beyond
    return 0


cdef inline bint is_aligned(uint32_t operation) noexcept nogil:
    return operation == MATCH or operation == EQUAL or operation == DIFFERENT


cdef inline bint takes_reference(uint32_t operation) noexcept nogil:
    return is_aligned(operation) or operation == DELETION or operation == SKIP


cdef inline bint takes_bases(uint32_t operation) noexcept nogil:
    return is_aligned(operation) or operation == INSERTION or operation == SOFT_CLIP
