"""samtools' pileup text.

A read counts for an indel only if it spans it, which a single line does not tell. But reads keep their order from
line to line, so they can be followed from `^` to `$`. Where the maker of the pileup left out low-quality bases the
order breaks, and the reads then in view are taken to span.

A pileup cannot show an indel before a contig's first base, and one within 3 bases of its last needs the reference. One
that must be moved left across a missing row is lost.
"""

cimport cython
from libc.stdint cimport int64_t, uint8_t
from libc.stdlib cimport calloc, free
from libc.string cimport memset

from ebcore.counts._depths cimport ENDING, add_reads
from ebcore.counts._packed_bases cimport pack_bases
from ebcore.counts._pileup cimport (
    MAX_INDEL_LENGTH,
    NO_QUALITY,
    UNKNOWN_BASE,
    Gap,
    PoolCounts,
    add_gap,
    ensure_capacity,
    quality_class,
)
from ebcore.inputs.text._rows cimport DELETED, Column, Field, RowParser, base_code, quoted, whole_number

from ebcore.inputs.text._rows import Malformed

cdef enum:  # what a line says of one read
    REVERSE = 1
    STARTS = 2
    ENDS = 4
    IS_DELETED = 8
    IS_SKIPPED = 16
    GAP_UNIT = 32  # and above: how many of its gaps were kept
    FAR = 1 << 30

cdef struct LiveRead:
    int64_t first  # the row, counted from the top of the file, at which its present stretch began
    int64_t gap    # its latest, counted from the top of the file; -1 for none
    uint8_t state

cdef struct LiveReads:
    LiveRead* reads
    size_t count
    size_t capacity
    int64_t gaps_seen


