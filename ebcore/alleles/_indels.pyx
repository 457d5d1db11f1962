"""Turns the gaps of single reads into distinct left-aligned indels, each with its repeat context.

An indel's depth is one too low for each read that lies wholly inside its repeat and flanks. A read with an overlong
gap, or with another indel at a nearby position, counts as reference.
Deleted bases count where the aligner put them.
"""

from libc.stdint cimport int64_t
from libc.stdlib cimport abs, calloc, free
from libc.string cimport memset

from ebcore.alleles._layout cimport INDEL_SHAPES, SNV_CONTEXTS
from ebcore.counts._depths cimport COVER, ENDING, PRIMED_ENDS, PRIMED_KINDS, PRIMED_STARTS, Depths, reads_at
from ebcore.counts._hashing cimport scramble
from ebcore.counts._packed_bases cimport base_of, free_bases, is_on_heap, pack_bases, word_count, words_of
from ebcore.counts._pileup cimport (
    ANCHOR,
    ANNOTATIONS,
    LONG_INDEL,
    MAX_INDEL_LENGTH,
    MAX_REPEAT_EXCESS,
    NO_QUALITY,
    UNKNOWN_BASE,
    Cell,
    continues,
    ensure_capacity,
    in_line,
    new_cell,
)

cdef enum:
    # A longer deletion may take a primer from every amplicon there. Those are then all that shows the reference.
    MAX_DELETION_IN_OVERLAP = 64
    LONG_DUPLICATION = 2 * ANCHOR  # from this length on, aligners place a copy as a part of its own


cdef class Indels:
    def __cinit__(self, PileupCounts pileup not None):
        self.pileup, self.snv_has_partner = pileup, None
        self.pools = <PoolCounts*>calloc(pileup.pools, sizeof(PoolCounts))
        if self.pools == NULL:
            raise MemoryError
        self.pool_count = pileup.pools
        cdef size_t gaps = pileup.rows // 16, size = 1  # force-called indels may join those of the reads
        cdef Py_ssize_t pool
        for pool in range(pileup.pools):
            gaps += pileup.counts[pool].gap_count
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
            for i in range(self.pileup.counts[pool].gap_count):
                if not self.pileup.counts[pool].gaps[i].length:
                    rows.append(self.pileup.counts[pool].gaps[i].row)
        return rows

    cdef int collect(self) except -1 nogil:
        cdef Py_ssize_t pool
        cdef size_t i
        cdef uint32_t found
        cdef int annotation
        cdef Gap* gap
        cdef Indel* known
        cdef Cell* cell
        cdef PoolCounts* out
        for pool in range(self.pool_count):
            out = &self.pools[pool]
            for i in range(self.pileup.counts[pool].gap_count):
                gap = &self.pileup.counts[pool].gaps[i]
                found = self.number_of(gap)
                if not found:
                    continue
                known, gap.indel = &self.items[found - 1], found
                known.reads += 1
                if not (0 < known.cell <= out.cell_count and out.cells[known.cell - 1].allele_index == found - 1):
                    new_cell(out, found - 1)
                    known.cell = out.cell_count
                cell = &out.cells[known.cell - 1]
                cell.reads[gap.strand][NO_QUALITY] += 1
                for annotation in range(ANNOTATIONS):
                    cell.annotations[annotation] += (gap.annotations >> annotation) & 1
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
        ensure_capacity(<void**>&self.items, &self.capacity, self.count + 1, sizeof(Indel))
        indel.next = chain[0]
        self.items[self.count] = indel
        self.count += 1
        chain[0] = self.count
        return self.count

    cdef void shorten_required_span(self, Indel* indel) noexcept nogil:
        """For an indel whose clipped reads are won back, a read need only cross the point where the haplotypes part.

        Reads of either haplotype do so equally often, whatever the indel's length. A long tandem duplication is told by
        the junction of its two copies. Both haplotypes also have the end of the last copy, so the reads that cross that
        are its depth, and those across the junction are its carriers.
        """
        cdef int size = abs(indel.length), copied = min(indel.length, indel.repeat_length)
        if copied >= LONG_DUPLICATION and indel.unit == size and indel.repeat_length < 2 * size:
            indel.is_long_duplication = True
            indel.required_span = span_of(self.pileup, indel.row + copied, indel.repeat_length - copied, 0)
        elif size >= LONG_INDEL:
            indel.required_span = span_of(self.pileup, indel.row, indel.repeat_length + min(indel.length, 0), 0)
            if size <= MAX_DELETION_IN_OVERLAP:  # but an amplicon has no carriers if they lack its primer
                indel.required_span.primed_last = indel.span.primed_last

    cdef int normalise(self, const Gap* gap, Indel* indel) except -1 nogil:
        """Shift the gap as far left as it goes and measure its repeat. False if it cannot be counted."""
        cdef const uint8_t* base = self.pileup.base
        cdef int i, size = abs(gap.length), turn = 0, repeat_length = 0, unit = 1
        cdef Py_ssize_t row = gap.row
        cdef uint8_t[MAX_INDEL_LENGTH] bases
        memset(indel, 0, sizeof(Indel))
        indel.length, indel.leading = gap.length, gap.leading
        if gap.leading and base_of(gap.bases, size, 0) == base[row + size if gap.length < 0 else row]:
            indel.leading, turn = False, 1 % size  # one step to the right, it has a base before it after all
        while (
            not indel.leading
            and self.pileup.position[row] > 0
            and base[row] == base_of(gap.bases, size, (turn + size - 1) % size)
        ):
            if not continues(self.pileup, row - 1) or gap.row - row > MAX_REPEAT_EXCESS + size:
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
            repeat_length = size - 1 if gap.length < 0 else 0
        else:
            while (
                continues(self.pileup, row + repeat_length)
                and base[row + repeat_length + 1] == bases[repeat_length % size]
            ):
                repeat_length += 1
                if repeat_length >= MAX_REPEAT_EXCESS + size:
                    return False
        indel.repeat_length = repeat_length
        indel.span = indel.required_span = span_of(self.pileup, row, repeat_length, max(-gap.length, 0))
        # Where the rows of a pileup stop short of a whole flank, a read that stops with them does not span.
        cdef Py_ssize_t first = indel.span.first, last = indel.span.last
        first -= row - first < FLANK - 1 and self.pileup.position[first] > 0
        last += last - row < repeat_length + FLANK
        if gap.first > (indel.span.primed_first if gap.primed_first else first):
            return False
        if gap.last < (indel.span.primed_last if gap.primed_last else last):
            return False

        while size % unit or not has_period(bases, size, unit):
            unit += 1
        indel.unit, i = unit, repeat_class(unit, repeat_length)
        indel.context = SNV_CONTEXTS + INDEL_SHAPES * i + 2 * (gap.length < 0) + (size > (unit if i else 1))
        pack_bases(indel.bases, bases, size)
        indel.key = scramble(
            scramble(scramble(indel.bases[0] + 1) ^ (<uint64_t>indel.length if is_on_heap(size) else indel.bases[1]))
            + (<uint64_t>self.pileup.position[row] << 9) + (indel.leading << 8) + <uint8_t>indel.length
        )
        return True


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


