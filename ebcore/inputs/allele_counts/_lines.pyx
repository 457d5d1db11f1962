"""Parses whole lines of VCF or sync into a row for each allele. A parser takes one block, on any thread."""

from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t
from libc.stdlib cimport free
from libc.string cimport memchr, memcmp, memcpy, memset, strlen

from ebcore.alleles._tally cimport make_room
from ebcore.inputs.text._rows cimport MOST_READS, Field, quoted, whole_number
from ebcore.inputs.text._sync_cell cimport bad_sync_cell, read_sync_cell

import numpy as np

from ebcore.inputs.text._rows import Malformed

cdef int64_t LAST_POSITION = 4294967295  # so that a contig and a position fit one key

cdef struct Row:
    int64_t position
    int64_t contig  # its place in `contigs`
    int64_t spelling_start
    int64_t spelling_end


cdef class LineParser:
    """`place_of` has each column's place among the pools that are wanted, or -1."""

    cdef const int32_t[::1] place_of
    cdef Py_ssize_t pools, size
    cdef Row* rows
    cdef uint32_t* counts  # rows x (alt, depth) x pools
    cdef uint32_t* reads   # of the current line: alleles x pools
    cdef char* spellings   # of each row: REF, a tab and ALT
    cdef size_t row_room, count_room, read_room, spelling_room, spelling_size
    cdef Field contig
    cdef int64_t position, contig_count
    cdef public bint uses_dp  # where other records hold some of a site's reads, only DP has them all
    cdef readonly list contigs  # one for each run of lines
    cdef readonly int64_t line, filtered, without_counts

    def __init__(self, place_of):
        self.place_of, self.pools, self.contigs = place_of, place_of.max() + 1, []
        self.contig.size = -1

    def __dealloc__(self):
        free(self.rows)
        free(self.counts)
        free(self.reads)
        free(self.spellings)

    def parse(self, bytes text not None):
        """Rows x (position, contig, start and end of its spelling); the counts; and the spellings."""
        cdef Field rest = Field(<const uint8_t*><const char*>text, len(text)), line
        with nogil:
            while rest.size > 0:
                line = take(&rest, c"\n")
                self.line += 1
                while line.size and line.start[line.size - 1] in b"\r\t ":
                    line.size -= 1
                if line.size and line.start[0] != c"#":
                    self.parse_line(line)
        rows, counts = np.empty((self.size, 4), np.int64), np.empty((2, self.size, self.pools), np.uint32)
        if not self.size:
            return rows, counts, b""
        rows[:] = <int64_t[:self.size, :4]><int64_t*>self.rows
        counts[:] = np.asarray(<uint32_t[:self.size, :2, :self.pools]>self.counts).swapaxes(0, 1)
        return rows, counts, self.spellings[:self.spelling_size]

    cdef int parse_line(self, Field line) except -1 nogil:
        return 0

    cdef int start_site(self, Field contig, Field place, Py_ssize_t alleles) except -1 nogil:
        self.position = whole_number(place.start, place.size)
        if not 0 < self.position <= LAST_POSITION:
            with gil:
                raise Malformed(f"{quoted(place)} is not a position from 1 to {LAST_POSITION:,}")
        if contig.size != self.contig.size or memcmp(contig.start, self.contig.start, contig.size):
            self.contig, self.contig_count = contig, self.contig_count + 1
            with gil:
                self.contigs.append(contig.start[:contig.size])
        make_room(<void**>&self.reads, &self.read_room, alleles * self.pools, sizeof(uint32_t))
        memset(self.reads, 0, alleles * self.pools * sizeof(uint32_t))
        return 0

    cdef int refuse_width(self, bint is_short) except -1 nogil:
        with gil:
            raise Malformed(
                f"it has {'fewer' if is_short else 'more'} columns than {len(self.place_of)} pools need"
                + "; the file may be cut short" * is_short
            )

    cdef int64_t reads_of(self, Py_ssize_t allele) noexcept nogil:
        cdef int64_t total = 0
        cdef Py_ssize_t pool
        for pool in range(self.pools):
            total += self.reads[allele * self.pools + pool]
        return total

    cdef int add_row(self, Field ref, Field alt, Py_ssize_t allele, Py_ssize_t alleles) except -1 nogil:
        """The allele is set against all the others of its line."""
        cdef Py_ssize_t pool, other
        if not self.reads_of(allele):
            return 0
        make_room(<void**>&self.rows, &self.row_room, self.size + 1, sizeof(Row))
        make_room(<void**>&self.counts, &self.count_room, 2 * (self.size + 1) * self.pools, sizeof(uint32_t))
        cdef size_t start = self.spelling_size
        self.spelling_size += ref.size + 1 + alt.size
        make_room(<void**>&self.spellings, &self.spelling_room, self.spelling_size, 1)
        memcpy(self.spellings + start, ref.start, ref.size)
        self.spellings[start + ref.size] = c"\t"
        memcpy(self.spellings + start + ref.size + 1, alt.start, alt.size)
        self.rows[self.size] = Row(self.position, self.contig_count - 1, start, self.spelling_size)
        cdef uint32_t* counts = self.counts + 2 * self.size * self.pools
        for pool in range(self.pools):
            counts[pool], counts[self.pools + pool] = self.reads[allele * self.pools + pool], 0
            for other in range(alleles):
                counts[self.pools + pool] += self.reads[other * self.pools + pool]
        self.size += 1
        return 0


