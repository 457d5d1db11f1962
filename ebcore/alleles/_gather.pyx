"""Copies chosen alleles, with their counts and surroundings, out of a tally and into a table."""

cimport cython
from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t
from libc.string cimport memset

from ebcore.alleles._depths cimport COVER, ENDING, Depths, copy_narrowed, depth_at, on_both_strands, place_of, width_for
from ebcore.alleles._indels cimport (
    CONTEXTS,
    FLANK,
    LONGEST_UNIT,
    PARTNER_FOLD,
    Indel,
    Indels,
    Reach,
    reach_of,
    repeat_after,
    spanning_reads,
)
from ebcore.alleles._tally cimport (
    AMBIGUOUS_READS,
    END_ZONE,
    FETCHED_AHEAD,
    GAP_ZONE,
    PLACEMENTS,
    POOR_READS,
    QUALITY_CLASSES,
    UNCOUNTED_READS,
    UNKNOWN_BASE,
    Cell,
    PoolCounts,
    Tally,
    continues,
    in_line,
    prefetch,
    strand_reads,
)
from ebcore.alleles._layout cimport (
    ALT,
    DELETED,
    DEPTH,
    FIELDS,
    MARKS,
    NEAR_END,
    POORLY_PLACED,
    REF,
    SOURCE,
    TOUCHING,
    Allele,
)
from ebcore.alleles._neighbours cimport Neighbours
from ebcore.alleles._spelling cimport is_on_heap

import numpy as np

from ebcore.alleles._layout import ALLELE

cdef enum:
    INDEL_REACH = 30  # how far from its repeat a missed gap leaves mismatches before the aligner gives up
    LONGEST_RUN = 32
    MISLEADING_READS = 2  # a lone read is an error, and no other read can be a misspelling of it

cdef Reach example
REACH = np.asarray(<Reach[:1]>&example).dtype


def identify(Tally tally not None, Indels indels not None, const int64_t[::1] codes, alleles):
    """Fill in no more of a zeroed table than which allele each code stands for."""
    if len(codes) != len(alleles) or alleles.itemsize != sizeof(Allele):
        raise ValueError("the table does not match the codes")
    cdef Allele* rows = <Allele*><size_t>alleles.ctypes.data
    cdef Py_ssize_t i
    with nogil:
        for i in range(codes.shape[0]):
            identify_one(tally, indels, codes[i], &rows[i])


cdef Py_ssize_t identify_one(Tally tally, Indels indels, int64_t code, Allele* allele) noexcept nogil:
    """Returns its row."""
    cdef const Indel* indel
    cdef Py_ssize_t row
    if code >= 4 * tally.rows:
        indel = &indels.items[code - 4 * tally.rows]
        allele.bases[0], allele.bases[1] = indel.bases[0], 0 if is_on_heap(indel.length) else indel.bases[1]
        row, allele.length, allele.leading = indel.row, indel.length, indel.leading
        allele.anchor, allele.context = indel.anchor, indel.context
    elif code >= 0:
        row = code >> 2
        allele.anchor, allele.bases[0] = tally.base[row], code & 3
        allele.context = 4 * allele.anchor + (code & 3)
    else:
        row, allele.context, allele.length = (-1 - code) // CONTEXTS, (-1 - code) % CONTEXTS, 1
    allele.contig, allele.position = tally.contig[row], tally.position[row]
    return row


def gather(Tally tally not None, Indels indels not None, const int64_t[::1] codes):
    """The alleles and the counts of a table, the latter as narrow as they fit. The survey's codes may repeat."""
    alleles = np.zeros(len(codes), ALLELE)
    cdef Gatherer gatherer = Gatherer(tally, indels, len(codes))
    gatherer.alleles = <Allele*><size_t>alleles.ctypes.data
    cdef Py_ssize_t i
    with nogil:
        gatherer.find_top_indels()
        for i in range(codes.shape[0]):
            gatherer.describe(i, codes[i])
        for i in range(tally.pools):
            gatherer.add_pool(i)
            gatherer.add_touching(i)
            gatherer.store_pool(i)
        for i in range(codes.shape[0]):
            gatherer.add_surroundings(i)
    return alleles, gatherer.stored


