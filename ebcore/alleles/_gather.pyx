"""Copies chosen alleles, with their counts and surroundings, out of a pileup and into a table."""

cimport cython
from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t
from libc.string cimport memset

from ebcore.alleles._indels cimport (
    FLANK,
    MAX_UNIT_LENGTH,
    PARTNER_FOLD,
    Indel,
    Indels,
    Span,
    repeat_after,
    span_of,
    spanning_reads,
)
from ebcore.alleles._layout cimport ALT, CONTEXTS, DELETED, DEPTH, FIELDS, REF, SOURCE, TOUCHING, Allele
from ebcore.alleles._neighbours cimport Neighbours
from ebcore.counts._depths cimport COVER, ENDING, Depths, copy_narrowed, depth_at, on_both_strands, width_for
from ebcore.counts._packed_bases cimport is_on_heap
from ebcore.counts._pileup cimport (
    AMBIGUOUS_READS,
    ANNOTATIONS,
    END_ZONE,
    GAP_ZONE,
    NEAR_END,
    PLACEMENTS,
    POOR_READS,
    POORLY_PLACED,
    QUALITY_CLASSES,
    UNCOUNTED_READS,
    UNKNOWN_BASE,
    Cell,
    PileupCounts,
    PoolCounts,
    cell_reads,
    continues,
    in_line,
    strand_reads,
)

import numpy as np

from ebcore.alleles._layout import ALLELE

cdef enum:
    INDEL_DISTANCE = 30  # how far from its repeat a missed gap leaves mismatches before the aligner gives up
    MAX_RUN_LENGTH = 32
    MISLEADING_READS = 2  # a lone read is an error, and no other read can be a wrong representation of it

cdef Span example
SPAN = np.asarray(<Span[:1]>&example).dtype


def identify(PileupCounts pileup not None, Indels indels not None, const int64_t[::1] codes, alleles):
    """Fill in no more of a zeroed table than which allele each code stands for."""
    if len(codes) != len(alleles) or alleles.itemsize != sizeof(Allele):
        raise ValueError("the table does not match the codes")
    cdef Allele* rows = <Allele*><size_t>alleles.ctypes.data
    cdef Py_ssize_t i
    with nogil:
        for i in range(codes.shape[0]):
            identify_one(pileup, indels, codes[i], &rows[i])


cdef Py_ssize_t identify_one(PileupCounts pileup, Indels indels, int64_t code, Allele* allele) noexcept nogil:
    """Returns its row."""
    cdef const Indel* indel
    cdef Py_ssize_t row
    if code >= 4 * pileup.rows:
        indel = &indels.items[code - 4 * pileup.rows]
        allele.bases[0], allele.bases[1] = indel.bases[0], 0 if is_on_heap(indel.length) else indel.bases[1]
        row, allele.length, allele.leading = indel.row, indel.length, indel.leading
        allele.anchor, allele.context = indel.anchor, indel.context
    elif code >= 0:
        row = code >> 2
        allele.anchor, allele.bases[0] = pileup.base[row], code & 3
        allele.context = 4 * allele.anchor + (code & 3)
    else:
        row, allele.context, allele.length = (-1 - code) // CONTEXTS, (-1 - code) % CONTEXTS, 1
    allele.contig, allele.position = pileup.contig[row], pileup.position[row]
    return row


def gather(PileupCounts pileup not None, Indels indels not None, const int64_t[::1] codes):
    """The alleles and the counts of a table, the latter as narrow as they fit. The candidate scan's codes may repeat.

    With four bytes to each count, the run of 300 pools in the speed benchmark takes 10% longer and 22% more memory.
    """
    alleles = np.zeros(len(codes), ALLELE)
    cdef Gatherer gatherer = Gatherer(pileup, indels, len(codes))
    gatherer.alleles = <Allele*><size_t>alleles.ctypes.data
    cdef Py_ssize_t i
    with nogil:
        gatherer.find_top_indels()
        for i in range(codes.shape[0]):
            gatherer.describe(i, codes[i])
        for i in range(pileup.pools):
            gatherer.add_pool(i)
            gatherer.add_touching(i)
            gatherer.store_pool(i)
        for i in range(codes.shape[0]):
            gatherer.add_surroundings(i)
    return alleles, gatherer.stored