cdef inline int repeat_class(int unit, int repeat_length) noexcept nogil:
    """Slippage grows severalfold from one class to the next."""
    if unit == 1:
        return (
            (repeat_length >= 2) + (repeat_length >= 3) + (repeat_length >= 5) + (repeat_length >= 7)
            + (repeat_length >= 9) + (repeat_length >= 12) + (repeat_length >= 16)
        )
    if unit > MAX_UNIT_LENGTH or repeat_length < 2 * unit + 4:
        return 0
    return FIRST_TANDEM + (repeat_length >= 16)


cdef int repeat_after(PileupCounts pileup, Py_ssize_t row, int* repeat_length) noexcept nogil:
    """The class of the repeat that starts on the next row, and its length."""
    cdef const uint8_t* base = pileup.base + row
    cdef Py_ssize_t capacity = min(pileup.rows - 1 - row, MAX_REPEAT_EXCESS)
    cdef int unit, length, found
    for unit in range(1, MAX_UNIT_LENGTH + 1):
        # But for a pair of bases, no class starts below two more than the unit: one test that rarely passes.
        if capacity < unit + 2 or not (
            (base[1] == base[unit + 1]) & (base[2] == base[unit + 2]) & (base[0] != base[unit])
        ):
            continue
        length = unit + 2
        while length < capacity and base[length + 1] == base[length + 1 - unit]:
            length += 1
        if not repeat_class(unit, length) or base[1] == UNKNOWN_BASE:
            continue
        while not in_line(pileup, row, row + length):  # the rows after it may be those of another contig
            length -= 1
        found = repeat_class(unit, length)
        if found:
            repeat_length[0] = length
            return found
    # A pair comes last, since a tandem repeat may start with one.
    found = capacity >= 2 and base[0] != base[1] == base[2] and base[1] != <int>UNKNOWN_BASE
    repeat_length[0] = 2 if found and in_line(pileup, row, row + 2) else 0
    return repeat_class(1, repeat_length[0])


cdef Span span_of(PileupCounts pileup, Py_ssize_t row, Py_ssize_t repeat_length, Py_ssize_t deleted) noexcept nogil:
    """The rows around a repeat of `repeat_length` bases after `row`, cut short at a contig's ends."""
    cdef Span span = Span(row, row, row, row)
    while row - span.first < FLANK - 1 and continues(pileup, span.first - 1):
        span.first -= 1
    while span.last - row < repeat_length + FLANK and continues(pileup, span.last):
        span.last += 1
    span.primed_first, span.primed_last = (
        min(row + 1 + repeat_length - deleted, span.last), min(row + deleted, span.last)
    )
    return span


cdef uint32_t spanning_reads(const PoolCounts* pool, const Span* span, int strand) noexcept nogil:
    """Reads over the first row, less those that end before the last: too few only if a read lies wholly between."""
    cdef const Depths* depths = &pool.depths
    cdef int64_t reads = reads_at(depths, COVER, span.first, strand)
    cdef Py_ssize_t row
    for row in range(span.first, span.last):
        reads -= reads_at(depths, ENDING, row, strand)
    if depths.kinds == PRIMED_KINDS:
        for row in range(span.first + 1, span.primed_first + 1):
            reads += reads_at(depths, PRIMED_STARTS, row, strand)
        for row in range(span.primed_last, span.last):
            reads += reads_at(depths, PRIMED_ENDS, row, strand)
        for row in range(span.last, span.primed_last):
            reads -= reads_at(depths, PRIMED_ENDS, row, strand)
    return max(reads, 0)