@cython.final
cdef class Gatherer:
    cdef Tally tally
    cdef Indels indels
    cdef Neighbours neighbours
    cdef Allele* alleles
    cdef uint32_t[:, :, ::1] counts  # of the present pool: entries x strands x FIELDS
    cdef object stored               # of all pools
    cdef uint8_t* stored_bytes
    cdef size_t width
    cdef int32_t[::1] row, next_in_row  # by table entry
    cdef int32_t[:, ::1] zones  # by entry: the rows on which a read that is near its end there starts or ends
    cdef Reach[::1] reach
    cdef int32_t[::1] row_entries  # by row: its first entry, or -1
    cdef int32_t[::1] repeat_starts  # by row: the first that has an entry whose repeat reaches it
    cdef float[:, ::1] top_reads  # by row: of the two commonest indels nearby
    cdef int32_t[::1] indel_index, source_index
    cdef double[::1] cover, near_end

    def __init__(self, Tally tally, Indels indels, Py_ssize_t size):
        self.tally, self.indels, self.neighbours = tally, indels, Neighbours(tally, indels)
        self.row, self.next_in_row, self.indel_index, self.source_index = np.full((4, size), -1, np.int32)
        self.reach, self.zones = np.zeros(size, REACH), np.empty((size, 2), np.int32)
        self.cover, self.near_end = np.zeros((2, size))
        self.row_entries = np.full(tally.rows, -1, np.int32)
        self.repeat_starts = np.arange(tally.rows, dtype=np.int32)
        self.top_reads = np.zeros((tally.rows, 2), np.float32)
        self.counts = np.zeros((size, 2, FIELDS), np.uint32)
        self.store_in(np.empty((size, tally.pools, 2, FIELDS), np.uint8))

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
        cdef size_t width = self.width, pools = self.tally.pools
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
            first, last = indel.reach.first - INDEL_REACH, indel.reach.last + INDEL_REACH
            for row in range(max(first, 0), min(last + 1, self.tally.rows)):
                if in_line(self.tally, indel.row, row):
                    keep_top_two(&self.top_reads[row, 0], self.neighbours.indel_reads[i])

    cdef void describe(self, Py_ssize_t entry, int64_t code) noexcept nogil:
        cdef Allele* allele = &self.alleles[entry]
        cdef Py_ssize_t later, row = identify_one(self.tally, self.indels, code, allele)
        cdef int span
        if code >= 4 * self.tally.rows:
            self.indel_index[entry] = code - 4 * self.tally.rows
            self.reach[entry] = self.indels.items[self.indel_index[entry]].witnessed
            self.source_index[entry] = self.neighbours.find_source(self.indel_index[entry], allele)
        elif code >= 0:
            allele.next_base = self.tally.base[row + 1] if continues(self.tally, row) else UNKNOWN_BASE
            self.neighbours.describe_snv(row, allele)
        else:
            repeat_after(self.tally, row, &span)
            self.reach[entry] = reach_of(self.tally, row, span, 0)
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
        return self.row[entry] + (self.indels.items[index].span if index >= 0 else 0)

    cdef inline void find_zone(self, Py_ssize_t entry, int size) noexcept nogil:
        cdef Py_ssize_t row = self.row[entry], end = min(row + size, self.tally.rows)
        while not in_line(self.tally, row, end - 1):
            end -= 1
        self.zones[entry, 0] = row - size if row >= size and in_line(self.tally, row - size, row) else row
        self.zones[entry, 1] = end

    cdef void add_pool(self, Py_ssize_t pool) noexcept nogil:
        cdef const PoolCounts* source = &self.tally.counts[pool]
        cdef const Cell* cell
        cdef Py_ssize_t entry, row
        cdef size_t i
        cdef int strand
        cdef uint32_t depth
        for entry in range(self.row.shape[0]):
            if entry + FETCHED_AHEAD < self.row.shape[0]:
                self.prefetch_entry(entry + FETCHED_AHEAD, pool)
            row = self.row[entry]
            for strand in range(2):
                if self.alleles[entry].length:
                    depth = spanning_reads(source, &self.reach[entry], strand)
                else:
                    depth = depth_at(&source.depths, row, strand)
                self.counts[entry, strand, DEPTH] = self.counts[entry, strand, REF] = depth
            self.cover[entry] += on_both_strands(&source.depths, COVER, row)
            self.near_end[entry] += self.reads_ending_near(&source.depths, entry)
        self.add_realigned(pool)

        for i in range(source.cell_count):
            cell = &source.cells[i]
            row = cell.slot >> 2
            entry = self.row_entries[row]
            while entry >= 0:
                if (cell.slot & 3) == self.tally.base[row] and not self.alleles[entry].leading:
                    self.add_cell(entry, cell, False)  # deleted here, so no support for the reference
                    for strand in range(0 if self.alleles[entry].length else 2):
                        self.counts[entry, strand, DELETED] = strand_reads(cell, strand)
                elif not self.alleles[entry].length:
                    self.add_cell(entry, cell, self.alleles[entry].bases[0] == cell.slot & 3)
                entry = self.next_in_row[entry]
        for i in range(self.indels.pools[pool].cell_count):
            cell = &self.indels.pools[pool].cells[i]
            entry = self.row_entries[self.indels.items[cell.slot].row]
            while entry >= 0:
                if self.alleles[entry].length:
                    self.add_cell(entry, cell, self.indel_index[entry] == <int64_t>cell.slot)
                for strand in range(2 * (self.source_index[entry] == <int64_t>cell.slot)):
                    self.counts[entry, strand, SOURCE] = strand_reads(cell, strand)
                entry = self.next_in_row[entry]

    cdef void add_touching(self, Py_ssize_t pool) noexcept nogil:
        """An allele touches those within its flanks, and an SNV also the gaps that start a homopolymer before it."""
        cdef const uint8_t* base = self.tally.base
        cdef const Cell* cell
        cdef const Indel* indel
        cdef Py_ssize_t row, first
        cdef size_t i
        for i in range(self.tally.counts[pool].cell_count):
            cell = &self.tally.counts[pool].cells[i]
            row = cell.slot >> 2
            if strand_reads(cell, 0) + strand_reads(cell, 1) >= MISLEADING_READS and (cell.slot & 3) != base[row]:
                first = row - 1
                while first > max(row - LONGEST_RUN, 0) and base[first - 1] == base[first]:
                    first -= 1
                self.touch(cell, row, first + 1 - FLANK, row + FLANK, -1)
        for i in range(self.indels.pools[pool].cell_count):
            cell = &self.indels.pools[pool].cells[i]
            if strand_reads(cell, 0) + strand_reads(cell, 1) >= MISLEADING_READS:
                indel = &self.indels.items[cell.slot]
                self.touch(cell, indel.row, indel.reach.first, indel.reach.last, cell.slot)

    cdef void touch(
        self, const Cell* cell, Py_ssize_t own_row, Py_ssize_t first, Py_ssize_t last, int32_t indel
    ) noexcept nogil:
        """`indel` is the cell's own, or -1 for an SNV. Another length of an entry's repeat is dealt with apart."""
        cdef Py_ssize_t row, entry
        cdef int length = self.indels.items[indel].length if indel >= 0 else 0
        cdef int run = self.indels.items[indel].span if indel >= 0 and self.indels.items[indel].unit == 1 else 0
        cdef const Allele* allele
        cdef bint is_other
        first = max(first, 0)
        for row in range(self.repeat_starts[first], min(last + 1, self.tally.rows)):
            entry = self.row_entries[row]
            while entry >= 0 and in_line(self.tally, own_row, row):
                allele = &self.alleles[entry]
                if indel >= 0:
                    is_other = indel != self.indel_index[entry] and indel != self.source_index[entry]
                else:
                    is_other = allele.length or 4 * row + allele.bases[0] != cell.slot
                if is_other and self.repeat_end(entry) >= first and is_one_error_from(length, allele.length):
                    self.raise_to(entry, TOUCHING, cell)
                    if allele.length and self.source_index[entry] < 0 and run < allele.nearby_run:
                        self.raise_to(entry, SOURCE, cell)
                entry = self.next_in_row[entry]

    cdef inline void raise_to(self, Py_ssize_t entry, int field, const Cell* cell) noexcept nogil:
        cdef int strand
        for strand in range(2):
            self.counts[entry, strand, field] = max(self.counts[entry, strand, field], strand_reads(cell, strand))

    cdef inline void prefetch_entry(self, Py_ssize_t entry, Py_ssize_t pool) noexcept nogil:
        cdef const Depths* depths = &self.tally.counts[pool].depths
        prefetch(place_of(depths, COVER, self.zones[entry, 0], 0))
        prefetch(place_of(depths, COVER, self.row[entry], 0))
        prefetch(place_of(depths, ENDING, self.zones[entry, 1] - 1, 0))

    cdef void add_realigned(self, Py_ssize_t pool) noexcept nogil:
        cdef const Cell* cell
        cdef uint32_t* counts
        cdef Py_ssize_t entry
        cdef size_t i
        cdef int strand
        for i in range(self.indels.pools[pool].cell_count):
            cell = &self.indels.pools[pool].cells[i]
            entry = self.row_entries[self.indels.items[cell.slot].row] if cell.gained[0] or cell.gained[1] else -1
            while entry >= 0:
                for strand in range(2 * (self.alleles[entry].length != 0)):
                    counts = &self.counts[entry, strand, 0]
                    # The reads that any allele here has won are about to be taken from the reference's.
                    counts[REF] = max(<int64_t>counts[REF] + cell.gained[strand], 0)
                    if self.indel_index[entry] == <int64_t>cell.slot:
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
            for i in range(MARKS):
                self.alleles[entry].marks[i] += min(cell.marks[i], 0xFFFFFFFFU - self.alleles[entry].marks[i])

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
        cdef const uint32_t* placed = self.tally.placements + PLACEMENTS * row
        cdef double cover = max(self.cover[entry], 1)
        allele.usual_marks[NEAR_END] = min(self.near_end[entry] / cover, 1)
        allele.usual_marks[POORLY_PLACED] = min(placed[POOR_READS] / cover, 1)
        allele.ambiguous_share = min(placed[AMBIGUOUS_READS] / (cover + placed[UNCOUNTED_READS]), 1)
        cdef int32_t index = self.indel_index[entry]
        cdef float own = self.neighbours.indel_reads[index] if index >= 0 else 0
        cdef float other = self.top_reads[row, own == self.top_reads[row, 0]]
        if index >= 0 and self.indels.items[index].has_partner:  # of which it is no misspelling
            other *= other > <int>PARTNER_FOLD * own
        allele.nearby_indel_share = min(other / cover, 1)
        allele.nearby_snv_share = self.neighbours.top_snv_near(row)

    cdef void measure_repeats(self, Allele* allele, Py_ssize_t row) noexcept nogil:
        cdef int unit, step, room
        for step in range(-1, 2, 2):
            room = LONGEST_RUN
            while not (0 <= row + step * room < self.tally.rows and in_line(self.tally, row, row + step * room)):
                room -= 1
            allele.nearby_run = max(allele.nearby_run, repeat_from(self.tally.base + row, step, room, 1))
            for unit in range(2, LONGEST_UNIT + 1):
                allele.nearby_repeat = max(allele.nearby_repeat, repeat_from(self.tally.base + row, step, room, unit))


cdef inline bint is_one_error_from(int length, int spelt) noexcept nogil:
    """By their lengths: an error changes an allele's by one, or breaks it into shorter pieces."""
    return min(length - 1, 0) <= spelt <= max(length + 1, 0)


cdef inline int repeat_from(const uint8_t* site, int step, int room, int unit) noexcept nogil:
    """The longest repeat of a unit that starts one or two bases from the site, within `room` in this direction."""
    cdef int end = unit + 2
    while end <= room and site[step * end] == site[step * (end - unit)]:
        end += 1
    if room <= unit:
        return room
    return end - 1 - (site[step * (unit + 1)] != site[step])


cdef inline void keep_top_two(float* top, float reads) noexcept nogil:
    top[1] = max(top[1], min(top[0], reads))
    top[0] = max(top[0], reads)
