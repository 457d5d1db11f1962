"""Pairs up mates that overlap, so that their fragment counts once.

Primer trimmers move a read's start and leave its mate's record stale, so PNEXT and TLEN cannot say whether a mate will
overlap. Instead each paired read waits until the file has passed its end. That bounds memory by the depth.
"""

cimport cython
from libc.stdint cimport uint8_t, uint32_t
from libc.stdlib cimport calloc, free, realloc
from libc.string cimport memcpy, strcmp

from ebcore.counts._hashing cimport scramble
from ebcore.inputs.bam._htslib cimport (
    FIRST_OR_LAST,
    MATE_UNMAPPED,
    REVERSE,
    UNMAPPED,
    bases_of,
    cigar_of,
    code_at,
    hts,
    is_aligned,
    qualities_of,
    takes_bases,
    takes_reference,
)


cdef enum:
    MIN_CAPACITY = 128
    CHAINS_PER_READ = 8  # so that most are empty


@cython.final
cdef class Mates:
    """The reads whose mates may yet overlap them, by name."""

    def __cinit__(self):
        self.grow()

    def __dealloc__(self):
        cdef size_t i
        for i in range(self.capacity):
            hts.bam_destroy1(self.held[i].read)
        free(self.held)
        free(self.chains)

    cdef int hold(self, const bam1_t* read, uint64_t key, int64_t end) except -1 nogil:
        """Keep a copy of the read. `count` must be below `capacity`."""
        cdef Held* held = &self.held[self.count]
        if hts.bam_copy1(held.read, read) == NULL:
            with gil:
                raise MemoryError
        held.key, held.end, held.is_claimed = key, end, False
        self.link(self.count)
        self.count += 1
        return 0

    cdef Held* claim(self, const bam1_t* read, uint64_t key) noexcept nogil:
        """Hand over the mate that this read overlaps, or NULL."""
        cdef uint32_t place = self.chain_of(key)[0]
        cdef Held* held
        while place:
            held = &self.held[place - 1]
            if (held.key == key) & (held.end > read.core.pos) and not held.is_claimed and are_mates(held.read, read):
                held.is_claimed = True
                return held
            place = held.next
        return NULL

    cdef size_t abandon(self, int64_t position) noexcept nogil:
        """Keep only the reads that a mate from this position on can overlap.

        The others lie from `count` up to the place that is returned, until the next read is held.
        """
        cdef size_t i, end = self.count
        self.count = 0
        for i in range(end):
            self.chain_of(self.held[i].key)[0] = 0
        for i in range(end):
            if self.held[i].end > position and not self.held[i].is_claimed:
                self.held[self.count], self.held[i] = self.held[i], self.held[self.count]
                self.link(self.count)
                self.count += 1
        return end

    cdef int grow(self) except -1 nogil:
        cdef size_t i, capacity = max(2 * self.capacity, <size_t>MIN_CAPACITY)
        cdef Held* held = <Held*>realloc(self.held, capacity * sizeof(Held))
        free(self.chains)
        self.chains = <uint32_t*>calloc(CHAINS_PER_READ * capacity, sizeof(uint32_t))
        if held != NULL:
            self.held = held
            while self.capacity < capacity:
                held[self.capacity].read = hts.bam_init1()
                if held[self.capacity].read == NULL:
                    break
                self.capacity += 1
        if self.chains == NULL or self.capacity < capacity:
            with gil:
                raise MemoryError
        for i in range(self.count):
            self.link(i)
        return 0

    cdef inline uint32_t* chain_of(self, uint64_t key) noexcept nogil:
        return &self.chains[key & (CHAINS_PER_READ * self.capacity - 1)]

    cdef inline void link(self, size_t place) noexcept nogil:
        cdef uint32_t* chain = self.chain_of(self.held[place].key)
        self.held[place].next, chain[0] = chain[0], place + 1


cdef inline bint are_mates(const bam1_t* one, const bam1_t* other) noexcept nogil:
    if (one.core.flag & FIRST_OR_LAST) == (other.core.flag & FIRST_OR_LAST) != 0:
        return False  # files that were merged may repeat a name
    if not (knows_if_mapped(one, other) and knows_if_mapped(other, one)) or strcmp(<char*>one.data, <char*>other.data):
        return False
    # Without names, only the stated positions are left to go by.
    return strcmp(<char*>one.data, "*") != 0 or (one.core.mpos == other.core.pos and one.core.pos == other.core.mpos)


