"""Turns the gaps of single reads into distinct left-aligned indels, each with its repeat context."""

from libc.stdint cimport int64_t
from libc.stdlib cimport abs, calloc, free
from libc.string cimport memset

from ebcore.alleles._depths cimport COVER, ENDING, PRIMED_ENDS, PRIMED_KINDS, PRIMED_STARTS, Depths, reads_at
from ebcore.alleles._layout cimport MARKS
from ebcore.alleles._spelling cimport base_of, free_bases, is_on_heap, pack_bases, word_count, words_of
from ebcore.alleles._tally cimport (
    ANCHOR,
    LONGEST_INDEL,
    LONGEST_SPAN,
    NO_QUALITY,
    UNKNOWN_BASE,
    Cell,
    continues,
    in_line,
    make_room,
    new_cell,
    scramble,
)


cdef class Indels:
    def __cinit__(self, Tally tally not None):
        self.tally = tally
        self.pools = <PoolCounts*>calloc(tally.pools, sizeof(PoolCounts))
        if self.pools == NULL:
            raise MemoryError
        self.pool_count = tally.pools
        cdef size_t gaps = tally.rows // 16, size = 1  # listed indels may join those of the reads
        cdef Py_ssize_t pool
        for pool in range(tally.pools):
            gaps += tally.counts[pool].gap_count
        while size < gaps:
            size *= 2
        self.chains, self.mask = <uint32_t*>calloc(size, sizeof(uint32_t)), size - 1
        if self.chains == NULL:
            raise MemoryError
        with nogil:
            self.collect()

    def __dealloc__(self):
        cdef Py_ssize_t pool
        for pool in range(self.pool_count):
            free(self.pools[pool].cells)
        free(self.pools)
        free(self.chains)
        for i in range(self.count):
            free_bases(self.items[i].bases, self.items[i].length)
        free(self.items)

    def long_bases(self):
        """The packed bases of the indels that a table has no room for, by their hash."""
        cdef const Indel* indel
        found = {}
        for i in range(self.count):
            indel = &self.items[i]
            if is_on_heap(indel.length):
                found[indel.bases[0]] = (<char*>words_of(indel.bases, indel.length))[:8 * word_count(indel.length)]
        return found

    def overlong_rows(self):
        """The row before each gap that is too long to be counted."""
        cdef Py_ssize_t pool
        cdef size_t i
        cdef list rows = []
        for pool in range(self.pool_count):
            for i in range(self.tally.counts[pool].gap_count):
                if not self.tally.counts[pool].gaps[i].length:
                    rows.append(self.tally.counts[pool].gaps[i].row)
        return rows

    cdef int collect(self) except -1 nogil:
        cdef Py_ssize_t pool
        cdef size_t i
        cdef uint32_t found
        cdef int mark
        cdef Gap* gap
        cdef Indel* known
        cdef Cell* cell
        cdef PoolCounts* out
        for pool in range(self.pool_count):
            out = &self.pools[pool]
            for i in range(self.tally.counts[pool].gap_count):
                gap = &self.tally.counts[pool].gaps[i]
                found = self.number_of(gap)
                if not found:
                    continue
                known, gap.indel = &self.items[found - 1], found
                known.reads += 1
                if not gap.is_forced and (gap.primed_first or gap.first <= known.row - <int>ANCHOR):
                    if gap.primed_last or gap.last > known.row + known.span + <int>ANCHOR:
                        known.is_anchored = True
                if not (0 < known.cell <= out.cell_count and out.cells[known.cell - 1].slot == found - 1):
                    new_cell(out, found - 1)
                    known.cell = out.cell_count
                cell = &out.cells[known.cell - 1]
                cell.reads[gap.strand][NO_QUALITY] += 1
                for mark in range(MARKS):
                    cell.marks[mark] += (gap.marks >> mark) & 1
        return 0

    cdef Py_ssize_t number_of(self, const Gap* gap) except -1 nogil:
        """The index, plus one, of the indel that a gap counts for, which is added if it is new; or 0."""
        cdef Indel indel
        if not gap.length or not self.normalise(gap, &indel):
            return 0
        cdef uint32_t* chain = &self.chains[indel.key & self.mask]
        cdef uint32_t found = chain[0]
        while found and not same_indel(&self.items[found - 1], &indel):
            found = self.items[found - 1].next
        if found:
            free_bases(indel.bases, indel.length)
            return found
        make_room(<void**>&self.items, &self.room, self.count + 1, sizeof(Indel))
        indel.next = chain[0]
        self.items[self.count] = indel
        self.count += 1
        chain[0] = self.count
        return self.count

    cdef int normalise(self, const Gap* gap, Indel* indel) except -1 nogil:
        """Shift the gap as far left as it goes and measure its repeat. False if it cannot be counted."""
        cdef const uint8_t* base = self.tally.base
        cdef int i, size = abs(gap.length), turn = 0, span = 0, unit = 1
        cdef Py_ssize_t row = gap.row
        cdef uint8_t[LONGEST_INDEL] bases
        memset(indel, 0, sizeof(Indel))
        indel.length, indel.leading = gap.length, gap.leading
        if gap.leading and base_of(gap.bases, size, 0) == base[row + size if gap.length < 0 else row]:
            indel.leading, turn = False, 1 % size  # one step to the right, it has a base before it after all
        while (
            not indel.leading
            and self.tally.position[row] > 0
            and base[row] == base_of(gap.bases, size, (turn + size - 1) % size)
        ):
            if not continues(self.tally, row - 1) or gap.row - row > LONGEST_SPAN + size:
                return False
            row -= 1
            turn = (turn + size - 1) % size
        for i in range(size):
            bases[i] = base_of(gap.bases, size, (turn + i) % size)
        indel.row = row
        indel.anchor = base[row + size if indel.leading and gap.length < 0 else row]
        if indel.anchor == UNKNOWN_BASE:
            return False

        if indel.leading:
            span = size - 1 if gap.length < 0 else 0
        else:
            while continues(self.tally, row + span) and base[row + span + 1] == bases[span % size]:
                span += 1
                if span >= LONGEST_SPAN + size:
                    return False
        if gap.is_rescued and gap.length < 0 and is_intron(self.tally, row, size, span):
            return False
        indel.span = span
        indel.reach = indel.witnessed = reach_of(self.tally, row, span, max(-gap.length, 0))
        # Where the rows of a pileup stop short of a whole flank, a read that stops with them does not span.
        cdef Py_ssize_t first = indel.reach.first, last = indel.reach.last
        first -= row - first < FLANK - 1 and self.tally.position[first] > 0
        last += last - row < span + FLANK
        if gap.first > (indel.reach.primed_first if gap.primed_first else first):
            return False
        if gap.last < (indel.reach.primed_last if gap.primed_last else last):
            return False

        while size % unit or not has_period(bases, size, unit):
            unit += 1
        indel.unit, i = unit, repeat_class(unit, span)
        indel.context = SNV_CONTEXTS + INDEL_SHAPES * i + 2 * (gap.length < 0) + (size > (unit if i else 1))
        pack_bases(indel.bases, bases, size)
        indel.key = scramble(
            scramble(scramble(indel.bases[0] + 1) ^ (<uint64_t>indel.length if is_on_heap(size) else indel.bases[1]))
            + (<uint64_t>self.tally.position[row] << 9) + (indel.leading << 8) + <uint8_t>indel.length
        )
        return True


