"""Tells the copies of a molecule from molecules that have the same ends by chance: (U2) of docs/methods.md."""

cimport cython
from libc.math cimport log
from libc.stdlib cimport calloc, free, llabs
from libc.string cimport memset

from ebcore.counts._hashing cimport scramble
from ebcore.counts._pileup cimport MAX_FRAGMENT_LENGTH
from ebcore.inputs.bam._htslib cimport (
    DUPLICATE,
    HARD_CLIP,
    MATE_UNMAPPED,
    PAIRED,
    QC_FAILED,
    REVERSE,
    SECONDARY,
    SOFT_CLIP,
    SUPPLEMENTARY,
    UNMAPPED,
    cigar_of,
    hts,
)
from ebcore.inputs.bam._mates cimport name_key
from ebcore.inputs.bam._sources cimport Source

import numpy as np

cpdef enum:
    NEIGHBOURS = 16  # starts beside a fragment's own, which show how often molecules meet there by chance

cdef enum:
    UNDECIDED, KEPT, DROPPED

cdef enum:
    MIN_CAPACITY = 1024
    MAX_RECORDS = 200000  # in one batch; they span 256 bases at a depth of 100,000

# A molecule seldom has so many copies as this chance allows. More reads with the same ends come from a primer.
cdef double RAREST_FAMILY = 1e-4

# Copies of a molecule have equal ends. Both mates of a pair give the same ones.
cdef struct Ends:
    int64_t start  # with the contig and, for a single read, the strand
    int64_t other  # what is known of the other end, as seen from the start


cdef inline int64_t clipped(const bam1_t* read, int step) noexcept nogil:
    """The clipped bases at its left end, for a step of 1, or at its right end, for -1."""
    cdef int64_t bases = 0, i = 0 if step > 0 else <int64_t>read.core.n_cigar - 1
    while 0 <= i < read.core.n_cigar and cigar_of(read)[i] & 15 in (SOFT_CLIP, HARD_CLIP):
        bases, i = bases + (cigar_of(read)[i] >> 4), i + step
    return bases


cdef inline bint has_mate_nearby(const bam1_t* read) noexcept nogil:
    if read.core.flag & (PAIRED | MATE_UNMAPPED | SUPPLEMENTARY) != PAIRED or read.core.mtid != read.core.tid:
        return False
    return llabs(read.core.mpos - read.core.pos) <= MAX_FRAGMENT_LENGTH


cdef Ends ends_of(const bam1_t* read, int64_t end) noexcept nogil:
    cdef int64_t contig = <int64_t>read.core.tid << 34, other = 0
    if has_mate_nearby(read):
        other = llabs(read.core.isize) or llabs(read.core.mpos - read.core.pos)
        return Ends(contig + min(read.core.pos, read.core.mpos), other + 1)
    if read.core.flag & (PAIRED | MATE_UNMAPPED) == PAIRED:
        other = (<int64_t>read.core.mtid << 34) + read.core.mpos
    elif end - read.core.pos > MAX_FRAGMENT_LENGTH:  # a long read is a whole molecule; a short one may be trimmed
        other = end - read.core.pos
    if read.core.flag & REVERSE:
        return Ends(contig + (<int64_t>1 << 33) + end + clipped(read, -1), -other)
    return Ends(contig + read.core.pos - clipped(read, 1), -other)


cdef inline uint64_t key_of(int64_t start, int64_t other) noexcept nogil:
    return scramble(scramble(other) + start) | 1


def next_ends(Source source not None, Py_ssize_t fragments, int64_t span):
    """The ends of a file's next well-placed fragments: so many, and then those of a further span of bases."""
    found = np.empty((MAX_RECORDS, 2), np.int64)
    cdef int64_t[:, ::1] out = found
    cdef const bam1_t* read = source.read
    cdef Py_ssize_t count = 0, records = 0
    cdef int64_t latest = 0, max_step = span // 4  # so that a stray read does not end the span
    cdef Ends ends
    with nogil:
        while span > 0 and records < MAX_RECORDS and source.next():
            records += 1
            if not read.core.qual or read.core.flag & (UNMAPPED | SECONDARY | SUPPLEMENTARY | QC_FAILED | DUPLICATE):
                continue
            # One mate stands for a pair.
            if has_mate_nearby(read) and 2 * read.core.pos + (read.core.flag & REVERSE != 0) > 2 * read.core.mpos:
                continue
            ends = ends_of(read, hts.bam_endpos(read))
            out[count, 0], out[count, 1] = ends.start, ends.other
            if count >= fragments:
                span -= min(llabs(read.core.pos - latest), max_step)
            count, latest = count + 1, read.core.pos
    return found[:count]


@cython.final
cdef class Duplicates:
    """Remembers the fragments of one pool in one chunk, over all of the pool's files."""

    def __dealloc__(self):
        free(self.entries)

    cdef void forget(self) noexcept nogil:
        if self.count:
            memset(self.entries, 0, self.capacity * sizeof(Entry))
        self.count = 0

    cdef void expect(self, double fraction) noexcept nogil:
        """Of the next file's fragments, that are copies."""
        self.fraction = fraction
        self.max_copies = <uint32_t>(log(RAREST_FAMILY) / log(fraction)) if fraction else 0

    cdef int is_copy(self, const bam1_t* read, int64_t end) except -1 nogil:
        """The first mate to come decides for both."""
        if not self.max_copies:
            return False
        cdef Ends ends = ends_of(read, end)
        cdef uint64_t key = key_of(ends.start, ends.other), fragment = scramble(key + name_key(read)) | 1
        cdef uint32_t verdict = self.insert(fragment).value
        if verdict != UNDECIDED:
            return verdict == DROPPED
        cdef Entry* family = self.insert(key)
        cdef uint32_t earlier = family.value
        family.value += 1
        cdef bint is_dropped = 0 < earlier <= self.max_copies
        cdef double beside = 0, chance
        cdef int shift
        if is_dropped:
            for shift in range(1, NEIGHBOURS + 1):
                beside += self.find(key_of(ends.start - shift, ends.other)).value
            chance = beside / <int>NEIGHBOURS * (1 - self.fraction) ** 2 / (2 * self.fraction)
            # The name is the coin, and not the order of the reads, which may follow their bases.
            is_dropped = (name_key(read) >> 11) * 2.0 ** -53 * (chance + earlier) >= chance
        self.find(fragment).value = DROPPED if is_dropped else KEPT
        return is_dropped

    cdef inline Entry* find(self, uint64_t key) noexcept nogil:
        """The key's entry, or the empty one in which it belongs."""
        cdef size_t place = key >> 1
        while self.entries[place & (self.capacity - 1)].key not in (0, key):
            place += 1
        return &self.entries[place & (self.capacity - 1)]

    cdef Entry* insert(self, uint64_t key) except NULL nogil:
        cdef Entry* old = self.entries
        cdef size_t i, capacity = self.capacity, grown = max(2 * capacity, <size_t>MIN_CAPACITY)
        if 2 * self.count >= capacity:
            self.entries = <Entry*>calloc(grown, sizeof(Entry))
            if self.entries == NULL:
                self.entries = old
                with gil:
                    raise MemoryError
            self.capacity = grown
            for i in range(capacity):
                if old[i].key:
                    self.find(old[i].key)[0] = old[i]
            free(old)
        cdef Entry* entry = self.find(key)
        self.count += not entry.key
        entry.key = key
        return entry