cdef inline bint knows_if_mapped(const bam1_t* read, const bam1_t* mate) noexcept nogil:
    return (read.core.flag & MATE_UNMAPPED != 0) == (mate.core.flag & UNMAPPED != 0)


cdef uint64_t name_key(const bam1_t* read) noexcept nogil:
    """Four letters at a time, since htslib pads a name with zeros to a multiple of four."""
    cdef uint64_t key = 0
    cdef uint32_t letters
    cdef int i
    for i in range(read.core.l_qname // 4):
        memcpy(&letters, read.data + 4 * i, 4)
        key = key * 0x9E3779B97F4A7C15ULL + letters
    if read.data[0] == c"*" and read.data[1] == 0:
        key += read.core.pos + read.core.mpos
    return scramble(key)


cdef bint is_later(const bam1_t* read, const bam1_t* mate) noexcept nogil:
    """Mates that start together may be in either order in a file. This is the one that samtools gives them."""
    if read.core.pos != mate.core.pos:
        return read.core.pos > mate.core.pos
    if (read.core.flag ^ mate.core.flag) & REVERSE:
        return read.core.flag & REVERSE != 0
    return read.core.flag & FIRST_OR_LAST >= mate.core.flag & FIRST_OR_LAST


cdef bint later_mate_keeps(const bam1_t* read) noexcept nogil:
    """The name picks which mate keeps the overlap, so that neither strand is favoured."""
    cdef uint64_t key = 0
    cdef const uint8_t* letter = read.data
    while letter[0]:
        key = key * 131 + letter[0]
        letter += 1
    return scramble(key) >> 63


# A stretch of a read that is aligned without a gap.
cdef struct Block:
    uint32_t operation  # the next to look at
    int64_t start
    int64_t end
    int64_t offset      # of its first base in the read
    int64_t next_offset


cdef inline bint next_block(const bam1_t* read, Block* block) noexcept nogil:
    cdef uint32_t kind, length
    while block.operation < read.core.n_cigar:
        kind, length = cigar_of(read)[block.operation] & 15, cigar_of(read)[block.operation] >> 4
        block.operation += 1
        block.start, block.offset = block.end, block.next_offset
        block.end += length * takes_reference(kind)
        block.next_offset += length * takes_bases(kind)
        if is_aligned(kind):
            return True
    return False


cdef void merge_overlap(bam1_t* keeper, const bam1_t* other) noexcept nogil:
    """Where both mates have a base, give the keeper the better one. A disagreement lowers its quality."""
    cdef Block mine = Block(0, 0, keeper.core.pos, 0, 0), theirs = Block(0, 0, other.core.pos, 0, 0)
    cdef int64_t start
    if qualities_of(keeper)[0] == 255 or qualities_of(other)[0] == 255:
        return
    cdef bint more = next_block(keeper, &mine) and next_block(other, &theirs)
    while more:
        start = max(mine.start, theirs.start)
        merge_bases(
            keeper, mine.offset + start - mine.start, other, theirs.offset + start - theirs.start,
            min(mine.end, theirs.end) - start,
        )
        more = next_block(keeper, &mine) if mine.end <= theirs.end else next_block(other, &theirs)


cdef inline void merge_bases(bam1_t* keeper, int64_t i, const bam1_t* other, int64_t j, int64_t length) noexcept nogil:
    cdef uint8_t* bases = bases_of(keeper)
    cdef uint8_t* qualities = qualities_of(keeper)
    cdef const uint8_t* other_qualities = qualities_of(other)
    cdef int64_t end = i + length
    cdef int base
    while i < end:
        base = code_at(other, j)
        if base == code_at(keeper, i):
            qualities[i] = max(qualities[i], other_qualities[j])
        elif qualities[i] >= other_qualities[j]:
            qualities[i] -= other_qualities[j]
        else:
            qualities[i] = other_qualities[j] - qualities[i]
            bases[i >> 1] = bases[i >> 1] & 0xF0 | base if i & 1 else bases[i >> 1] & 0x0F | base << 4
        i, j = i + 1, j + 1
