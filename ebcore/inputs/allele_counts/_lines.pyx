"""Parses whole lines of counts into a row for each allele. A parser takes one block, on any thread."""

from libc.stdint cimport uint8_t, uint64_t
from libc.stdlib cimport free
from libc.string cimport memcmp, memcpy

from ebcore.counts._hashing cimport scramble
from ebcore.counts._pileup cimport ensure_capacity
from ebcore.inputs.allele_counts._fields cimport is_letter, take, take_word, without_trailing_space
from ebcore.inputs.text._rows cimport quoted, whole_number
from ebcore.inputs.text._sync_cell cimport bad_sync_cell, read_sync_cell

import numpy as np

from ebcore.inputs.text._rows import Malformed

cdef int64_t MAX_POSITION = 4294967295  # so that a contig and a position fit one key


cdef class LineParser:
    def __init__(self, pool_of_column, int64_t lines_before):
        """`pool_of_column` has each column's index among the pools that are wanted, or -1."""
        self.pool_of_column, self.pools = pool_of_column, pool_of_column.max() + 1
        self.line, self.contigs, self.contig.size = lines_before, [], -1

    def __dealloc__(self):
        free(self.rows)
        free(self.counts)
        free(self.allele_text)

    def parse(self, bytes text not None):
        """Return the rows, with a column for each member of `Row`; the counts; and the alleles' text."""
        cdef Field rest = Field(<const uint8_t*><const char*>text, len(text)), line
        with nogil:
            while rest.size > 0:
                line = take(&rest, c"\n")
                self.line += 1
                if without_trailing_space(line).size:
                    self.parse_line(line)
        cdef Py_ssize_t members = sizeof(Row) // sizeof(int64_t)
        rows, counts = np.empty((self.size, members), np.int64), np.empty((2, self.size, self.pools), np.uint32)
        if not self.size:
            return rows, counts, b""
        rows[:] = <int64_t[:self.size, :members]><int64_t*>self.rows
        counts[:] = np.asarray(<uint32_t[:self.size, :2, :self.pools]>self.counts).swapaxes(0, 1)
        return rows, counts, self.allele_text[:self.text_size]

    cdef int parse_line(self, Field line) except -1 nogil:
        return 0

    cdef int move_to(self, Field contig, Field position, int64_t first_position) except -1 nogil:
        self.position = whole_number(position.start, position.size)
        if not first_position <= self.position <= MAX_POSITION:
            with gil:
                raise Malformed(f"{quoted(position)} is not a position from {first_position} to {MAX_POSITION:,}")
        if contig.size != self.contig.size or memcmp(contig.start, self.contig.start, contig.size):
            self.contig, self.contig_count = contig, self.contig_count + 1
            with gil:
                self.contigs.append(contig.start[:contig.size])
        return 0

    cdef int refuse_width(self, bint is_short) except -1 nogil:
        with gil:
            pools = len(self.pool_of_column)
            if is_short:
                raise Malformed(f"it has fewer columns than {pools} pools need; the file may be cut short")
            raise Malformed(f"it has more columns than {pools} pools need")

    cdef uint32_t* add_row(self, Field ref, Field alt) except NULL nogil:
        """Add an allele at the present position, and return its counts for the caller to fill."""
        ensure_capacity(<void**>&self.rows, &self.row_capacity, self.size + 1, sizeof(Row))
        ensure_capacity(<void**>&self.counts, &self.count_capacity, 2 * (self.size + 1) * self.pools, sizeof(uint32_t))
        cdef size_t i, start = self.text_size
        self.text_size += ref.size + 1 + alt.size
        ensure_capacity(<void**>&self.allele_text, &self.text_capacity, self.text_size, 1)
        memcpy(self.allele_text + start, ref.start, ref.size)
        self.allele_text[start + ref.size] = c"\t"
        memcpy(self.allele_text + start + ref.size + 1, alt.start, alt.size)
        cdef uint64_t allele_hash = 0
        for i in range(start, self.text_size):
            allele_hash = scramble(allele_hash + (self.allele_text[i] | 32))  # in either letter case
        self.rows[self.size] = Row(self.position, self.contig_count - 1, start, self.text_size, self.line, allele_hash)
        self.size += 1
        return self.counts_of(self.size - 1)

    cdef uint32_t* counts_of(self, Py_ssize_t row) noexcept nogil:
        """Each pool's reads of the allele, and then each pool's depth."""
        return self.counts + 2 * row * self.pools


cdef class SyncLines(LineParser):
    """Each base that has reads is set against the other three."""

    cdef uint32_t[:, ::1] reads  # of the present line: A, T, C and G x pools

    def __init__(self, pool_of_column, lines_before):
        super().__init__(pool_of_column, lines_before)
        self.reads = np.zeros((4, self.pools), np.uint32)

    cdef int parse_line(self, Field line) except -1 nogil:
        line = without_trailing_space(line)
        cdef const uint8_t* letters = <const uint8_t*>"ATCG"
        cdef Field contig = take_word(&line), position = take_word(&line), stated = take_word(&line)
        cdef int64_t[4] totals = [0, 0, 0, 0]
        cdef Py_ssize_t pool, base, reference = -1
        cdef uint32_t* counts
        if not stated.size:
            self.refuse_width(True)
        self.move_to(contig, position, 1)
        if stated.size != 1 or not is_letter(stated.start[0]):
            with gil:
                raise Malformed(f"{quoted(stated)} is not a reference base; the third column holds one letter")
        self.read_cells(line, totals)
        for base in range(4):
            if stated.start[0] & ~32 == letters[base]:
                reference = base
        if reference < 0:  # the commonest base stands in for it
            reference = 0
            for base in range(1, 4):
                if totals[base] > totals[reference]:
                    reference = base
        for base in range(4):
            if base != reference and totals[base]:
                counts = self.add_row(Field(letters + reference, 1), Field(letters + base, 1))
                for pool in range(self.pools):
                    counts[pool] = self.reads[base, pool]
                    counts[self.pools + pool] = (
                        self.reads[0, pool] + self.reads[1, pool] + self.reads[2, pool] + self.reads[3, pool]
                    )
        return 0

    cdef int read_cells(self, Field cells, int64_t* totals) except -1 nogil:
        cdef Field cell
        cdef uint32_t[6] reads
        cdef Py_ssize_t column, base
        for column in range(self.pool_of_column.shape[0]):
            cell = take_word(&cells)
            if not cell.size:
                self.refuse_width(True)
            if not read_sync_cell(cell, reads):
                with gil:
                    raise Malformed(bad_sync_cell(column, cell))
            if self.pool_of_column[column] >= 0:
                for base in range(4):
                    self.reads[base, self.pool_of_column[column]] = reads[base]
                    totals[base] += reads[base]
        if cells.size > 0:
            self.refuse_width(False)
        return 0
