"""Walks each read's CIGAR into a pileup.

A read adds a step up and a step down to the depth. Its bases are compared with the reference and its qualities with the
cut-off, many at a time, and only the differences are recorded.
"""

cimport cython
from cpython.exc cimport PyErr_CheckSignals
from libc.stdint cimport INT64_MAX, int32_t, int64_t, uint8_t, uint32_t, uint64_t
from libc.stdlib cimport free
from libc.string cimport memset

from ebcore.counts._depths cimport (
    COVER,
    DROPPED,
    ENDING,
    PRIMED_ENDS,
    PRIMED_STARTS,
    Depths,
    copy_narrowed,
    lay_out,
    width_for,
)
from ebcore.counts._packed_bases cimport pack_bases
from ebcore.counts._pileup cimport (
    AMBIGUOUS_READS,
    ANNOTATIONS,
    CROWDED,
    CROWDING,
    END_ZONE,
    GAP,
    GAP_ZONE,
    MAX_DEPTH,
    MAX_INDEL_LENGTH,
    NEAR_END,
    NO_QUALITY,
    PLACEMENTS,
    POOR_READS,
    POORLY_PLACED,
    UNCOUNTED_READS,
    UNKNOWN_BASE,
    Cell,
    Difference,
    Gap,
    PileupCounts,
    PoolCounts,
    ReadToRealign,
    add_gap,
    adjoin,
    ensure_capacity,
    lowest_bit,
    new_cell,
    quality_class,
)
from ebcore.inputs.bam._duplicates cimport Duplicates
from ebcore.inputs.bam._htslib cimport (
    DELETION,
    DIFFERENT,
    DUPLICATE,
    INSERTION,
    MATE_UNMAPPED,
    PADDING,
    PAIRED,
    PROPER_PAIR,
    QC_FAILED,
    REVERSE,
    SECONDARY,
    SKIP,
    SUPPLEMENTARY,
    UNMAPPED,
    bam1_t,
    base_of_code,
    bases_of,
    cigar_of,
    code_at,
    hts,
    is_aligned,
    make_readable,
    qualities_of,
    takes_bases,
    takes_reference,
)
from ebcore.inputs.bam._links cimport note_link
from ebcore.inputs.bam._mates cimport Held, Mates, is_later, later_mate_keeps, merge_overlap, name_key
from ebcore.inputs.bam._primers cimport PrimerClipper, Template
from ebcore.inputs.bam._read_groups cimport ReadGroups
from ebcore.inputs.bam._reads_to_realign cimport keep_for_realignment, soft_clip
from ebcore.inputs.bam._rescue cimport MateRescue
from ebcore.inputs.bam._sources cimport Source

import numpy as np

from ebcore.inputs.bam._bgzf import Damaged
from ebcore.inputs.bam._sources import Unsorted


cdef extern from *:
    """
    #if __BYTE_ORDER__ != __ORDER_LITTLE_ENDIAN__
    #error "ebcore needs a little-endian processor"
    #endif
    #define shared_add(target, step) __atomic_fetch_add(target, step, __ATOMIC_RELAXED)
    """
    void shared_add(uint32_t*, uint32_t) noexcept nogil

cdef extern from "ebcore/inputs/bam/byte_masks.h":
    uint64_t bytes_below(const uint8_t* data, uint8_t cutoff) noexcept nogil
    uint64_t bytes_unlike(const uint8_t* one, const uint8_t* other) noexcept nogil

cdef enum:
    AMBIGUOUS_MAPQ = 20  # the aligner gives the place a 1% chance or more of being wrong
    POOR_MAPQ = 40       # below it, the common aligners saw a rival place or many mismatches
    MASKED_BYTES = 64    # that byte_masks.h looks at, wherever a read ends
    QUALITY_STRIDE = 16  # qualities are sampled at every such position


class TooDeep(Exception):
    """More reads than the counters hold."""