cdef class SyncLines(LineParser):
    cdef int parse_line(self, Field line) except -1 nogil:
        cdef const uint8_t* letters = <const uint8_t*>"ATCG"
        cdef Field contig = take_word(&line), place = take_word(&line), base = take_word(&line), cell
        cdef uint32_t[6] reads
        cdef Py_ssize_t column, allele, reference = -1
        if not base.size:
            self.refuse_width(True)
        self.start_site(contig, place, 4)
        if base.size != 1 or not is_letter(base.start[0]):
            with gil:
                raise Malformed(f"{quoted(base)} is not a reference base; the third column holds one letter")
        for column in range(self.place_of.shape[0]):
            cell = take_word(&line)
            if not cell.size:
                self.refuse_width(True)
            if not read_sync_cell(cell, reads):
                with gil:
                    raise Malformed(bad_sync_cell(column, cell))
            for allele in range(4 if self.place_of[column] >= 0 else 0):
                self.reads[allele * self.pools + self.place_of[column]] = reads[allele]
        if line.size > 0:
            self.refuse_width(False)
        for allele in range(4):
            if base.start[0] & ~32 == letters[allele]:
                reference = allele
        if reference < 0:  # the commonest base stands in for it
            reference = 0
            for allele in range(1, 4):
                if self.reads_of(allele) > self.reads_of(reference):
                    reference = allele
        for allele in range(4):
            if allele != reference:
                self.add_row(Field(letters + reference, 1), Field(letters + allele, 1), allele, 4)
        return 0


