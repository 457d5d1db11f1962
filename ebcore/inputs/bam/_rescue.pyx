"""Places an unmapped read beside its mate, with clips and one gap at most.

An aligner that never clips, like bowtie2, loses most reads across a long indel, and none of the reference's.
"""

cimport cython
from libc.stdint cimport uint32_t
from libc.stdlib cimport abs
from libc.string cimport memcpy, memset

from ebcore.counts._pileup cimport LONG_INDEL, MAX_FRAGMENT_LENGTH, UNKNOWN_BASE
from ebcore.counts._unclipped cimport CLIP_COST, GAP_COST, MISMATCH_COST
from ebcore.inputs.bam._htslib cimport (
    DELETION,
    FIRST_OR_LAST,
    INSERTION,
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
    MAX_OPERATIONS = 5
    UNREACHABLE = -2 * MAX_RESCUED_LENGTH  # a score from which no run recovers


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
        cdef int left, right, count = self.find_diagonals(diagonals)
        cdef Placement best = Placement(0, 0, 0, 0, 0, 0)
        for left in range(count):
            for right in range(count):
                self.try_diagonals(diagonals[left], diagonals[right], &best)
        if best.score < MIN_SCORE or not self.fits(&best, diagonals, count):
            return 0
        self.format_record(lost, &best)
        self.read.core.flag = PAIRED | PROPER_PAIR | lost.core.flag & FIRST_OR_LAST | REVERSE * is_reverse
        self.read.core.qual = mate.core.qual
        self.read.core.pos, self.end = first + best.first + best.left, first + best.end + best.right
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

    cdef void score_runs(self, int diagonal, int step, Runs* runs) noexcept nogil:
        """Rightwards or leftwards. Both are indexed by the border between two bases, and a run has one at least."""
        cdef int i, border = 0 if step > 0 else self.size, origin = border, score = 0
        runs.scores[border] = UNREACHABLE
        for _ in range(self.size):
            if score < -CLIP_COST:
                score, origin = -CLIP_COST, border
            i, border = border - (step < 0), border + step
            if 0 <= i + diagonal < self.window_size:
                score += 1 if self.matches(i, diagonal) else -MISMATCH_COST
            else:
                score = UNREACHABLE
            runs.scores[border], runs.origins[border] = score, origin

    cdef void try_diagonals(self, int left, int right, Placement* best) noexcept nogil:
        cdef Runs before, after
        cdef int split, score, inserted = max(left - right, 0)
        self.score_runs(left, 1, &before)
        if left == right:
            for split in range(1, self.size + 1):
                score = before.scores[split] - CLIP_COST * (split < self.size)
                if score > best.score:
                    best[0] = Placement(score, before.origins[split], split, split, left, left)
            return
        self.score_runs(right, -1, &after)
        for split in range(1, self.size - inserted):
            score = before.scores[split] + after.scores[split + inserted] - GAP_COST - abs(left - right)
            if score > best.score:
                best[0] = Placement(score, before.origins[split], split, after.origins[split + inserted], left, right)

    cdef int wrong_bases(self, int first, int end, int diagonal) noexcept nogil:
        cdef int i, wrong = 0
        for i in range(first, end):
            wrong += not self.matches(i, diagonal)
        return wrong

    cdef bint fits(self, const Placement* placed, const int* diagonals, int count) noexcept nogil:
        """A read that needs neither a long gap nor a clip was lost for a reason that still holds."""
        cdef int i, gap = placed.left - placed.right, inserted = max(gap, 0)
        cdef int wrong = self.wrong_bases(placed.first, placed.split, placed.left)
        wrong += self.wrong_bases(placed.split + inserted, placed.end, placed.right)
        if not gap:
            for i in range(count):  # one error could make a copy nearby fit as well
                if (
                    diagonals[i] != placed.left
                    and self.wrong_bases(placed.first, placed.end, diagonals[i]) <= wrong + 1
                ):
                    return False
        if abs(gap) + placed.first + self.size - placed.end < LONG_INDEL:
            return False
        return BASES_PER_MISMATCH * wrong <= placed.end - placed.first - inserted

    cdef int format_record(self, const bam1_t* lost, const Placement* placed) except -1 nogil:
        """Its name, CIGAR, bases and qualities."""
        cdef bam1_t* read = self.read
        cdef int i, gap = placed.left - placed.right, after = placed.split + max(gap, 0)
        cdef uint32_t[MAX_OPERATIONS] operations = [
            placed.first << 4 | SOFT_CLIP,
            placed.split - placed.first << 4 | MATCH,
            abs(gap) << 4 | (INSERTION if gap > 0 else DELETION),
            placed.end - after << 4 | MATCH,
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