cdef inline bint is_intron(Tally tally, Py_ssize_t row, int size, int span) noexcept nogil:
    """Whether some read skips just what a deletion lacks, anywhere along its repeat."""
    cdef Py_ssize_t first
    for first in range(row + 1, row + 2 + span - size):
        if tally.junctions[2 * first] and tally.junctions[2 * (first + size - 1) + 1]:
            return True
    return False


cdef inline bint same_indel(const Indel* a, const Indel* b) noexcept nogil:
    return (
        a.row == b.row and a.length == b.length and a.leading == b.leading
        and a.bases[0] == b.bases[0] and (is_on_heap(a.length) or a.bases[1] == b.bases[1])
    )


cdef inline bint has_period(const uint8_t* bases, int size, int period) noexcept nogil:
    cdef int i
    for i in range(period, size):
        if bases[i] != bases[i - period]:
            return False
    return True


cdef inline int repeat_class(int unit, int span) noexcept nogil:
    """Slippage grows severalfold from one class to the next."""
    if unit == 1:
        return (span >= 2) + (span >= 3) + (span >= 5) + (span >= 7) + (span >= 9) + (span >= 12) + (span >= 16)
    if unit > LONGEST_UNIT or span < 2 * unit + 4:
        return 0
    return FIRST_TANDEM + (span >= 16)


