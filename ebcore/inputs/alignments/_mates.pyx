"""Pairs up mates that overlap, so that their fragment counts once.

Primer trimmers move a read's start and leave its mate's record stale, so PNEXT and TLEN cannot say whether a mate will
overlap. Instead each paired read waits until the file has passed its end. That bounds memory by the depth.
"""

cimport cython
from libc.stdint cimport uint8_t, uint32_t
from libc.stdlib cimport calloc, free, malloc
from libc.string cimport memcpy, strcmp

from ebcore.alleles._tally cimport scramble
from ebcore.inputs.alignments._htslib cimport (
    FIRST_OR_LAST,
    bases_of,
    cigar_of,
    code_at,
    is_aligned,
    qualities_of,
    takes_bases,
    takes_reference,
)


@cython.final
cdef class Mates:
    """Copies of the reads whose mates may yet overlap them, by name."""

    def __cinit__(self):
        self.grow()

    def __dealloc__(self):
        cdef size_t i
        for i in range(self.size):
            free_list(self.chains[i])
        free_list(self.spare)
        free(self.chains)

    cdef int hold(self, const bam1_t* read, uint64_t key, int64_t end) except -1 nogil:
        cdef size_t size = qualities_of(read) + read.core.l_qseq - read.data  # without the tags
        cdef Held* held = self.spare
        if held != NULL:
            self.spare = held.next
        if held == NULL or held.room < size:
            free(held)
            held = <Held*>malloc(sizeof(Held) + size)
            if held == NULL:
                with gil:
                    raise MemoryError
            held.room = size
        held.key, held.end, held.read = key, end, read[0]
        held.read.data = <uint8_t*>(held + 1)
        memcpy(held.read.data, read.data, size)
        held.next = self.chains[key & (self.size - 1)]
        self.chains[key & (self.size - 1)] = held
        self.count += 1
        return 0

    cdef Held* claim(self, const bam1_t* read, uint64_t key) noexcept nogil:
        """Hand over the mate that this read overlaps, for the caller to release; or NULL."""
        cdef Held** link = &self.chains[key & (self.size - 1)]
        cdef Held* held
        while link[0] != NULL:
            held = link[0]
            if held.key == key and held.end > read.core.pos and are_mates(&held.read, read):
                link[0] = held.next
                self.count -= 1
                return held
            link = &held.next
        return NULL

    cdef Held* abandon(self, int64_t position) noexcept nogil:
        """Hand over a list of the reads that end before a position, so that no mate from there on overlaps them."""
        cdef Held* found = NULL
        cdef Held** link
        cdef Held* held
        cdef size_t i
        for i in range(self.size if self.count else 0):
            link = &self.chains[i]
            while link[0] != NULL:
                held = link[0]
                if held.end <= position:
                    link[0], held.next = held.next, found
                    found = held
                    self.count -= 1
                else:
                    link = &held.next
        return found

    cdef void release(self, Held* held) noexcept nogil:
        held.next, self.spare = self.spare, held

    cdef int grow(self) except -1 nogil:
        cdef size_t i, size = max(2 * self.size, <size_t>64)
        cdef Held** chains = <Held**>calloc(size, sizeof(Held*))
        cdef Held* held
        if chains == NULL:
            with gil:
                raise MemoryError
        for i in range(self.size):
            while self.chains[i] != NULL:
                held, self.chains[i] = self.chains[i], self.chains[i].next
                held.next = chains[held.key & (size - 1)]
                chains[held.key & (size - 1)] = held
        free(self.chains)
        self.chains, self.size = chains, size
        return 0


cdef void free_list(Held* held) noexcept nogil:
    cdef Held* done
    while held != NULL:
        done, held = held, held.next
        free(done)


cdef inline bint are_mates(const bam1_t* one, const bam1_t* other) noexcept nogil:
    if (one.core.flag & FIRST_OR_LAST) == (other.core.flag & FIRST_OR_LAST) != 0:
        return False  # files that were merged may repeat a name
    if strcmp(<char*>one.data, <char*>other.data):
        return False
    # Without names, only the stated positions are left to go by.
    return strcmp(<char*>one.data, "*") != 0 or (one.core.mpos == other.core.pos and one.core.pos == other.core.mpos)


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
    cdef uint8_t* bases = bases_of(keeper)
    cdef uint8_t* qualities = qualities_of(keeper)
    cdef const uint8_t* other_qualities = qualities_of(other)
    cdef int64_t position, i, j
    cdef int base
    if qualities[0] == 255 or other_qualities[0] == 255:
        return
    cdef bint more = next_block(keeper, &mine) and next_block(other, &theirs)
    while more:
        for position in range(max(mine.start, theirs.start), min(mine.end, theirs.end)):
            i, j = mine.offset + position - mine.start, theirs.offset + position - theirs.start
            base = code_at(other, j)
            if base == code_at(keeper, i):
                qualities[i] = max(qualities[i], other_qualities[j])
            elif qualities[i] >= other_qualities[j]:
                qualities[i] -= other_qualities[j]
            else:
                qualities[i] = other_qualities[j] - qualities[i]
                bases[i >> 1] = bases[i >> 1] & 0xF0 | base if i & 1 else bases[i >> 1] & 0x0F | base << 4
        more = next_block(keeper, &mine) if mine.end <= theirs.end else next_block(other, &theirs)