@cython.final
cdef class Gatherer:
    cdef PileupCounts pileup
    cdef Indels indels
    cdef Neighbours neighbours
    cdef Allele* alleles
    cdef uint32_t[:, :, ::1] counts  # of the present pool: entries x strands x FIELDS
    cdef object stored               # of all pools
    cdef uint8_t* stored_bytes
    cdef size_t width
    cdef int32_t[::1] row, next_in_row  # by table entry
    cdef int32_t[:, ::1] zones  # by entry: the rows on which a read that is near its end there starts or ends
    cdef Span[::1] span
    cdef int32_t[::1] row_entries  # by row: its first entry, or -1
    cdef int32_t[::1] repeat_starts  # by row: the first that has an entry whose repeat reaches it
    cdef float[:, ::1] top_reads  # by row: of the two commonest indels nearby
    cdef int32_t[::1] indel_index, source_index
    cdef double[::1] cover, near_end

    def __init__(self, PileupCounts pileup, Indels indels, Py_ssize_t size):
        self.pileup, self.indels, self.neighbours = pileup, indels, Neighbours(pileup, indels)
        self.row, self.next_in_row, self.indel_index, self.source_index = np.full((4, size), -1, np.int32)
        self.span, self.zones = np.zeros(size, SPAN), np.empty((size, 2), np.int32)
        self.cover, self.near_end = np.zeros((2, size))
        self.row_entries = np.full(pileup.rows, -1, np.int32)
        self.repeat_starts = np.arange(pileup.rows, dtype=np.int32)
        self.top_reads = np.zeros((pileup.rows, 2), np.float32)
        self.counts = np.zeros((size, 2, FIELDS), np.uint32)
        self.store_in(np.empty((size, pileup.pools, 2, FIELDS), np.uint8))

    cdef int store_in(self, stored) except -1:
        self.stored, self.stored_bytes, self.width = stored, <uint8_t*><size_t>stored.ctypes.data, stored.itemsize
        return 0

    cdef int store_pool(self, Py_ssize_t pool) except -1 nogil:
        """And clear the counts for the next."""
        cdef size_t i, entries = self.counts.shape[0], size = 2 * <size_t>FIELDS
        cdef uint32_t* counts = &self.counts[0, 0, 0] if entries else NULL
        cdef uint32_t most = 0
        for i in range(entries * size):
            most |= counts[i]
        if width_for(most) > self.width:
            with gil:
                self.store_in(self.stored.astype(f"u{width_for(most)}"))
        cdef size_t width = self.width, pools = self.pileup.pools
        for i in range(entries):
            copy_narrowed(self.stored_bytes + (i * pools + pool) * size * width, width, counts + i * size, size)
            memset(counts + i * size, 0, size * sizeof(uint32_t))
        return 0

    cdef void find_top_indels(self) noexcept nogil:
        cdef Py_ssize_t row, first, last
        cdef size_t i
        cdef const Indel* indel
        for i in range(self.indels.count):
            if self.neighbours.indel_reads[i] < MISLEADING_READS:
                continue
            indel = &self.indels.items[i]
            first, last = indel.span.first - INDEL_DISTANCE, indel.span.last + INDEL_DISTANCE
            for row in range(max(first, 0), min(last + 1, self.pileup.rows)):
                if in_line(self.pileup, indel.row, row):
                    keep_top_two(&self.top_reads[row, 0], self.neighbours.indel_reads[i])

    cdef void describe(self, Py_ssize_t entry, int64_t code) noexcept nogil:
        cdef Allele* allele = &self.alleles[entry]
        cdef Py_ssize_t later, row = identify_one(self.pileup, self.indels, code, allele)
        cdef int repeat_length
        if code >= 4 * self.pileup.rows:
            self.indel_index[entry] = code - 4 * self.pileup.rows
            self.span[entry] = self.indels.items[self.indel_index[entry]].required_span
            self.source_index[entry] = self.neighbours.find_source(self.indel_index[entry], allele)
        elif code >= 0:
            allele.next_base = self.pileup.base[row + 1] if continues(self.pileup, row) else UNKNOWN_BASE
            self.neighbours.describe_snv(row, allele)
        else:
            repeat_after(self.pileup, row, &repeat_length)
            self.span[entry] = span_of(self.pileup, row, repeat_length, 0)
        self.row[entry] = row
        self.measure_repeats(allele, row)
        if self.repeat_end(entry) > row:
            self.measure_repeats(allele, self.repeat_end(entry))
        for later in range(row + 1, self.repeat_end(entry) + 1):
            self.repeat_starts[later] = min(self.repeat_starts[later], row)
        self.find_zone(entry, GAP_ZONE if allele.length else END_ZONE)
        self.next_in_row[entry], self.row_entries[row] = self.row_entries[row], entry

    cdef inline Py_ssize_t repeat_end(self, Py_ssize_t entry) noexcept nogil:
        """The last row that an indel's gap can be moved over; for an SNV, its own."""
        cdef int32_t index = self.indel_index[entry]
        return self.row[entry] + (self.indels.items[index].repeat_length if index >= 0 else 0)

    cdef inline void find_zone(self, Py_ssize_t entry, int size) noexcept nogil:
        cdef Py_ssize_t row = self.row[entry], end = min(row + size, self.pileup.rows)
        while not in_line(self.pileup, row, end - 1):
            end -= 1
        self.zones[entry, 0] = row - size if row >= size and in_line(self.pileup, row - size, row) else row
        self.zones[entry, 1] = end

    cdef void add_pool(self, Py_ssize_t pool) noexcept nogil:
        cdef const PoolCounts* source = &self.pileup.counts[pool]
        cdef const Cell* cell
        cdef Py_ssize_t entry, row
        cdef size_t i
        cdef int strand
        cdef uint32_t depth
        for entry in range(self.row.shape[0]):
            row = self.row[entry]
            for strand in range(2):
                if self.alleles[entry].length:
                    depth = spanning_reads(source, &self.span[entry], strand)
                else:
                    depth = depth_at(&source.depths, row, strand)
                self.counts[entry, strand, DEPTH] = self.counts[entry, strand, REF] = depth
            self.cover[entry] += on_both_strands(&source.depths, COVER, row)
            self.near_end[entry] += self.reads_ending_near(&source.depths, entry)
        self.add_realigned(pool)

        for i in range(source.cell_count):
            cell = &source.cells[i]
            row = cell.allele_index >> 2
            entry = self.row_entries[row]
            while entry >= 0:
                if (cell.allele_index & 3) == self.pileup.base[row] and not self.alleles[entry].leading:
                    self.add_cell(entry, cell, False)  # deleted here, so no support for the reference
                    if not self.alleles[entry].length:
                        for strand in range(2):
                            self.counts[entry, strand, DELETED] = strand_reads(cell, strand)
                elif not self.alleles[entry].length:
                    for strand in range(2):
                        self.counts[entry, strand, DEPTH] += cell.gained[strand]
                        self.counts[entry, strand, REF] += cell.gained[strand]
                    self.add_cell(entry, cell, self.alleles[entry].bases[0] == cell.allele_index & 3)
                entry = self.next_in_row[entry]
        for i in range(self.indels.pools[pool].cell_count):
            cell = &self.indels.pools[pool].cells[i]
            entry = self.row_entries[self.indels.items[cell.allele_index].row]
            while entry >= 0:
                if self.alleles[entry].length:
                    self.add_cell(entry, cell, self.indel_index[entry] == <int64_t>cell.allele_index)
                if self.source_index[entry] == <int64_t>cell.allele_index:
                    for strand in range(2):
                        self.counts[entry, strand, SOURCE] = strand_reads(cell, strand)
                entry = self.next_in_row[entry]

    cdef void add_touching(self, Py_ssize_t pool) noexcept nogil:
        """An allele touches those within its flanks, and an SNV also the gaps that start a homopolymer before it."""
        cdef const uint8_t* base = self.pileup.base
        cdef const Cell* cell
        cdef const Indel* indel
        cdef Py_ssize_t row, first
        cdef size_t i
        for i in range(self.pileup.counts[pool].cell_count):
            cell = &self.pileup.counts[pool].cells[i]
            row = cell.allele_index >> 2
            if cell_reads(cell) >= MISLEADING_READS and (cell.allele_index & 3) != base[row]:
                first = row - 1
                while first > max(row - MAX_RUN_LENGTH, 0) and base[first - 1] == base[first]:
                    first -= 1
                self.touch(cell, row, first + 1 - FLANK, row + FLANK, -1)
        for i in range(self.indels.pools[pool].cell_count):
            cell = &self.indels.pools[pool].cells[i]
            if cell_reads(cell) >= MISLEADING_READS:
                indel = &self.indels.items[cell.allele_index]
                self.touch(cell, indel.row, indel.span.first, indel.span.last, cell.allele_index)

    cdef void touch(
        self, const Cell* cell, Py_ssize_t own_row, Py_ssize_t first, Py_ssize_t last, int32_t indel
    ) noexcept nogil:
        """`indel` is the cell's own, or -1 for an SNV. Another length of an entry's repeat is dealt with apart."""
        cdef Py_ssize_t row, entry
        cdef int length = self.indels.items[indel].length if indel >= 0 else 0
        cdef int run = (
            self.indels.items[indel].repeat_length if indel >= 0 and self.indels.items[indel].unit == 1 else 0
        )
        cdef const Allele* allele
        cdef bint is_other
        first = max(first, 0)
        for row in range(self.repeat_starts[first], min(last + 1, self.pileup.rows)):
            entry = self.row_entries[row]
            while entry >= 0 and in_line(self.pileup, own_row, row):
                allele = &self.alleles[entry]
                if indel >= 0:
                    is_other = indel != self.indel_index[entry] and indel != self.source_index[entry]
                else:
                    is_other = allele.length or 4 * row + allele.bases[0] != cell.allele_index
                if is_other and self.repeat_end(entry) >= first and is_one_error_from(length, allele.length):
                    self.raise_to(entry, TOUCHING, cell)
                    if allele.length and self.source_index[entry] < 0 and run < allele.nearby_run:
                        self.raise_to(entry, SOURCE, cell)
                entry = self.next_in_row[entry]

    cdef inline void raise_to(self, Py_ssize_t entry, int field, const Cell* cell) noexcept nogil:
        cdef int strand
        for strand in range(2):
            self.counts[entry, strand, field] = max(self.counts[entry, strand, field], strand_reads(cell, strand))

    cdef void add_realigned(self, Py_ssize_t pool) noexcept nogil:
        cdef const Cell* cell
        cdef uint32_t* counts
        cdef Py_ssize_t entry
        cdef size_t i
        cdef int strand
        for i in range(self.indels.pools[pool].cell_count):
            cell = &self.indels.pools[pool].cells[i]
            entry = (
                self.row_entries[self.indels.items[cell.allele_index].row] if cell.gained[0] or cell.gained[1] else -1
            )
            while entry >= 0:
                if self.alleles[entry].length != 0:
                    for strand in range(2):
                        counts = &self.counts[entry, strand, 0]
                        # The reads that any allele here has won are about to be taken from the reference's.
                        counts[REF] = max(<int64_t>counts[REF] + cell.gained[strand], 0)
                        if self.indel_index[entry] == <int64_t>cell.allele_index:
                            counts[DEPTH] = max(<int64_t>counts[DEPTH] + cell.gained[strand], 0)
                entry = self.next_in_row[entry]

    cdef inline void add_cell(self, Py_ssize_t entry, const Cell* cell, bint own) noexcept nogil:
        cdef int strand, i
        cdef uint32_t reads
        cdef uint32_t* counts
        for strand in range(2):
            counts, reads = &self.counts[entry, strand, 0], strand_reads(cell, strand)
            counts[REF] -= min(counts[REF], reads)
            if own:
                counts[DEPTH] = max(counts[DEPTH], reads)
                for i in range(QUALITY_CLASSES):
                    counts[ALT + i] = cell.reads[strand][i]
        if own:
            for i in range(ANNOTATIONS):
                self.alleles[entry].annotations[i] += min(
                    cell.annotations[i], 0xFFFFFFFFU - self.alleles[entry].annotations[i]
                )

    cdef inline double reads_ending_near(self, const Depths* depths, Py_ssize_t entry) noexcept nogil:
        """Of the reads over an entry's row, those that start or end within its zone."""
        cdef Py_ssize_t i, row = self.row[entry], first = self.zones[entry, 0]
        cdef int64_t reads = on_both_strands(depths, COVER, row)
        if first < row:
            reads -= on_both_strands(depths, COVER, first)
        for i in range(first, self.zones[entry, 1]):
            reads += on_both_strands(depths, ENDING, i)
        return max(reads, 0)

    cdef void add_surroundings(self, Py_ssize_t entry) noexcept nogil:
        cdef Allele* allele = &self.alleles[entry]
        cdef Py_ssize_t row = self.row[entry]
        cdef const uint32_t* placed = self.pileup.placements + PLACEMENTS * row
        cdef double cover = max(self.cover[entry], 1)
        allele.usual_annotations[NEAR_END] = min(self.near_end[entry] / cover, 1)
        allele.usual_annotations[POORLY_PLACED] = min(placed[POOR_READS] / cover, 1)
        allele.ambiguous_fraction = min(placed[AMBIGUOUS_READS] / (cover + placed[UNCOUNTED_READS]), 1)
        cdef int32_t index = self.indel_index[entry]
        cdef float own = self.neighbours.indel_reads[index] if index >= 0 else 0
        cdef float other = self.top_reads[row, own == self.top_reads[row, 0]]
        cdef bint has_partner = index >= 0 and self.indels.items[index].has_partner
        if not allele.length and self.indels.snv_has_partner is not None:
            has_partner = self.indels.snv_has_partner[4 * row + allele.bases[0]]
            own = self.neighbours.snv_reads[4 * row + allele.bases[0]]
        if has_partner and other <= <int>PARTNER_FOLD * own:  # that indel is its partner, and not its cause
            other = 0
        allele.nearby_indel_fraction = min(other / cover, 1)
        allele.nearby_snv_fraction = self.neighbours.top_snv_near(row)

    cdef void measure_repeats(self, Allele* allele, Py_ssize_t row) noexcept nogil:
        cdef int unit, step, capacity
        for step in range(-1, 2, 2):
            capacity = MAX_RUN_LENGTH
            while not (
                0 <= row + step * capacity < self.pileup.rows and in_line(self.pileup, row, row + step * capacity)
            ):
                capacity -= 1
            allele.nearby_run = max(allele.nearby_run, repeat_from(self.pileup.base + row, step, capacity, 1))
            for unit in range(2, MAX_UNIT_LENGTH + 1):
                allele.nearby_repeat = max(
                    allele.nearby_repeat, repeat_from(self.pileup.base + row, step, capacity, unit)
                )


cdef inline bint is_one_error_from(int length, int represented) noexcept nogil:
    """By their lengths: an error changes an allele's by one, or breaks it into shorter components."""
    return min(length - 1, 0) <= represented <= max(length + 1, 0)


cdef inline int repeat_from(const uint8_t* site, int step, int capacity, int unit) noexcept nogil:
    """The longest repeat of a unit that starts one or two bases from the site, within `capacity` in this direction."""
    cdef int end = unit + 2
    while end <= capacity and site[step * end] == site[step * (end - unit)]:
        end += 1
    if capacity <= unit:
        return capacity
    return end - 1 - (site[step * (unit + 1)] != site[step])


cdef inline void keep_top_two(float* top, float reads) noexcept nogil:
    top[1] = max(top[1], min(top[0], reads))
    top[0] = max(top[0], reads)
