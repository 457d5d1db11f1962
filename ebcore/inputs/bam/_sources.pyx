"""Reads alignment files through htslib, without the GIL."""

from cpython.exc cimport PyErr_CheckSignals
from libc.errno cimport EACCES, EMFILE, ENFILE, ENOENT, ENOMEM, ESTALE, errno
from libc.stdint cimport int32_t, uint8_t
from libc.stdio cimport SEEK_SET
from libc.stdlib cimport free
from libc.string cimport memmove

from ebcore.counts._pileup cimport ensure_capacity
from ebcore.inputs.bam._bgzf cimport MAX_BLOCK_SIZE, Inflater, little_endian
from ebcore.inputs.bam._htslib cimport (
    BGZF,
    CRAM_OPT_DECODE_MD,
    CRAM_OPT_PREFIX,
    CRAM_OPT_REQUIRED_FIELDS,
    HTS_FMT_CSI,
    HTS_IDX_NOCOOR,
    SAM_FIELDS_OF_PLACE,
    SECONDARY,
    UNMAPPED,
    hts,
    hts_itr_t,
    qualities_of,
)

import os

import numpy as np

from ebcore.inputs.bam._bgzf import Damaged


class Unsorted(Exception):
    """A read comes too late. The arguments are its name, its contig's number and its position."""


cdef class Source:
    """Yields a stretch of sorted reads, and maybe some that lie before and after it."""

    def __cinit__(self):
        self.read = hts.bam_init1()
        if self.read == NULL:
            raise MemoryError

    def __dealloc__(self):
        if self.read != NULL:
            hts.bam_destroy1(self.read)

    cdef int seek(self, int contig, int64_t start, int64_t end, uint64_t offset) except -1 nogil:
        return 0

    cdef int next(self) except -1 nogil:
        """1 with the next record in `read`, or 0 at the end."""
        return 0


