"""Places an unmapped read beside its mate, with clips. Realignment then finds its indel, as for any clipped read.

An aligner that never clips, like bowtie2, loses most reads across a long indel, and none of the reference's.
"""

cimport cython
from libc.stdint cimport uint32_t
from libc.string cimport memcpy, memset

from ebcore.counts._pileup cimport LONG_INDEL, MAX_FRAGMENT_LENGTH, UNKNOWN_BASE
from ebcore.inputs.bam._htslib cimport (
    FIRST_OR_LAST,
    MATCH,
    PAIRED,
    PROPER_PAIR,
    REVERSE,
    SOFT_CLIP,
    base_of_code,
    bases_of,
    cigar_of,
    code_at,
    hts,
    make_readable,
    qualities_of,
)

cdef enum:
    SEED = 12          # bases; a read shares as many with a fragment's length of other sequence once in 150 times
    MIN_SCORE = 30   # as bwa asks of any alignment
    BASES_PER_MISMATCH = 16  # a read that differs more often was given up for its errors, or is of another copy
    MISMATCH_COST = 4  # against 1 for a match, as in bwa
    MAX_OPERATIONS = 3


@cython.final
cdef class MateRescue:
    def __cinit__(self):
        self.read = hts.bam_init1()
        if self.read == NULL:
            raise MemoryError

    def __dealloc__(self):
        if self.read != NULL:
            hts.bam_destroy1(self.read)

    cdef int place(
        self, const bam1_t* lost, const bam1_t* mate, int64_t mate_end, const uint8_t* reference, int64_t start,
        int64_t end,
    ) except -1 nogil:
        """1 with the result in `read`, or 0. `reference` has the bases from position `start` up to `end`."""
        cdef bint is_reverse = not mate.core.flag & REVERSE  # mates face one another
        cdef int64_t outer = mate.core.pos if is_reverse else mate_end - MAX_FRAGMENT_LENGTH
        cdef int64_t first = max(outer, start)
        if not MIN_SCORE <= lost.core.l_qseq <= MAX_RESCUED_LENGTH or first >= min(outer + MAX_FRAGMENT_LENGTH, end):
            return 0
        self.window, self.window_size = reference + first - start, min(outer + MAX_FRAGMENT_LENGTH, end) - first
        self.orient(lost, is_reverse != (lost.core.flag & REVERSE != 0))
        cdef int[2] diagonals
        cdef int count = self.find_diagonals(diagonals)
        if not count:
            return 0
        cdef Placement best = self.best_stretch(diagonals[0])
        cdef int length = best.end - best.first, wrong = self.wrong_bases(&best, best.diagonal)
        # A read that needs no long clip was lost for a reason that still holds.
        if best.score < MIN_SCORE or BASES_PER_MISMATCH * wrong > length or self.size - length < LONG_INDEL:
            return 0
        if count > 1 and self.wrong_bases(&best, diagonals[1]) <= wrong + 1:  # one error could make a copy fit as well
            return 0
        self.format_record(lost, &best)
        self.read.core.flag = PAIRED | PROPER_PAIR | lost.core.flag & FIRST_OR_LAST | REVERSE * is_reverse
        self.read.core.qual = mate.core.qual
        self.read.core.pos, self.end = first + best.first + best.diagonal, first + best.end + best.diagonal
        return 1

    cdef void orient(self, const bam1_t* lost, bint is_turned) noexcept nogil:
        cdef int i, at, base
        self.size = lost.core.l_qseq
        for i in range(self.size):
            at, base = self.size - 1 - i if is_turned else i, base_of_code(code_at(lost, i))
            self.bases[at] = 3 - base if is_turned and base != UNKNOWN_BASE else base
            self.qualities[at] = qualities_of(lost)[i]

    cdef int find_diagonals(self, int* diagonals) noexcept nogil:
        """Up to two: those on which the read shares the most seeds with the window."""
        cdef uint16_t[MAX_RESCUED_LENGTH + MAX_FRAGMENT_LENGTH] votes
        cdef uint16_t[MAX_FRAGMENT_LENGTH] voted  # the few diagonals that have any
        cdef uint32_t seed = 0
        cdef int i, at, found, count = 0
        memset(self.table, 0, sizeof(self.table))
        memset(votes, 0, (self.size + self.window_size) * sizeof(uint16_t))
        for i in range(self.size):
            self.seeds[i] = seed = next_seed(seed, self.bases[i])
            self.table[table_index_of(seed)] = i * (i >= SEED - 1)
        seed = 0
        for i in range(self.window_size):
            seed = next_seed(seed, self.window[i])
            at = self.table[table_index_of(seed)]
            if at and self.seeds[at] == <int32_t>seed:
                voted[count] = at = self.size + i - at
                count += not votes[at]
                votes[at] += 1
        for found in range(min(count, 2)):
            at = voted[0]
            for i in range(1, count):
                if votes[voted[i]] > votes[at] or (votes[voted[i]] == votes[at] and voted[i] < at):
                    at = voted[i]
            diagonals[found], votes[at] = at - self.size, 0
        return min(count, 2)

    cdef inline bint matches(self, int i, int diagonal) noexcept nogil:
        return 0 <= i + diagonal < self.window_size and self.bases[i] == self.window[i + diagonal] != <int>UNKNOWN_BASE

    cdef Placement best_stretch(self, int diagonal) noexcept nogil:
        cdef Placement best = Placement(0, 0, 0, diagonal), present = best
        cdef int i
        for i in range(self.size):
            if present.score <= 0:
                present.score, present.first = 0, i
            present.score += 1 if self.matches(i, diagonal) else -MISMATCH_COST
            present.end = i + 1
            if present.score > best.score:
                best = present
        return best

    cdef int wrong_bases(self, const Placement* placed, int diagonal) noexcept nogil:
        cdef int i, wrong = 0
        for i in range(placed.first, placed.end):
            wrong += not self.matches(i, diagonal)
        return wrong

    cdef int format_record(self, const bam1_t* lost, const Placement* placed) except -1 nogil:
        """Its name, CIGAR, bases and qualities."""
        cdef bam1_t* read = self.read
        cdef int i
        cdef uint32_t[MAX_OPERATIONS] operations = [
            placed.first << 4 | SOFT_CLIP,
            placed.end - placed.first << 4 | MATCH,
            self.size - placed.end << 4 | SOFT_CLIP,
        ]
        read.l_data = lost.core.l_qname + sizeof(operations) + 2 * self.size
        make_readable(read, 0)
        read.core, read.core.n_cigar = lost.core, 0
        memcpy(read.data, lost.data, lost.core.l_qname)
        for i in range(MAX_OPERATIONS):
            cigar_of(read)[read.core.n_cigar] = operations[i]
            read.core.n_cigar += operations[i] >> 4 > 0
        memset(bases_of(read), 0, (self.size + 1) // 2)
        for i in range(self.size):
            bases_of(read)[i >> 1] |= (15 if self.bases[i] == UNKNOWN_BASE else 1 << self.bases[i]) << 4 * (~i & 1)
        memcpy(qualities_of(read), self.qualities, self.size)
        return 0


cdef inline uint32_t next_seed(uint32_t seed, int base) noexcept nogil:
    return (seed << 2 | base & 3) & ((1 << 2 * SEED) - 1)


cdef inline int table_index_of(uint32_t seed) noexcept nogil:
    return (<uint32_t>(seed * 0x9E3779B1U) >> 16) % <uint32_t>SEED_TABLE_SIZE