@cython.final
cdef class PileupParser(RowParser):
    cdef int leading_columns, extra_columns, min_baseq
    cdef LiveReads* live
    cdef Py_ssize_t pools
    cdef LiveReads spare
    cdef uint8_t* states
    cdef size_t state_capacity

    def __init__(self, pileup, start_contig, fetch_reference, int leading_columns, int extra_columns, int min_baseq):
        """`leading_columns` come before the first pool's depth, and `extra_columns` after each pool's qualities."""
        super().__init__(pileup, start_contig, fetch_reference)
        self.leading_columns, self.extra_columns, self.min_baseq = leading_columns, extra_columns, min_baseq
        self.has_indel_lines = leading_columns > 3
        self.live = <LiveReads*>calloc(pileup.pools, sizeof(LiveReads))
        if self.live == NULL:
            raise MemoryError
        self.pools = pileup.pools

    def __dealloc__(self):
        cdef Py_ssize_t pool
        for pool in range(self.pools):
            free(self.live[pool].reads)
        free(self.live)
        free(self.spare.reads)
        free(self.states)

    cdef int parse_pools(self) except -1 nogil:
        cdef Field count, bases, qualities
        cdef Py_ssize_t pool
        cdef int64_t depth
        cdef int _
        for _ in range(self.leading_columns - 3):
            self.next_field(&count)
        for pool in range(self.pools):
            if not self.next_field(&count):
                with gil:
                    raise Malformed(
                        f"it has {pool} pools where the first line has {self.pools}; the file may be cut short"
                    )
            depth = whole_number(count.start, count.size)
            if depth < 0:
                with gil:
                    raise Malformed(f"the depth of pool {pool + 1}, {quoted(count)}, is not a whole number")
            bases.size = qualities.size = 0
            self.next_field(&bases)
            self.next_field(&qualities)
            for _ in range(self.extra_columns):
                self.next_field(&count)
            if self.is_absent[pool] or (depth == 0 and is_blank(bases) and is_blank(qualities)):
                self.live[pool].count = 0
            elif depth != qualities.size:
                with gil:
                    raise Malformed(
                        f"pool {pool + 1} has depth {depth} but {qualities.size} qualities; "
                        "the file is damaged or cut short, so make it again"
                    )
            else:
                self.parse_reads(pool, bases, qualities)
        return 0

    cdef int parse_reads(self, Py_ssize_t pool, Field bases, Field qualities) except -1 nogil:
        cdef const uint8_t* text = bases.start
        cdef const uint8_t* end = text + bases.size
        cdef Column* column = &self.columns[pool]
        cdef Py_ssize_t read = 0, started = 0
        cdef size_t first_gap = self.pileup.counts[pool].gap_count
        cdef int state, base, quality
        cdef uint8_t letter
        ensure_capacity(<void**>&self.states, &self.state_capacity, qualities.size, 1)
        while text < end and read < qualities.size:
            state = 0
            if text[0] == c"^" and end - text > 2:
                text, state, started = text + 2, STARTS, started + 1
            letter, quality = text[0], qualities.start[read] - 33
            text += 1
            if letter == c"." or letter == c",":
                base, state = self.stated_base, state | (letter == c",")
            elif c"a" <= letter | 32 <= c"z":
                base, state = base_code(letter), state | (letter >= c"a")
            elif letter == c"*" or letter == c"#":
                state |= IS_DELETED | (letter == c"#")
            elif letter == c">" or letter == c"<":
                state |= IS_SKIPPED | (letter == c"<")
            else:
                with gil:
                    raise Malformed(f"pool {pool + 1} has {chr(letter)!r} where a base belongs; the file is damaged")
            if <unsigned int>quality > 93:
                with gil:
                    raise Malformed(f"pool {pool + 1} has a quality that is not from '!' to '~'; the file is damaged")
            if state & (IS_DELETED | IS_SKIPPED) == 0:
                if base == UNKNOWN_BASE or quality < self.min_baseq:
                    column.dropped[state & REVERSE] += 1
                else:
                    # samtools writes '~' for a read without qualities.
                    column.reads[base][state & REVERSE][NO_QUALITY if quality == 93 else quality_class(quality)] += 1
            while text < end:
                if text[0] == c"$":
                    text, state = text + 1, state | ENDS
                elif text[0] == c"[":
                    text = after_modification(text, end)
                elif text[0] == c"+" or text[0] == c"-":
                    text = self.parse_gap(pool, text, end, &state)
                else:
                    break
            self.states[read] = state
            read += 1
        if text < end or read < qualities.size:
            with gil:
                raise Malformed(
                    f"pool {pool + 1} has {'more' if text < end else 'fewer'} bases than its depth of "
                    f"{qualities.size}; the file is damaged, so make it again"
                )
        return self.follow_reads(pool, read, started, first_gap)

    cdef const uint8_t* parse_gap(
        self, Py_ssize_t pool, const uint8_t* text, const uint8_t* end, int* state
    ) except NULL nogil:
        cdef bint deletion = text[0] == c"-", usable = state[0] < 2 * GAP_UNIT and not state[0] & IS_SKIPPED
        cdef const uint8_t* digits = text + 1
        text = digits
        while text < end and c"0" <= text[0] <= c"9":
            text += 1
        cdef int64_t left = whole_number(digits, text - digits), length = 0
        cdef int base
        cdef uint8_t[MAX_INDEL_LENGTH] bases
        cdef Gap gap
        memset(&gap, 0, sizeof(Gap))
        while left > 0 and text < end and (c"a" <= text[0] | 32 <= c"z" or text[0] in b"*#="):
            if text[0] != c"*" and text[0] != c"#":  # these are padding
                if usable and length < MAX_INDEL_LENGTH:
                    base = base_code(text[0])
                    if deletion and self.has_fasta:
                        base = self.fasta_base(self.position + 1 + length)
                    usable = base != UNKNOWN_BASE
                    bases[length] = base
                length += 1
            text, left = text + 1, left - 1
            if text < end and text[0] == c"[":
                text = after_modification(text, end)
        if left:
            with gil:
                raise Malformed(
                    f"pool {pool + 1} has an indel that is not as long as it says; the file is damaged, "
                    "or was made with --no-output-ins or --no-output-del"
                )
        if usable and length:
            gap.row, gap.last = self.pileup.rows, FAR
            if length <= MAX_INDEL_LENGTH:
                gap.length = -length if deletion else length
                pack_bases(gap.bases, bases, length)
            add_gap(&self.pileup.counts[pool], &gap)
            self.live[pool].gaps_seen += 1
            state[0] += GAP_UNIT
        return text

    cdef int follow_reads(self, Py_ssize_t pool, Py_ssize_t depth, Py_ssize_t started, int64_t gap) except -1 nogil:
        cdef LiveReads* live = &self.live[pool]
        cdef PoolCounts* counts = &self.pileup.counts[pool]
        cdef bint in_step = self.follows_on and <size_t>(depth - started) == live.count
        cdef Py_ssize_t i, row = self.pileup.rows, old = 0, kept = 0
        cdef int64_t gap_offset = live.gaps_seen - counts.gap_count
        cdef int state, _
        cdef LiveRead read
        ensure_capacity(<void**>&self.spare.reads, &self.spare.capacity, depth, sizeof(LiveRead))
        for i in range(depth):
            state = self.states[i]
            if state & STARTS or not in_step:
                read = LiveRead(self.rows_seen if state & STARTS else -1, -1, state)
            else:
                read = live.reads[old]
                old += 1
                if state & IS_DELETED:
                    state |= read.state & REVERSE  # '*' stands for both strands
                if state & IS_SKIPPED and not read.state & IS_SKIPPED and row:
                    end_stretch(counts, &read, row - 1, False, gap_offset)
                elif read.state & IS_SKIPPED:
                    read.first = self.rows_seen
                read.state = state
            if state & IS_DELETED:
                self.columns[pool].reads[DELETED][state & REVERSE][NO_QUALITY] += 1
            for _ in range(state // GAP_UNIT):
                counts.gaps[gap].strand = state & REVERSE
                counts.gaps[gap].first = max(read.first - self.rows_seen + row, -1)
                counts.gaps[gap].earlier = gap + gap_offset - read.gap if read.gap >= gap_offset else 0
                read.gap = gap + gap_offset
                gap += 1
            if not state & ENDS:
                self.spare.reads[kept] = read
                kept += 1
            elif not state & IS_SKIPPED:
                end_stretch(counts, &read, row, self.position + 1 == self.contig_length, gap_offset)
        live.reads, self.spare.reads = self.spare.reads, live.reads
        live.capacity, self.spare.capacity = self.spare.capacity, live.capacity
        live.count = kept
        return 0


cdef inline void end_stretch(
    PoolCounts* counts, LiveRead* read, Py_ssize_t row, bint ends_contig, int64_t gap_offset
) noexcept nogil:
    cdef int64_t gap = read.gap - gap_offset
    add_reads(&counts.depths, ENDING, row, read.state & REVERSE, 1)
    while gap >= 0:
        counts.gaps[gap].last = row + ends_contig
        gap = gap - counts.gaps[gap].earlier if counts.gaps[gap].earlier else -1
    read.gap = -1


cdef inline bint is_blank(Field field) noexcept nogil:
    return field.size == 0 or (field.size == 1 and field.start[0] == c"*")


cdef inline const uint8_t* after_modification(const uint8_t* text, const uint8_t* end) noexcept nogil:
    """Skip a base modification such as [+m128]."""
    while text < end and text[0] != c"]":
        text += 1
    return text + (text < end)