cdef int repeat_after(Tally tally, Py_ssize_t row, int* span) noexcept nogil:
    """The class of the repeat that starts on the next row, and its length."""
    cdef const uint8_t* base = tally.base + row
    cdef Py_ssize_t room = min(tally.rows - 1 - row, LONGEST_SPAN)
    cdef int unit, length, found
    for unit in range(1, LONGEST_UNIT + 1):
        # But for a pair of bases, no class starts below two more than the unit: one test that rarely passes.
        if room < unit + 2 or not (
            (base[1] == base[unit + 1]) & (base[2] == base[unit + 2]) & (base[0] != base[unit])
        ):
            continue
        length = unit + 2
        while length < room and base[length + 1] == base[length + 1 - unit]:
            length += 1
        if not repeat_class(unit, length) or base[1] == UNKNOWN_BASE:
            continue
        while not in_line(tally, row, row + length):  # the rows after it may be those of another contig
            length -= 1
        found = repeat_class(unit, length)
        if found:
            span[0] = length
            return found
    # A pair comes last, since a tandem repeat may start with one.
    found = room >= 2 and base[0] != base[1] == base[2] and base[1] != <int>UNKNOWN_BASE
    span[0] = 2 if found and in_line(tally, row, row + 2) else 0
    return repeat_class(1, span[0])


cdef Reach reach_of(Tally tally, Py_ssize_t row, Py_ssize_t span, Py_ssize_t deleted) noexcept nogil:
    """The rows around a repeat of `span` bases after `row`, cut short at a contig's ends."""
    cdef Reach reach = Reach(row, row, row, row)
    while row - reach.first < FLANK - 1 and continues(tally, reach.first - 1):
        reach.first -= 1
    while reach.last - row < span + FLANK and continues(tally, reach.last):
        reach.last += 1
    reach.primed_first, reach.primed_last = min(row + 1 + span - deleted, reach.last), min(row + deleted, reach.last)
    return reach


cdef uint32_t spanning_reads(const PoolCounts* pool, const Reach* reach, int strand) noexcept nogil:
    """Reads over the first row, less those that end before the last: too few only if a read lies wholly between."""
    cdef const Depths* depths = &pool.depths
    cdef int64_t reads = reads_at(depths, COVER, reach.first, strand)
    cdef Py_ssize_t row
    for row in range(reach.first, reach.last):
        reads -= reads_at(depths, ENDING, row, strand)
    if depths.kinds == PRIMED_KINDS:
        for row in range(reach.first + 1, reach.primed_first + 1):
            reads += reads_at(depths, PRIMED_STARTS, row, strand)
        for row in range(reach.primed_last, reach.last):
            reads += reads_at(depths, PRIMED_ENDS, row, strand)
        for row in range(reach.last, reach.primed_last):
            reads -= reads_at(depths, PRIMED_ENDS, row, strand)
    return max(reads, 0)
