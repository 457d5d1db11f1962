"""Finds htslib's functions in the installed pysam, and checks that its structs are those of _htslib.pxd.

No compiler sees both, so a known record and a known index are put through htslib, and every field in use is read back.
"""

from libc.string cimport memcpy
from posix.dlfcn cimport RTLD_LAZY, dlopen, dlsym

import os
import struct
import zlib

import pysam.libchtslib

from ebcore.errors import EbcoreError


class UnknownHtslib(EbcoreError, ImportError):
    def __init__(self, problem):
        super().__init__(
            f"the htslib in pysam {pysam.__version__} {problem}, so ebcore cannot read alignments with it. "
            "Update ebcore, or install a pysam that it knows: pip install 'pysam>=0.22,<0.25'"
        )


cdef void* htslib_handle = dlopen(os.fsencode(pysam.libchtslib.__file__), RTLD_LAZY)


cdef int bind(void* target, const char* name) except -1:
    cdef void* function = dlsym(htslib_handle, name) if htslib_handle != NULL else NULL
    if function == NULL:
        raise UnknownHtslib(f"has no function {name.decode()}")
    memcpy(target, &function, sizeof(void*))
    return 0


bind(&hts.hts_open, "hts_open")
bind(&hts.hts_close, "hts_close")
bind(&hts.hts_check_EOF, "hts_check_EOF")
bind(&hts.hts_set_opt, "hts_set_opt")
bind(&hts.hts_set_fai_filename, "hts_set_fai_filename")
bind(&hts.hts_get_bgzfp, "hts_get_bgzfp")
bind(&hts.sam_hdr_read, "sam_hdr_read")
bind(&hts.sam_hdr_write, "sam_hdr_write")
bind(&hts.sam_hdr_destroy, "sam_hdr_destroy")
bind(&hts.sam_hdr_str, "sam_hdr_str")
bind(&hts.sam_hdr_nref, "sam_hdr_nref")
bind(&hts.sam_hdr_tid2name, "sam_hdr_tid2name")
bind(&hts.sam_hdr_tid2len, "sam_hdr_tid2len")
bind(&hts.sam_read1, "sam_read1")
bind(&hts.sam_write1, "sam_write1")
bind(&hts.bam_init1, "bam_init1")
bind(&hts.bam_destroy1, "bam_destroy1")
bind(&hts.bam_copy1, "bam_copy1")
bind(&hts.bam_read1, "bam_read1")
bind(&hts.bam_aux_get, "bam_aux_get")
bind(&hts.bam_endpos, "bam_endpos")
bind(&hts.sam_index_load2, "sam_index_load2")
bind(&hts.sam_index_build3, "sam_index_build3")
bind(&hts.hts_idx_init, "hts_idx_init")
bind(&hts.hts_idx_push, "hts_idx_push")
bind(&hts.hts_idx_finish, "hts_idx_finish")
bind(&hts.hts_idx_destroy, "hts_idx_destroy")
bind(&hts.sam_itr_queryi, "sam_itr_queryi")
bind(&hts.hts_itr_next, "hts_itr_next")
bind(&hts.hts_itr_destroy, "hts_itr_destroy")
bind(&hts.bgzf_open, "bgzf_open")
bind(&hts.bgzf_dopen, "bgzf_dopen")
bind(&hts.bgzf_close, "bgzf_close")
bind(&hts.bgzf_seek, "bgzf_seek")


# A record with a different value in each field, in the order of a BAM file. Its data are a name, 5M, bases, qualities.
PROBE = {
    "tid": 1, "pos": 70_001, "l_qname": 4, "qual": 37, "bin": 4685, "n_cigar": 1, "flag": 99, "l_qseq": 5, "mtid": 2,
    "mpos": 70_203, "isize": 307,
}
PROBE_DATA = b"abc\0" + struct.pack("<I", 5 << 4) + bytes([0x12, 0x48, 0x10, 30, 31, 32, 33, 34])
PROBE_CHUNK = (11 << 16 | 5, 13 << 16 | 7)  # where an index is told that the record starts and ends


def check_layout(expected=PROBE):
    """`expected` is what the record's fields should read as."""
    body = struct.pack("<iiBBHHHiiii", *PROBE.values()) + PROBE_DATA
    record = struct.pack("<I", len(body)) + body
    first_block, rest = bgzf_block(record[:9]), record[9:]
    reading, writing = os.pipe()
    os.write(writing, first_block + bgzf_block(rest + b"more"))
    os.close(writing)
    cdef BGZF* stream = hts.bgzf_dopen(reading, "r")
    cdef bam1_t* read = hts.bam_init1()
    if stream == NULL or read == NULL:
        raise MemoryError
    try:
        # Numbers first: a pointer is followed only once its neighbours are known to be in place.
        if not (
            hts.bam_read1(stream, read) >= 0
            and expected.items() <= (<dict>read.core).items()
            and read.l_data == len(PROBE_DATA) <= read.m_data
            and read.data[:read.l_data] == PROBE_DATA
        ):
            raise UnknownHtslib("lays out a read (bam1_t) in a new way")
        if not (
            (stream.block_address, stream.block_offset) == (len(first_block), len(rest))
            and stream.block_length == len(rest + b"more")
            and (<char*>stream.uncompressed_block)[:len(rest)] == rest
        ):
            raise UnknownHtslib("lays out a compressed stream (BGZF) in a new way")
    finally:
        hts.bam_destroy1(read)
        hts.bgzf_close(stream)
    if not iterators_fit(*PROBE_CHUNK):
        raise UnknownHtslib("lays out an iterator (hts_itr_t) in a new way")


def iterators_fit(uint64_t start, uint64_t end):
    cdef void* index = hts.hts_idx_init(1, HTS_FMT_CSI, start, 14, 5)
    if index == NULL or hts.hts_idx_push(index, 0, 100, 105, end, 1) < 0 or hts.hts_idx_finish(index, end) < 0:
        raise MemoryError
    cdef hts_itr_t* placed = hts.sam_itr_queryi(index, 0, 90, 110)
    cdef hts_itr_t* unplaced = hts.sam_itr_queryi(index, HTS_IDX_NOCOOR, 0, 0)
    cdef bint fit = (
        placed != NULL and unplaced != NULL and unplaced.curr_off == end
        and placed.n_off == 1 and placed.beg == 90 and placed.end == 110
        and placed.off[0].start == start and placed.off[0].end == end
    )
    hts.hts_itr_destroy(placed)
    hts.hts_itr_destroy(unplaced)
    hts.hts_idx_destroy(index)
    return fit


cdef bytes bgzf_block(bytes content):
    packer = zlib.compressobj(wbits=-15)
    packed = packer.compress(content) + packer.flush()
    header = bytes.fromhex("1f8b08040000000000ff060042430200") + struct.pack("<H", len(packed) + 25)
    return header + packed + struct.pack("<II", zlib.crc32(content), len(content))


check_layout()