cdef class HtsFile(Source):
    """A BAM, CRAM or SAM file. A path must be absolute, so that htslib cannot take it for a URL."""

    cdef void* file
    cdef void* header
    cdef void* index
    cdef hts_itr_t* iterator
    cdef bytes path
    cdef bint is_cram
    cdef int64_t first_record  # of a BAM
    cdef readonly int64_t records  # read so far

    def __init__(self, path, cram_reference=None):
        self.path = os.fsencode(path)
        cdef const char* name = self.path
        cdef int cause
        with nogil:
            self.file = hts.hts_open(name, "r")
            cause = errno
        if self.file == NULL:
            if cause not in (EACCES, EMFILE, ENFILE, ENOENT, ENOMEM, ESTALE):  # a CRAM's header is read on opening
                raise Damaged("its header cannot be read")
            raise OSError(cause, os.strerror(cause))
        # Before the reference is set: htslib then overwrites a CRAM's contig lengths with those of the FASTA.
        with nogil:
            self.header = hts.sam_hdr_read(self.file)
        if self.header == NULL:
            raise Damaged("its header cannot be read")
        self.is_cram = cram_reference is not None
        if self.is_cram:
            if hts.hts_set_fai_filename(self.file, os.fsencode(cram_reference)) < 0:
                raise Damaged("its reference cannot be opened")
            hts.hts_set_opt(self.file, CRAM_OPT_DECODE_MD, <int>0)
            # Names decide between mates, and htslib makes up those that a CRAM lacks from the file's own name.
            hts.hts_set_opt(self.file, CRAM_OPT_PREFIX, <const char*>"read")
        if not self.is_cram and hts.hts_get_bgzfp(self.file) != NULL:
            self.first_record = tell(hts.hts_get_bgzfp(self.file))

    def __dealloc__(self):
        self.release()

    def close(self):
        self.release()

    cdef void release(self) noexcept:
        if self.iterator != NULL:
            hts.hts_itr_destroy(self.iterator)
        if self.index != NULL:
            hts.hts_idx_destroy(self.index)
        if self.header != NULL:
            hts.sam_hdr_destroy(self.header)
        if self.file != NULL:
            hts.hts_close(self.file)
        self.file = self.header = self.index = self.iterator = NULL

    def contigs(self):
        """Names and lengths, in the file's order."""
        return [
            (hts.sam_hdr_tid2name(self.header, i).decode(errors="replace"), hts.sam_hdr_tid2len(self.header, i))
            for i in range(hts.sam_hdr_nref(self.header))
        ]

    def header_text(self):
        cdef const char* text = hts.sam_hdr_str(self.header)
        return text.decode(errors="replace") if text != NULL else ""

    def first_qualities(self, Py_ssize_t most):
        """The base qualities of the first reads of a newly opened file; no more than a hundredth from each."""
        cdef bytearray found = bytearray()
        while len(found) < most and self.records < most and self.next():
            if self.read.core.qual and not self.read.core.flag & (UNMAPPED | SECONDARY):
                qualities = (<char*>qualities_of(self.read))[:self.read.core.l_qseq]
                found += qualities[::1 + 100 * len(qualities) // most]
        return np.frombuffer(found, np.uint8)

    def is_truncated(self):
        return hts.hts_check_EOF(self.file) == 0

    def load_index(self, path):
        """False if the index cannot be read, or belongs to another version of a BAM."""
        cdef bytes name = os.fsencode(path)
        if self.index != NULL:
            hts.hts_idx_destroy(self.index)
        self.index = hts.sam_index_load2(self.file, self.path, name)
        return self.index != NULL and (self.is_cram or self.ends_where_indexed())

    cdef bint ends_where_indexed(self) except -1:
        cdef BGZF* stream = hts.hts_get_bgzfp(self.file)
        cdef hts_itr_t* unplaced = hts.sam_itr_queryi(self.index, HTS_IDX_NOCOOR, 0, 0)
        cdef int64_t end = self.first_record
        if unplaced != NULL:
            end = max(<int64_t>unplaced.curr_off, end)
            hts.hts_itr_destroy(unplaced)
        if end == self.first_record:  # the pseudo-bins that htslib takes the end from are optional
            end = max(self.end_of_chunks(), end)
        if end >> 16 > os.path.getsize(self.path) or hts.bgzf_seek(stream, end, SEEK_SET) < 0:
            return False
        cdef int status = hts.sam_read1(self.file, self.header, self.read)
        return status == -1 or (status >= 0 and self.read.core.tid < 0)

    cdef int64_t end_of_chunks(self) noexcept:
        cdef hts_itr_t* iterator
        cdef int contig, i
        cdef int64_t end = 0
        for contig in range(hts.sam_hdr_nref(self.header)):
            iterator = hts.sam_itr_queryi(self.index, contig, 0, hts.sam_hdr_tid2len(self.header, contig))
            if iterator != NULL:
                for i in range(iterator.n_off):
                    end = max(<int64_t>iterator.off[i].end, end)
                hts.hts_itr_destroy(iterator)
        return end

    def index_bam(self):
        """Index a BAM in memory."""
        if self.index != NULL:
            hts.hts_idx_destroy(self.index)
            self.index = NULL
        self.seek(0, 0, 0, self.first_record)
        cdef BGZF* stream = hts.hts_get_bgzfp(self.file)
        cdef int contigs = hts.sam_hdr_nref(self.header)
        cdef bam1_t* read = self.read
        # Seven levels over bins of 2^14 reach 2^35, past the longest contig that a BAM can hold.
        self.index = hts.hts_idx_init(contigs, HTS_FMT_CSI, tell(stream), 14, 7)
        if self.index == NULL:
            raise MemoryError
        cdef int status = 0
        with nogil:
            while status >= 0 and self.next_patiently():
                status = hts.hts_idx_push(
                    self.index, read.core.tid, read.core.pos, hts.bam_endpos(read), tell(stream),
                    not read.core.flag & UNMAPPED,
                )
        if status < 0:
            raise Unsorted((<char*>read.data).decode(errors="replace"), read.core.tid, read.core.pos)
        if hts.hts_idx_finish(self.index, tell(stream)) < 0:
            raise MemoryError

    def index_cram(self, path):
        """Write an index of the whole file to `path`. False if it is unsorted or damaged."""
        cdef bytes encoded = os.fsencode(path)
        cdef const char* name = encoded
        cdef const char* own_name = self.path
        cdef int status
        with nogil:
            status = hts.sam_index_build3(own_name, name, 0, 0)
        return status == 0

    def check_order(self):
        """Read a newly opened CRAM to its end: indexing it looks at whole slices, and not at single reads."""
        cdef uint8_t[::1] finished = np.zeros(hts.sam_hdr_nref(self.header) + 1, np.uint8)
        cdef bam1_t* read = self.read
        cdef int contig = -2
        cdef int64_t position = 0
        cdef bint in_order = True
        hts.hts_set_opt(self.file, CRAM_OPT_REQUIRED_FIELDS, <int>SAM_FIELDS_OF_PLACE)
        with nogil:
            while in_order and self.next_patiently():
                if read.core.tid == contig:
                    in_order = read.core.pos >= position or contig < 0
                else:
                    in_order = contig != -1 and not finished[read.core.tid + 1]  # unplaced reads come last
                    finished[read.core.tid + 1] = True
                contig, position = read.core.tid, read.core.pos
        if not in_order:
            raise Unsorted((<char*>read.data).decode(errors="replace"), contig, position)

    def copy_to_bam(self, path):
        """True if some record has a position and a CIGAR but no contig.

        SAM allows that. But it is also what htslib makes, in silence, of a record whose contig the header lacks.
        """
        cdef bint doubtful = False
        cdef bytes name = os.fsencode(path)
        cdef void* out = hts.hts_open(name, "wb1")
        cdef int status = hts.sam_hdr_write(out, self.header) if out != NULL else -1
        try:
            with nogil:
                while status >= 0 and self.next_patiently():
                    doubtful |= self.read.core.tid < 0 <= self.read.core.pos and self.read.core.n_cigar > 0
                    status = hts.sam_write1(out, self.header, self.read)
        finally:
            if out != NULL and hts.hts_close(out) < 0:
                status = -1
        if status < 0:
            raise OSError(errno, os.strerror(errno), path)
        return doubtful

    def has_reads(self, int contig):
        length = hts.sam_hdr_tid2len(self.header, contig)
        return bool(self.offsets(np.array([contig], np.int32), np.zeros(1, np.int64), np.array([length], np.int64))[0])

    def offsets(self, const int32_t[::1] contigs, const int64_t[::1] starts, const int64_t[::1] ends):
        """Where in an indexed BAM to start reading each stretch; 0, where no record can lie, if it has none."""
        found = np.zeros(len(contigs), np.uint64)
        cdef uint64_t[::1] offsets = found
        cdef hts_itr_t* iterator
        cdef Py_ssize_t i
        with nogil:
            for i in range(contigs.shape[0]):
                iterator = hts.sam_itr_queryi(self.index, contigs[i], starts[i], ends[i]) if contigs[i] >= 0 else NULL
                if iterator != NULL:
                    offsets[i] = iterator.off[0].start if iterator.n_off else 0
                    hts.hts_itr_destroy(iterator)
        return found

    cdef int seek(self, int contig, int64_t start, int64_t end, uint64_t offset) except -1 nogil:
        if self.is_cram:
            if self.iterator != NULL:
                hts.hts_itr_destroy(self.iterator)
            self.iterator = hts.sam_itr_queryi(self.index, contig, start, end)
            if self.iterator != NULL:
                return 0
        elif hts.bgzf_seek(hts.hts_get_bgzfp(self.file), offset, SEEK_SET) >= 0:
            return 0
        with gil:
            raise Damaged("its index does not fit it")

    cdef int next(self) except -1 nogil:
        cdef int status
        if self.iterator != NULL:
            status = hts.hts_itr_next(NULL, self.iterator, self.read, self.file)
        else:
            status = hts.sam_read1(self.file, self.header, self.read)
        if status < -1:
            with gil:
                raise Damaged("a record cannot be decoded")
        self.records += status >= 0
        return status >= 0

    cdef int next_patiently(self) except -1 nogil:
        """As `next`, for passes over a whole file, which Ctrl-C must be able to end."""
        if self.records & 0xFFFF == 0:
            with gil:
                PyErr_CheckSignals()
        return self.next()


cdef inline int64_t tell(const BGZF* stream) noexcept nogil:
    return stream.block_address << 16 | stream.block_offset & 0xFFFF


cdef enum:
    MAX_RECORD_SIZE = 1 << 30


cdef class InflatedBam(Source):
    """A BAM that libdeflate inflates."""

    cdef Inflater inflater
    cdef BGZF* stream
    cdef uint8_t* buffer
    cdef size_t capacity, filled, used
    cdef size_t block_start  # of the latest block, in the buffer
    cdef int64_t block_address

    def __init__(self, int descriptor):
        self.inflater, self.block_address = Inflater(descriptor), -1
        self.stream = hts.bgzf_open("/dev/null", "r")
        if self.stream == NULL:
            raise OSError(errno, os.strerror(errno))

    def __dealloc__(self):
        if self.stream != NULL:
            hts.bgzf_close(self.stream)
        free(self.buffer)

    cdef int seek(self, int contig, int64_t start, int64_t end, uint64_t offset) except -1 nogil:
        if <int64_t>(offset >> 16) != self.block_address:  # short contigs share blocks
            self.inflater.seek(offset >> 16)
            self.filled = self.used = self.block_start = 0
            self.refill()
        self.used = self.block_start + (offset & 0xFFFF)
        if self.used > self.filled:
            with gil:
                raise Damaged("its index does not fit it")
        return 0

    cdef int next(self) except -1 nogil:
        cdef size_t size = 4
        while True:
            if self.filled - self.used >= 4:
                size = 4 + <size_t>little_endian(self.buffer + self.used, 4)
            if self.filled - self.used >= size:
                break
            if size > MAX_RECORD_SIZE or not self.refill():
                if self.filled == self.used:
                    return 0
                with gil:
                    raise Damaged("a record is cut short")
        cdef uint8_t* record = self.buffer + self.used
        self.used += size
        return self.decode(record, size)

    cdef int decode(self, uint8_t* record, size_t size) except -1 nogil:
        """By htslib, from a stream whose buffer already holds the record."""
        cdef void* own_buffer = self.stream.uncompressed_block
        self.stream.uncompressed_block = record
        self.stream.block_offset, self.stream.block_length = 0, size
        cdef int status = hts.bam_read1(self.stream, self.read)
        self.stream.uncompressed_block = own_buffer
        self.stream.block_offset = self.stream.block_length = 0
        if status < 0:
            with gil:
                raise Damaged("a record cannot be decoded")
        return 1

    cdef int refill(self) except -1 nogil:
        """Add to what is left of the buffer. 0 at the end of the file."""
        if self.used:
            self.filled -= self.used
            memmove(self.buffer, self.buffer + self.used, self.filled)
            self.used = 0
        self.block_address = -1
        ensure_capacity(<void**>&self.buffer, &self.capacity, self.filled + MAX_BLOCK_SIZE, 1)
        cdef int64_t address = self.inflater.address
        cdef Py_ssize_t size = self.inflater.inflate(self.buffer + self.filled)
        if size < 0:
            return 0
        self.block_address, self.block_start = address, self.filled
        self.filled += size
        return 1
