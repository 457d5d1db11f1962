"""What pileup and sync text have in common: one site a line, led by its contig, position and reference base."""

from libc.stdint cimport uint64_t
from libc.stdlib cimport calloc, free
from libc.string cimport memchr, memcmp, memset

from ebcore.counts._depths cimport COVER, DROPPED, add_reads
from ebcore.counts._pileup cimport MAX_INDEL_LENGTH, UNKNOWN_BASE, Cell, PoolCounts, new_cell

cdef int64_t LAST_POSITION = 2147483647  # that a BCF file can hold


class Malformed(Exception):
    """A line cannot be read. The caller adds the file's name and the line's number."""


cdef uint8_t[256] BASE_CODES
memset(BASE_CODES, UNKNOWN_BASE, 256)
for _code in range(8):
    BASE_CODES[(<const uint8_t*>"ACGTacgt")[_code]] = _code % 4


cdef int base_code(uint8_t letter) noexcept nogil:
    return BASE_CODES[letter]


cdef int64_t whole_number(const uint8_t* start, Py_ssize_t size) noexcept nogil:
    """-1 unless the text is 1 to 18 digits."""
    cdef int64_t value = 0
    cdef Py_ssize_t i
    if not 0 < size <= 18:
        return -1
    for i in range(size):
        if not c"0" <= start[i] <= c"9":
            return -1
        value = 10 * value + start[i] - c"0"
    return value


cdef str quoted(Field field):
    return repr(field.start[:min(field.size, 40)].decode(errors="replace"))