def pack_reference(PileupCounts pileup not None):
    """The pileup's reference in BAM's four-bit codes: each row with the one before it, for even rows and for odd."""
    packed = np.zeros((2, pileup.rows // 2 + 1 + MASKED_BYTES), np.uint8)
    cdef uint8_t[:, ::1] out = packed
    cdef uint8_t pair = 0
    cdef Py_ssize_t row
    with nogil:
        for row in range(pileup.rows + 1):
            pair = pair << 4 | (1 << pileup.base[row] & 15)
            out[row & 1, row >> 1] = pair
    return packed


cdef inline uint64_t first_bits(int64_t count) noexcept nogil:
    """`count` is at least 1."""
    return ~(<uint64_t>0) >> max(MASKED_BYTES - count, 0)


cdef inline bint is_crowded(const PoolCounts* pool, const Difference* found, size_t i, size_t count) noexcept nogil:
    """For a gap, that tells whether it may be a component of another. Those lie closer together than errors need to."""
    if found[i].base == GAP:
        return (i > 0 and adjoin(pool.gaps, &found[i - 1])) or (i + 1 < count and adjoin(pool.gaps, &found[i]))
    return (i > 0 and found[i].row - found[i - 1].row <= CROWDING) or (
        i + 1 < count and found[i + 1].row - found[i].row <= CROWDING
    )


cdef bint is_gapped_without_rival(const bam1_t* read) noexcept nogil:
    """Whether the read's tags show that its MAPQ was lowered for a gap alone, which would hide long indels.

    bowtie2 and HISAT2 do that. They give all their reads a YT, and an XS or a ZS to those that have a second place.
    """
    cdef uint32_t i
    for i in range(read.core.n_cigar):
        if cigar_of(read)[i] & 15 == INSERTION or cigar_of(read)[i] & 15 == DELETION:
            return hts.bam_aux_get(read, "YT") != NULL and (
                hts.bam_aux_get(read, "XS") == NULL and hts.bam_aux_get(read, "ZS") == NULL
            )
    return False


def sum_placements(PileupCounts pileup not None):
    """Turn the steps that all pools left in the placement counts into depths."""
    cdef uint32_t[PLACEMENTS] depths = [0, 0, 0]
    cdef uint32_t* placements = pileup.placements
    cdef Py_ssize_t row
    cdef int kind
    with nogil:
        for row in range(pileup.rows):
            for kind in range(PLACEMENTS):
                depths[kind] += placements[PLACEMENTS * row + kind]
                placements[PLACEMENTS * row + kind] = depths[kind]


@cython.final
cdef class ReadCounter:
    """Counts pools into a pileup, one after another. Each thread needs its own, and one for each pool of a file."""

    cdef PileupCounts pileup
    cdef Mates mates
    cdef MateRescue rescue
    cdef Duplicates duplicates
    cdef PrimerClipper primers  # or None
    cdef object check_cancelled
    cdef const uint8_t[:, ::1] packed
    cdef uint32_t[::1] cell_index  # by allele index, plus one
    cdef uint32_t[:, :, ::1] depths  # of the present pool, at full width: rows x kinds x strands
    cdef PoolCounts* pool
    cdef int min_mapq, min_baseq
    cdef int64_t pool_reads, records
    cdef uint64_t[256] sampled  # bases of the present file, by quality
    cdef readonly int64_t position  # of the latest record, for messages
    cdef readonly Py_ssize_t segment
    cdef int64_t start, end, row_offset  # of the segment; row = position + row_offset
    cdef Difference* differences
    cdef size_t difference_count, difference_capacity

    def __init__(self, PileupCounts pileup not None, packed, int min_mapq, check_cancelled, primers=None):
        self.pileup, self.packed, self.check_cancelled = pileup, packed, check_cancelled
        self.min_mapq, pileup.has_reads = min_mapq, True
        self.mates, self.rescue, self.primers = Mates(), MateRescue(), PrimerClipper(primers) if primers else None
        self.duplicates = Duplicates()
        if primers and not pileup.has_primers:
            raise ValueError("the pileup has no room for primed ends")
        self.cell_index = np.empty(4 * (pileup.rows + 1), np.uint32)
        self.depths = np.empty((pileup.rows + 1, pileup.counts[0].depths.kinds, 2), np.uint32)

    def __dealloc__(self):
        free(self.differences)

    def start_pool(self, Py_ssize_t pool):
        self.pileup.forget_lists(pool, 0)
        self.pool, self.pool_reads = &self.pileup.counts[pool], 0
        with nogil:
            self.duplicates.forget()
            memset(&self.depths[0, 0, 0], 0, self.depths.shape[0] * self.depths.strides[0])
            memset(&self.cell_index[0], 0, self.cell_index.shape[0] * sizeof(uint32_t))

    def add(
        self,
        Source source not None,
        const int64_t[:, ::1] segments,
        const int32_t[::1] contigs,
        const uint64_t[::1] offsets,
        int min_baseq,
        double duplicate_fraction,
        ReadGroups groups=None,
        list batch=None,
    ):
        """Count one file. A segment is a start, an end and its first row; `contigs` are the file's own numbers.

        With `groups`, each read goes to the counter at its place in `batch`.
        """
        cdef ReadCounter member
        cdef Py_ssize_t i, j
        batch = [self] if groups is None else batch
        for member in batch:
            if member.pool == NULL:
                raise ValueError("a counter has no pool")
            member.min_baseq = min(min_baseq, 127)
            member.duplicates.expect(duplicate_fraction)
        cdef const size_t[::1] members = np.array([id(member) for member in batch], np.uintp)
        with nogil:
            for i in range(segments.shape[0]):
                if offsets[i]:
                    self.segment, self.position = i, segments[i, 0]
                    for j in range(members.shape[0]):
                        (<ReadCounter><void*>members[j]).start_segment(&segments[i, 0])
                    source.seek(contigs[i], segments[i, 0], segments[i, 1], offsets[i])
                    self.add_segment(source, contigs[i], segments[i, 1], groups, &members[0])
                    for j in range(members.shape[0]):
                        (<ReadCounter><void*>members[j]).end_segment()
        for member in batch:
            member.add_sampled_qualities()

    def finish_pool(self):
        cdef Py_ssize_t row
        cdef uint32_t forward = 0, reverse = 0, most = 0
        cdef uint32_t* counts
        cdef Depths* kept = &self.pool.depths
        with nogil:
            for row in range(self.pileup.rows):  # until now, COVER held the reads that start on each row
                counts = &self.depths[row, 0, 0]
                forward, reverse = forward + counts[2 * COVER], reverse + counts[2 * COVER + 1]
                counts[2 * COVER], counts[2 * COVER + 1], most = forward, reverse, most | forward | reverse
                forward, reverse = forward - counts[2 * ENDING], reverse - counts[2 * ENDING + 1]
            lay_out(kept, self.pileup.rows + 1, width_for(most))
            copy_narrowed(kept.counts, kept.width, &self.depths[0, 0, 0], 2 * kept.kinds * (self.pileup.rows + 1))

    cdef void add_sampled_qualities(self) noexcept:
        cdef int quality
        for quality in range(self.min_baseq, 256):
            self.pool.qualities[quality_class(quality)] += self.sampled[quality]
        memset(self.sampled, 0, sizeof(self.sampled))

    cdef void start_segment(self, const int64_t* segment) noexcept nogil:
        self.start, self.end, self.row_offset = segment[0], segment[1], segment[2] - segment[0]

    cdef int end_segment(self) except -1 nogil:
        return self.add_unpaired(INT64_MAX)

    cdef int add_segment(
        self, Source source, int contig, int64_t end, ReadGroups groups, const size_t* members
    ) except -1 nogil:
        cdef const bam1_t* read
        cdef int64_t latest = -1
        cdef Py_ssize_t place
        while source.next() and source.read.core.tid == contig and source.read.core.pos < end:
            read = source.read
            if read.core.pos < latest:
                with gil:
                    raise Unsorted((<char*>read.data).decode(errors="replace"), contig, read.core.pos)
            self.position = latest = read.core.pos
            self.records += 1
            if self.records & 0x3FFFF == 0:
                with gil:
                    PyErr_CheckSignals()
                    self.check_cancelled()
            if read.core.l_qseq and latest >= 0 and not read.core.flag & (SECONDARY | QC_FAILED):
                place = 0 if groups is None else groups.place_of(read)
                if place >= 0:
                    (<ReadCounter><void*>members[place]).add_read(source.read)
        return 0

    cdef int add_read(self, bam1_t* read) except -1 nogil:
        cdef const uint32_t* cigar = cigar_of(read)
        cdef int64_t end = read.core.pos, bases = 0
        cdef uint32_t i
        if read.core.flag & UNMAPPED:  # it has the position that its mate had before any trimming
            end += read.core.l_qseq
            if read.core.flag & (PAIRED | MATE_UNMAPPED | DUPLICATE) == PAIRED:
                self.pair_up(read, end)
            return 0
        for i in range(read.core.n_cigar):
            end += (cigar[i] >> 4) * takes_reference(cigar[i] & 15)
            bases += (cigar[i] >> 4) * takes_bases(cigar[i] & 15)
            if cigar[i] & 15 > DIFFERENT:
                bases = -1
                break
        if end <= self.start or read.core.n_cigar == 0:
            return 0
        if bases != read.core.l_qseq:
            with gil:
                raise Damaged(f"the CIGAR of read {(<char*>read.data).decode(errors='replace')} does not fit its bases")
        cdef bint is_copy = read.core.flag & DUPLICATE != 0 or self.duplicates.is_copy(read, end)
        cdef bint is_tested = read.core.pos >= self.start and self.pileup.is_tested[read.core.pos + self.row_offset] > 0
        self.pool.reads_by_copy[is_copy] += is_tested
        if is_copy:
            return 0
        if read.core.qual < AMBIGUOUS_MAPQ and is_gapped_without_rival(read):
            read.core.qual = AMBIGUOUS_MAPQ
        if read.core.qual < self.min_mapq:
            return self.add_alone(read, end)
        make_readable(read, MASKED_BYTES)
        self.pool_reads += 1
        if self.pool_reads > MAX_DEPTH:
            with gil:
                raise TooDeep(MAX_DEPTH)
        if self.primers is not None and is_tested:
            self.pool.reads_by_fit[self.template_of(read, end).fits] += 1
        if read.core.flag & (PAIRED | SUPPLEMENTARY) != PAIRED:
            return self.add_alone(read, end)
        return self.pair_up(read, end)

    cdef inline int pair_up(self, bam1_t* read, int64_t end) except -1 nogil:
        cdef uint64_t key = name_key(read)
        cdef Held* mate = self.mates.claim(read, key)
        if mate != NULL:
            if read.core.flag & UNMAPPED:
                return self.add_with_lost(mate.read, mate.end, read)
            if mate.read.core.flag & UNMAPPED:
                return self.add_with_lost(read, end, mate.read)
            return self.add_pair(read, end, mate.read, mate.end)
        if self.mates.count == self.mates.capacity:
            self.add_unpaired(read.core.pos)
            if 2 * self.mates.count >= self.mates.capacity:
                self.mates.grow()
        self.mates.hold(read, key, end)
        return make_readable(self.mates.held[self.mates.count - 1].read, MASKED_BYTES)

    cdef inline Template template_of(self, const bam1_t* read, int64_t end) noexcept nogil:
        if self.primers is None:
            return Template(read.core.pos, end, False, False, False)
        cdef int64_t contig = self.pileup.contig[self.start + self.row_offset]
        return self.primers.clip(contig << 32, read, end)

    cdef inline int add_alone(self, const bam1_t* read, int64_t end) except -1 nogil:
        cdef Template template = self.template_of(read, end)
        return self.walk(read, &template, template.start, template.end)

    cdef int add_with_lost(self, bam1_t* read, int64_t end, const bam1_t* lost) except -1 nogil:
        cdef const uint8_t* reference = self.pileup.base + self.start + self.row_offset
        if not self.rescue.place(lost, read, end, reference, self.start, self.end):
            return self.add_alone(read, end)
        make_readable(self.rescue.read, MASKED_BYTES)
        return self.add_pair(self.rescue.read, self.rescue.end, read, end)

    cdef int add_pair(self, bam1_t* keeper, int64_t keeper_end, bam1_t* other, int64_t other_end) except -1 nogil:
        if later_mate_keeps(keeper) != is_later(keeper, other):
            keeper, keeper_end, other, other_end = other, other_end, keeper, keeper_end
        cdef Template kept = self.template_of(keeper, keeper_end), rest = self.template_of(other, other_end)
        if kept.start >= kept.end:  # it is all primer
            return self.walk(other, &rest, rest.start, rest.end)
        merge_overlap(keeper, other)
        self.walk(keeper, &kept, kept.start, kept.end)
        self.walk(other, &rest, rest.start, min(rest.end, kept.start))
        return self.walk(other, &rest, max(rest.start, kept.end), rest.end)

    cdef int add_unpaired(self, int64_t position) except -1 nogil:
        cdef size_t i, end = self.mates.abandon(position)
        for i in range(self.mates.count, end):
            if not (self.mates.held[i].is_claimed or self.mates.held[i].read.core.flag & UNMAPPED):
                self.add_alone(self.mates.held[i].read, self.mates.held[i].end)
        return 0

    cdef int walk(self, const bam1_t* read, const Template* template, int64_t low, int64_t high) except -1 nogil:
        """Count the part of a read that lies on reference positions `low` to `high`."""
        low, high = max(low, self.start), min(high, self.end)
        if low >= high:
            return 0
        cdef const uint32_t* cigar = cigar_of(read)
        cdef bint counted = read.core.qual >= self.min_mapq
        cdef int64_t position = read.core.pos, offset = 0, stretch = position, length, first, last
        cdef int64_t[2] spliced = [0, 0]  # the read's bases beyond an intron: before the stretch, and after it
        cdef uint32_t kind, i = 0
        self.difference_count = 0
        while i < read.core.n_cigar and position <= high:
            kind, length = cigar[i] & 15, cigar[i] >> 4
            i += 1
            if kind == INSERTION or kind == DELETION:
                while i < read.core.n_cigar and (cigar[i] & 15 == kind or cigar[i] & 15 == PADDING):
                    length += (cigar[i] >> 4) * (cigar[i] & 15 == kind)
                    i += 1
                # A gap in a primer may belong to a repeat that runs on into the template.
                if counted and length and position >= (
                    self.start if template.primed_start and low == template.start else low
                ):
                    self.note_gap(read, kind, position, offset, length, high)
            first, last = max(position, low), min(position + length, high)
            if kind == SKIP:
                spliced[1] = read.core.l_qseq - offset
                self.end_stretch(read, template, max(stretch, low), min(position, high), False, spliced)
                stretch = position + length
                spliced[0], spliced[1] = offset if stretch >= low else 0, 0
            elif counted and first < last:
                if is_aligned(kind):
                    self.weigh_qualities(read, first + self.row_offset, offset + first - position, last - first)
                    self.compare(read, first + self.row_offset, offset + first - position, last - first)
                elif kind == DELETION:
                    self.add_deleted(read, first + self.row_offset, last + self.row_offset)
            position += length * takes_reference(kind)
            offset += length * takes_bases(kind)
        return self.end_stretch(read, template, max(stretch, low), min(position, high), position <= high, spliced)

    cdef inline void weigh_qualities(
        self, const bam1_t* read, int64_t row, int64_t offset, int64_t length
    ) noexcept nogil:
        cdef const uint8_t* qualities = qualities_of(read) + offset
        cdef uint32_t* dropped = &self.depths[row, DROPPED, read.core.flag & REVERSE != 0]
        cdef Py_ssize_t row_size = 2 * self.depths.shape[1]
        cdef const uint8_t* is_tested = self.pileup.is_tested + row
        cdef uint8_t cutoff = self.min_baseq
        cdef uint64_t low
        cdef int64_t i = (self.row_offset - row) & (QUALITY_STRIDE - 1)
        while i < length:
            self.sampled[qualities[i]] += is_tested[i]
            i += QUALITY_STRIDE
        i = 0
        while i < length:
            low = bytes_below(qualities + i, cutoff) & first_bits(length - i)
            while low:
                dropped[row_size * (i + lowest_bit(low))] += 1
                low &= low - 1
            i += MASKED_BYTES

    cdef inline int compare(self, const bam1_t* read, int64_t row, int64_t offset, int64_t length) except -1 nogil:
        """A byte holds two bases, so the first and the last may hold one that is not to be compared."""
        cdef int64_t before = offset & 1, size = (before + length + 1) >> 1, done = 0, i, at
        cdef const uint8_t* bases = bases_of(read) + (offset >> 1)
        cdef const uint8_t* reference = &self.packed[(row + 1 - before) & 1, (row + 1 - before) >> 1]
        cdef uint64_t unlike
        cdef uint8_t pair
        while done < size:
            unlike = bytes_unlike(bases + done, reference + done) & first_bits(size - done)
            while unlike:
                i = done + lowest_bit(unlike)
                pair = bases[i] ^ reference[i]
                at = 2 * i - before + (pair < 16)
                if 0 <= at < length:
                    self.note_base(read, row + at, offset + at)
                if (pair >= 16) & (pair & 15 != 0) and at + 1 < length:
                    self.note_base(read, row + at + 1, offset + at + 1)
                unlike &= unlike - 1
            done += MASKED_BYTES
        return 0

    cdef inline int note_base(self, const bam1_t* read, int64_t row, int64_t offset) except -1 nogil:
        cdef int code = code_at(read, offset), base = base_of_code(code)
        cdef int quality = qualities_of(read)[offset]
        if code == 0 or base == self.pileup.base[row] or self.pileup.base[row] == UNKNOWN_BASE:
            return 0
        if base == UNKNOWN_BASE:
            self.depths[row, DROPPED, read.core.flag & REVERSE != 0] += quality >= self.min_baseq
            return 0
        return self.note(row, 0, base, quality)

    cdef inline int note(self, int32_t row, uint32_t index, uint8_t base, uint8_t quality) except -1 nogil:
        ensure_capacity(
            <void**>&self.differences, &self.difference_capacity, self.difference_count + 1, sizeof(Difference)
        )
        cdef Difference* new = &self.differences[self.difference_count]
        new.row, new.index, new.base, new.quality, new.annotations = row, index, base, quality, 0
        self.difference_count += 1
        return 0

    cdef int note_gap(
        self, const bam1_t* read, uint32_t kind, int64_t position, int64_t offset, int64_t length, int64_t high
    ) except -1 nogil:
        cdef int64_t i, row = position + self.row_offset
        cdef uint8_t[MAX_INDEL_LENGTH] bases
        cdef Gap gap
        if position == self.start and position > 0:
            return 0
        if length > MAX_INDEL_LENGTH:
            length = 0
        if kind == DELETION and position + length + (position == 0) > high:
            return 0
        memset(&gap, 0, sizeof(Gap))
        for i in range(length):
            bases[i] = self.pileup.base[row + i] if kind == DELETION else base_of_code(code_at(read, offset + i))
            if bases[i] == UNKNOWN_BASE:
                return 0
        pack_bases(gap.bases, bases, length)
        gap.leading = position == 0
        gap.row = row if gap.leading else row - 1
        gap.length = length if kind == INSERTION else -length
        gap.strand = read.core.flag & REVERSE != 0
        add_gap(self.pool, &gap)
        return self.note(gap.row, self.pool.gap_count - 1, GAP, 0)

    cdef int add_deleted(self, const bam1_t* read, int64_t first, int64_t end) except -1 nogil:
        cdef int64_t row
        for row in range(first, end):
            if self.pileup.base[row] != UNKNOWN_BASE:
                self.cell(4 * row + self.pileup.base[row]).reads[read.core.flag & REVERSE != 0][NO_QUALITY] += 1
        return 0

    cdef inline Cell* cell(self, uint32_t allele_index) except NULL nogil:
        if not self.cell_index[allele_index]:
            new_cell(self.pool, allele_index)
            self.cell_index[allele_index] = self.pool.cell_count
        return &self.pool.cells[self.cell_index[allele_index] - 1]

    cdef int end_stretch(
        self, const bam1_t* read, const Template* template, int64_t start, int64_t end, bint is_last,
        const int64_t* spliced,
    ) except -1 nogil:
        """Add an unbroken stretch of a read to the depth, with the differences noted along it."""
        cdef int64_t first = start + self.row_offset, last = end + self.row_offset - 1
        cdef int annotation, annotations, zone, strand = read.core.flag & REVERSE != 0
        cdef bint poor = (
            read.core.qual < POOR_MAPQ or read.core.flag & (PAIRED | PROPER_PAIR) == PAIRED
        )
        cdef bint primed_start = template.primed_start and start == template.start
        cdef bint primed_end = template.primed_end and end == template.end
        cdef Difference* found = self.differences
        cdef size_t i, count = self.difference_count
        cdef Gap* gap
        cdef Cell* cell
        self.difference_count = 0
        if first <= last:
            if read.core.qual < AMBIGUOUS_MAPQ:
                self.add_placement(AMBIGUOUS_READS, first, last)
            if read.core.qual < self.min_mapq:
                self.add_placement(UNCOUNTED_READS, first, last)
                return 0
            if poor:
                self.add_placement(POOR_READS, first, last)
            self.depths[first, COVER, strand] += 1
            self.depths[last, ENDING, strand] += 1
            if primed_start:
                self.depths[first, PRIMED_STARTS, strand] += 1
            if primed_end:
                self.depths[last, PRIMED_ENDS, strand] += 1

        for i in range(count):
            annotations = poor << POORLY_PLACED | is_crowded(self.pool, found, i, count) << CROWDED
            zone = GAP_ZONE if found[i].base == GAP else END_ZONE
            annotations |= (
                found[i].row - self.row_offset - template.start < zone
                or template.end + self.row_offset - found[i].row <= zone
            ) << NEAR_END
            if found[i].base == GAP:
                gap = &self.pool.gaps[found[i].index]
                gap.first, gap.last, gap.annotations = first, last + (end == self.end), annotations
                gap.primed_first, gap.primed_last = primed_start, primed_end
            elif found[i].quality >= self.min_baseq:
                cell = self.cell(4 * found[i].row + found[i].base)
                cell.reads[strand][quality_class(found[i].quality)] += 1
                for annotation in range(ANNOTATIONS):
                    cell.annotations[annotation] += annotations >> annotation & 1
                found[i].index, found[i].annotations = cell - self.pool.cells + 1, annotations
                if self.pileup.keeps_links:
                    note_link(self.pool, found, count, i, first, last)
        if first > last or not (count or read.core.n_cigar > 1):
            return 0
        cdef ReadToRealign stretch
        cdef int64_t[2] outside
        cdef int side
        stretch.first, stretch.last, stretch.count, stretch.strand = first, last, count, strand
        stretch.is_end[0], stretch.is_end[1] = start == read.core.pos, is_last
        stretch.annotations = poor << POORLY_PLACED
        for side in range(2):
            stretch.is_spliced[side], outside[side] = spliced[side] > 0, spliced[side]
            if stretch.is_end[side]:
                outside[side] = soft_clip(read, side)
        return keep_for_realignment(self.pool, &stretch, found, read, outside)

    cdef inline void add_placement(self, int kind, int64_t first, int64_t last) noexcept nogil:
        # All pools share these counts, and other threads may be counting other pools.
        shared_add(&self.pileup.placements[PLACEMENTS * first + kind], 1)
        shared_add(&self.pileup.placements[PLACEMENTS * (last + 1) + kind], <uint32_t>-1)
