# Unpacks the usual BAM record. htslib's own function is general, and takes as long as comparing the read's bases.

from libc.stdint cimport int32_t, uint8_t, uint16_t, uint32_t, uint64_t
from libc.string cimport memcpy, memset

from ebcore.inputs.alignments._htslib cimport SOFT_CLIP, bam1_t, cigar_of, takes_bases

cdef enum:
    NAME_STEP = 16  # bytes; a copy of a fixed size is one instruction

cdef struct Head:  # of a record, as section 4.2 of the SAM specification has it
    uint32_t block_size
    int32_t tid
    int32_t pos
    uint8_t l_qname
    uint8_t qual
    uint16_t bin
    uint16_t n_cigar
    uint16_t flag
    uint32_t l_qseq
    int32_t mtid
    int32_t mpos
    int32_t isize


cdef inline bint unpack_plain(const uint8_t* record, size_t size, bam1_t* read) noexcept nogil:
    """False if it must be left to htslib: it is damaged or tiny, needs more room, or may have its CIGAR in a tag."""
    cdef Head head
    if size < sizeof(Head):
        return False
    memcpy(&head, record, sizeof(Head))
    record, size = record + sizeof(Head), size - sizeof(Head)
    cdef size_t i, name = head.l_qname, padding = -name & 3  # with zeros, so that the CIGAR is aligned
    cdef uint64_t needed = name + 4 * head.n_cigar + (3 * <uint64_t>head.l_qseq + 1) // 2
    if not name or max(needed, name + NAME_STEP) > size or size + padding > read.m_data or record[name - 1]:
        return False
    for i in range((name + NAME_STEP - 1) // NAME_STEP):
        memcpy(read.data + NAME_STEP * i, record + NAME_STEP * i, NAME_STEP)
    memset(read.data + name, 0, 4)
    memcpy(read.data + name + padding, record + name, size - name)
    read.l_data, read.core.l_qname, read.core.l_extranul = size + padding, name + padding, padding
    read.core.tid, read.core.pos, read.core.bin, read.core.qual = head.tid, head.pos, head.bin, head.qual
    read.core.flag, read.core.n_cigar, read.core.l_qseq = head.flag, head.n_cigar, head.l_qseq
    read.core.mtid, read.core.mpos, read.core.isize = head.mtid, head.mpos, head.isize
    cdef const uint32_t* cigar = cigar_of(read)
    cdef uint64_t bases = 0
    for i in range(head.n_cigar):
        bases += (cigar[i] >> 4) * takes_bases(cigar[i] & 15)
    return not head.n_cigar or (bases == head.l_qseq and cigar[0] != head.l_qseq << 4 | SOFT_CLIP)
