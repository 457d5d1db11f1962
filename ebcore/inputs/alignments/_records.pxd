# Unpacks a BAM record (section 4.2 of the SAM specification) as htslib would, but straight from memory.

from libc.stdint cimport int32_t, uint8_t, uint16_t, uint32_t
from libc.string cimport memcpy, memset

from ebcore.inputs.alignments._htslib cimport SOFT_CLIP, bam1_t, cigar_of, takes_bases

cdef packed struct Head:
    uint32_t size
    int32_t contig
    int32_t position
    uint8_t name_size
    uint8_t mapq
    uint16_t bin
    uint16_t operations
    uint16_t flag
    uint32_t bases
    int32_t mate_contig
    int32_t mate_position
    int32_t insert_size


cdef inline bint unpack_if_plain(const uint8_t* record, size_t size, bam1_t* read) noexcept nogil:
    """False for what is left to htslib: a faulty record, one that outgrows `read`, or a CIGAR that may be in a tag."""
    if not sizeof(Head) < size < read.m_data + sizeof(Head) - 4:
        return False
    cdef const Head* head = <const Head*>record
    cdef const uint8_t* name = record + sizeof(Head)
    cdef size_t name_size = head.name_size, bases = head.bases, padding = -name_size & 3
    size -= sizeof(Head)
    if not name_size or name_size + 4 * head.operations + (bases + 1) // 2 + bases > size or name[name_size - 1]:
        return False
    memcpy(read.data, name, name_size)
    memset(read.data + name_size, 0, 4)
    memcpy(read.data + name_size + padding, name + name_size, size - name_size)
    read.l_data, read.core.l_qname, read.core.l_extranul = size + padding, name_size + padding, padding
    read.core.tid, read.core.pos, read.core.qual, read.core.flag = head.contig, head.position, head.mapq, head.flag
    read.core.mtid, read.core.mpos, read.core.isize = head.mate_contig, head.mate_position, head.insert_size
    read.core.bin, read.core.n_cigar, read.core.l_qseq = head.bin, head.operations, bases
    cdef const uint32_t* cigar = cigar_of(read)
    cdef size_t i, spelt = 0
    for i in range(head.operations):
        spelt += (cigar[i] >> 4) * takes_bases(cigar[i] & 15)
    return not head.operations or (spelt == bases and cigar[0] != (bases << 4 | SOFT_CLIP))