cdef class VcfLines(LineParser):
    cdef int parse_line(self, Field line) except -1 nogil:
        cdef Field[9] head
        cdef Field alts, alt, cell
        cdef Py_ssize_t i, column, alleles = 2
        for i in range(9):
            if line.size <= 0:
                self.refuse_width(True)
            head[i] = take(&line, c"\t")
        alts = head[4]
        for i in range(alts.size):
            alleles += alts.start[i] == c","
        self.start_site(head[0], head[1], alleles + 1)  # the last stands for all that the record leaves out
        if is_text(alts, "."):
            return 0
        if not (is_text(head[6], "PASS") or is_text(head[6], ".")):
            self.filtered += 1
            return 0
        # AD has all alleles, except beside VarScan's RD. Older freebayes has RO and AO only.
        cdef Py_ssize_t of_alts = key_place(head[8], "AD"), of_ref = key_place(head[8], "RD")
        if of_alts < 0:
            of_alts, of_ref = key_place(head[8], "AO"), key_place(head[8], "RO")
        cdef Py_ssize_t of_depth = key_place(head[8], "DP") if self.uses_dp else -1
        if of_alts < 0:
            self.without_counts += 1
            return 0
        for column in range(self.place_of.shape[0]):
            if line.size < 0:
                self.refuse_width(True)
            cell = take(&line, c"\t")
            if self.place_of[column] >= 0 and not self.read_cell(cell, self.place_of[column], of_alts, of_ref, alleles):
                with gil:
                    raise Malformed(
                        f"pool {column + 1} has {quoted(nth_value(cell, of_alts))} for its reads, which must be "
                        f"{alleles} whole numbers, for REF and each ALT, that add up to {MOST_READS:,} at most"
                    )
            if self.place_of[column] >= 0 and of_depth >= 0:
                self.add_other_reads(nth_value(cell, of_depth), self.place_of[column], alleles)
        if line.size > 0:
            self.refuse_width(False)
        for i in range(1, alleles):
            alt = take(&alts, c",")
            if is_text(alt, "*") or is_text(alt, "<*>") or is_text(alt, "<NON_REF>") or is_text(alt, "<X>"):
                continue  # these stand for other records' alleles, or for any
            check_allele(head[3])
            check_allele(alt)
            self.add_row(head[3], alt, i, alleles + 1)
        return 0

    cdef void add_other_reads(self, Field depth, Py_ssize_t pool, Py_ssize_t alleles) noexcept nogil:
        cdef int64_t listed = 0, reads = min(whole_number(depth.start, depth.size), MOST_READS)
        cdef Py_ssize_t allele
        for allele in range(alleles):
            listed += self.reads[allele * self.pools + pool]
        self.reads[alleles * self.pools + pool] = max(reads - listed, 0)

    cdef bint read_cell(
        self, Field cell, Py_ssize_t pool, Py_ssize_t of_alts, Py_ssize_t of_ref, Py_ssize_t alleles
    ) noexcept nogil:
        cdef Field values = nth_value(cell, of_alts), value
        cdef Py_ssize_t allele, given = 1
        cdef int64_t reads, total = 0
        if values.size <= 0 or is_text(values, "."):
            return True
        for allele in range(values.size):
            given += values.start[allele] == c","
        if given != alleles and (of_ref < 0 or given != alleles - 1):
            return False
        for allele in range(alleles):
            value = nth_value(cell, of_ref) if allele < alleles - given else take(&values, c",")
            # `bcftools merge` leaves a dot for an allele that the pool's own file lacked.
            reads = 0 if is_text(value, ".") else whole_number(value.start, value.size)
            total += reads
            if reads < 0 or total > MOST_READS:
                return False
            self.reads[allele * self.pools + pool] = reads
        return True


cdef inline Field take(Field* rest, uint8_t separator) noexcept nogil:
    """The text up to the next separator. After the last piece, the size of `rest` is negative."""
    cdef const uint8_t* end = <const uint8_t*>memchr(rest.start, separator, rest.size) if rest.size > 0 else NULL
    cdef Field piece = Field(rest.start, end - rest.start if end != NULL else rest.size)
    rest[0] = Field(end + 1, rest.size - piece.size - 1) if end != NULL else Field(rest.start, -1)
    return piece


cdef inline Field take_word(Field* rest) noexcept nogil:
    cdef Py_ssize_t start = 0, end
    while start < rest.size and rest.start[start] in b"\t ":
        start += 1
    end = start
    while end < rest.size and rest.start[end] not in b"\t ":
        end += 1
    cdef Field word = Field(rest.start + start, end - start)
    rest[0] = Field(rest.start + end, rest.size - end)
    return word


cdef inline Field nth_value(Field cell, Py_ssize_t place) noexcept nogil:
    cdef Py_ssize_t _
    for _ in range(place):
        take(&cell, c":")
    return take(&cell, c":")


cdef Py_ssize_t key_place(Field keys, const char* key) noexcept nogil:
    cdef Py_ssize_t place = 0
    while keys.size > 0:
        if is_text(take(&keys, c":"), key):
            return place
        place += 1
    return -1


cdef inline bint is_text(Field field, const char* text) noexcept nogil:
    return field.size == <Py_ssize_t>strlen(text) and memcmp(field.start, text, field.size) == 0


cdef inline bint is_letter(uint8_t letter) noexcept nogil:
    return c"a" <= letter | 32 <= c"z"


cdef int check_allele(Field allele) except -1 nogil:
    """It goes into a table as it is, where it must be one cell and no formula."""
    cdef bint is_sound = allele.size > 0 and (is_letter(allele.start[0]) or allele.start[0] in b"<[].")
    cdef Py_ssize_t i
    for i in range(allele.size):
        is_sound &= c" " < allele.start[i] <= c"~" and allele.start[i] != c'"'
    if not is_sound:
        with gil:
            raise Malformed(f"{quoted(allele)} is not an allele; a VCF spells one in bases, or as in <DEL>")
    return 0