cdef class RowParser:
    def __init__(self, PileupCounts pileup not None, start_contig, fetch_reference):
        """`fetch_reference(start)`, if any, gives base codes. `start_contig(name)` gives a number, a length, a byte for
        each pool that is 1 if it lacks the contig, and whether the contig must not share a pileup with the last.
        """
        self.pileup, self.start_contig, self.fetch_reference = pileup, start_contig, fetch_reference
        self.has_fasta = fetch_reference is not None
        self.name_size = -1
        pileup.widen()
        self.columns = <Column*>calloc(pileup.pools, sizeof(Column))
        if self.columns == NULL:
            raise MemoryError

    def __dealloc__(self):
        free(self.columns)

    def feed(self, const uint8_t[::1] text, Py_ssize_t start):
        """Read whole lines from `start` until the text ends or the pileup is full, and return where they ended."""
        cdef const uint8_t* newline
        with nogil:
            while start < text.shape[0] and self.pileup.rows < self.pileup.capacity:
                self.cursor = &text[start]
                newline = <const uint8_t*>memchr(self.cursor, c"\n", text.shape[0] - start)
                if newline == NULL:
                    break
                self.line += 1
                self.line_end = newline
                while self.line_end > self.cursor and (self.line_end - 1)[0] in b"\r ":
                    self.line_end -= 1
                self.parse_line()
                if self.is_at_border:
                    self.line -= 1
                    break
                start = newline + 1 - &text[0]
        return start

    cdef int parse_line(self) except -1 nogil:
        cdef Field name, place, base
        cdef const uint8_t* letter = self.cursor
        while letter < self.line_end and letter[0] in b"\t ":
            letter += 1
        if letter == self.line_end:
            return 0
        if self.cursor[0] == c"#":
            return self.parse_comment()
        if not (self.next_field(&name) and self.next_field(&place) and self.next_field(&base)):
            with gil:
                raise Malformed("it has too few columns; the file may be cut short")
        if self.has_indel_lines and base.size == 1 and base.start[0] == c"*":
            return 0  # an indel's summary in a 10-column pileup; its reads are on the line before
        cdef int64_t position = whole_number(place.start, place.size) - 1
        if not 0 <= position < LAST_POSITION:
            with gil:
                raise Malformed(f"{quoted(place)} is not a position from 1 to {LAST_POSITION:,}")
        if base.size != 1 or not c"a" <= base.start[0] | 32 <= c"z":
            with gil:
                raise Malformed(f"{quoted(base)} is not a reference base; the third column holds one letter")
        if name.size != self.name_size or memcmp(name.start, self.name, name.size):
            self.change_contig(name)
            if self.is_at_border:
                return 0
        if position <= self.position:
            with gil:
                raise Malformed(
                    f"position {position + 1} comes after {self.position + 1}; "
                    "sort the file, with each site once (sort -k1,1 -k2,2n)"
                )
        if position >= self.contig_length:
            with gil:
                raise Malformed(
                    f"position {position + 1} is past the end of {quoted(name)}, which has {self.contig_length:,} "
                    "bases in the reference; give the reference that the reads were aligned to"
                )
        self.follows_on = position > 0 and position == self.position + 1
        self.position, self.stated_base = position, BASE_CODES[base.start[0]]
        memset(self.columns, 0, self.pileup.pools * sizeof(Column))
        self.parse_pools()
        while self.next_field(&name):
            if name.size:
                with gil:
                    raise Malformed(f"it has more columns than the {self.pileup.pools} pools of the first line need")
        return self.commit_row()

    cdef int parse_comment(self) except -1 nogil:
        return 0

    cdef int parse_pools(self) except -1 nogil:
        """Fill `columns` from the rest of the line."""
        return 0

    cdef bint next_field(self, Field* field) noexcept nogil:
        cdef const uint8_t* end = self.cursor
        if end == NULL:
            return False
        if self.spaces_separate:
            while end < self.line_end and (end[0] == c" " or end[0] == c"\t"):
                end += 1
            self.cursor = end
            while end < self.line_end and end[0] != c" " and end[0] != c"\t":
                end += 1
        else:
            end = <const uint8_t*>memchr(self.cursor, c"\t", self.line_end - self.cursor)
            if end == NULL:
                end = self.line_end
        field.start, field.size = self.cursor, end - self.cursor
        self.cursor = end + 1 if end < self.line_end else NULL
        return True

    cdef int change_contig(self, Field name) except -1 nogil:
        with gil:
            self.contig_name = name.start[:name.size]
            self.name, self.name_size = self.contig_name, name.size
            self.contig, self.contig_length, self.is_absent, self.is_at_border = self.start_contig(self.contig_name)
        self.position, self.window_start = -1, -1
        return 0

    cdef int fasta_base(self, int64_t position) except -1 nogil:
        if position >= self.contig_length:
            return UNKNOWN_BASE
        if self.window_start < 0 or position >= self.window_start + self.window.shape[0]:
            with gil:
                self.window, self.window_start = self.fetch_reference(self.position), self.position
                if self.window.shape[0] <= min(MAX_INDEL_LENGTH, self.contig_length - self.position - 1):
                    raise ValueError("the reference window must hold the longest indel")
        return self.window[position - self.window_start]

    cdef int commit_row(self) except -1 nogil:
        cdef Py_ssize_t pool, row = self.pileup.rows
        cdef int reference = self.stated_base, base, strand, quality
        if self.has_fasta:
            reference = self.fasta_base(self.position)
            self.disputed_bases += self.stated_base != reference and self.stated_base != UNKNOWN_BASE
        elif reference == UNKNOWN_BASE:
            reference = commonest_base(self.columns, self.pileup.pools)
            self.guessed_bases += reference != UNKNOWN_BASE
        self.pileup.contig[row], self.pileup.position[row], self.pileup.base[row] = (
            self.contig, self.position, reference
        )
        self.pileup.rows += 1
        self.rows_seen += 1

        cdef PoolCounts* counts
        cdef const Column* column
        cdef Cell* cell
        cdef uint32_t reads
        for pool in range(self.pileup.pools):
            counts, column = &self.pileup.counts[pool], &self.columns[pool]
            for strand in range(2):
                add_reads(&counts.depths, COVER, row, strand, column.dropped[strand])
                add_reads(&counts.depths, DROPPED, row, strand, column.dropped[strand])
            for base in range(DELETED + 1):
                cell = NULL
                for strand in range(2):
                    for quality in range(QUALITY_CLASSES):
                        reads = column.reads[base][strand][quality]
                        if not reads:
                            continue
                        add_reads(&counts.depths, COVER, row, strand, reads)
                        counts.qualities[quality] += reads * (base != DELETED)
                        if base != reference and reference != UNKNOWN_BASE:
                            if cell == NULL:
                                cell = new_cell(counts, 4 * row + (reference if base == DELETED else base))
                            cell.reads[strand][quality] = reads
        return 0


cdef int commonest_base(const Column* columns, Py_ssize_t pools) noexcept nogil:
    cdef int base, quality, best = UNKNOWN_BASE
    cdef uint64_t reads, most = 0
    cdef Py_ssize_t pool
    for base in range(4):
        reads = 0
        for pool in range(pools):
            for quality in range(QUALITY_CLASSES):
                reads += columns[pool].reads[base][0][quality] + columns[pool].reads[base][1][quality]
        if reads > most:
            best, most = base, reads
    return best
