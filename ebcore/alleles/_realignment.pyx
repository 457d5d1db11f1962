"""Weighs reads against the indels of all pools, and mends the counts where an indel explains one better than its CIGAR.

Every choice rests on the counts as the aligner left them, so neither the order of the reads nor the chunks matter.
"""

cimport cython
from libc.math cimport log2
from libc.stdint cimport int32_t, uint8_t, uint16_t, uint32_t
from libc.stdlib cimport abs

from ebcore.alleles._compounds cimport Compound, Compounds, has_piece, is_piece
from ebcore.alleles._forced cimport ForcedEnds
from ebcore.alleles._haplotypes cimport LONGEST_TEXT, Haplotype, Text, edits, spell_read
from ebcore.alleles._indels cimport LONGEST_UNIT, Indel, Indels, reach_of
from ebcore.alleles._layout cimport MARKS, NEAR_END
from ebcore.alleles._tally cimport (
    GAP,
    GAP_ZONE,
    KEPT_CLIP,
    NO_QUALITY,
    OVERHANG,
    TAIL,
    Cell,
    Difference,
    Gap,
    PoolCounts,
    Suspect,
    Tally,
    new_cell,
    quality_class,
)

import numpy as np

cdef enum:
    LEFT = 0
    RIGHT = 1
    BY_ROW = 2
    PIECES = 4       # a piece is at least a quarter of the whole
    LONG = 10        # from this length on, many reads that meet an indel cannot span it
    TELLING = 4      # a gap this long is seldom an error, so one read makes it a candidate; and it may come in pieces
    SURROUNDINGS = 16  # bases; a gap farther from an indel is no piece of it
    VERY_LONG = 32   # from this length on, most reads err within an indel, and that may move it along its repeat
    SLACK = 4        # an aligner starts to err within so many bases of where the haplotypes part
    BASES_PER_EDIT = 8  # a read fits a haplotype with at most one edit in so many bases
    RIVAL = 4        # a spelling with over a quarter of another's reads is an allele of its own

cdef double FOLDS_PER_EDIT = 4  # doublings of an indel's reads that outweigh one edit

cdef struct Choice:
    int32_t indel
    int32_t anchor  # the last row on which the read's own alignment is kept
    int32_t beyond  # its bases past the point where the haplotypes part
    double cost
    bint fits       # or else it merely has the indel in its CIGAR


def realign(Tally tally not None, Indels indels not None):
    if not tally.has_reads:
        return
    cdef Realigner realigner = Realigner(tally, indels)
    cdef Py_ssize_t pool
    with nogil:
        realigner.compounds.find()
        realigner.list_candidates()
        for pool in range(tally.pools):
            realigner.mend_pool(pool)


cdef inline int shared_bases(const Indel* indel) noexcept nogil:
    """After the indel's row, in both haplotypes."""
    return indel.span + min(indel.length, 0)


cdef inline int parting_row(const Indel* indel, int side) noexcept nogil:
    """The first row at which a carrier's read differs from the reference, going towards that side."""
    return indel.row + shared_bases(indel) + 1 if side == RIGHT else indel.row - min(indel.length, 0)


cdef inline int last_piece_row(const Indel* indel) noexcept nogil:
    """A long insertion may double the bases that follow it, and can then be written anywhere among them."""
    return indel.row + (indel.length if indel.length >= VERY_LONG else 0) + SURROUNDINGS


cdef inline int last_compared(const Indel* indel, const Compound* compound, const Gap* gap) noexcept nogil:
    """Beyond both, or a read would fit on its left flank alone."""
    cdef int last = max(indel.row + indel.span, gap.row - min(gap.length, 0))
    return (last if compound == NULL else max(last, row_before(compound, LEFT))) + SURROUNDINGS


cdef inline int row_before(const Compound* compound, int side) noexcept nogil:
    """The last row that a carrier's read has as it is, going towards that side."""
    return compound.whole.row + (0 if side == RIGHT else compound.whole.deleted + 1)


cdef inline int outermost(int step, int one, int other) noexcept nogil:
    return max(one, other) if step > 0 else min(one, other)


cdef inline Haplotype haplotype_of(const Indel* indel, const Compound* compound) noexcept nogil:
    cdef Haplotype haplotype = Haplotype(indel, NULL, True)
    if compound != NULL:
        haplotype.whole = &compound.whole
    return haplotype


@cython.final
cdef class Realigner:
    cdef Tally tally
    cdef Indels indels
    cdef ForcedEnds forced_ends
    cdef Compounds compounds
    # Lists of the candidates, by their parting row towards the left and the right; and of the telling ones, by row.
    cdef int32_t[:, ::1] heads, links  # an index plus one, or 0
    cdef int32_t[:, ::1] next_listed   # by side and row: the first from there on that has a list
    cdef bint has_junctions
    cdef uint8_t[::1] least_piece  # by row: the shortest gap that could be a piece of a candidate nearby, or 0
    cdef uint16_t[::1] farthest    # and how far to the left such a candidate may lie
    cdef uint32_t[::1] cell_of     # by indel, in the present pool, plus one
    cdef uint32_t[::1] left_by, joined_by  # by indel: the latest read to leave its depth, and to join its carriers
    cdef uint32_t read_number
    cdef PoolCounts* pool
    cdef PoolCounts* indel_cells
    cdef const Suspect* read
    cdef Difference* found  # those of the read
    cdef Text text

    def __init__(self, Tally tally, Indels indels):
        self.tally, self.indels, self.forced_ends = tally, indels, ForcedEnds(tally)
        self.compounds = Compounds(tally, indels)
        self.heads, self.links = np.zeros((3, tally.rows + 1), np.int32), np.zeros((3, indels.count), np.int32)
        self.left_by, self.joined_by = np.zeros((2, indels.count), np.uint32)
        self.next_listed = np.empty((2, tally.rows + 1), np.int32)
        self.has_junctions = tally.junction_array.any()
        self.least_piece, self.cell_of = np.zeros(tally.rows, np.uint8), np.zeros(indels.count, np.uint32)
        self.farthest = np.zeros(tally.rows, np.uint16)

    cdef void list_candidates(self) noexcept nogil:
        cdef Indel* indel
        cdef size_t i
        cdef int kind, row, size, piece, listed
        for i in range(self.indels.count):
            indel = &self.indels.items[i]
            size = abs(indel.length)
            if indel.leading or not indel.is_anchored or (indel.reads < 2 and size < TELLING):
                continue
            if size >= LONG:
                # Reads of either haplotype cross the point where they part equally often, whatever the indel's length.
                indel.witnessed = reach_of(self.tally, indel.row, shared_bases(indel), 0)
            for kind in range(2 + (size >= TELLING)):
                row = parting_row(indel, kind) if kind != BY_ROW else indel.row
                self.links[kind, i], self.heads[kind, row] = self.heads[kind, row], i + 1
            if size >= TELLING:
                piece = min((size + PIECES - 1) // PIECES, 255)
                for row in range(max(indel.row - SURROUNDINGS, 0), min(last_piece_row(indel) + 1, self.tally.rows)):
                    self.least_piece[row] = min(self.least_piece[row] or piece, piece)
                    self.farthest[row] = max(self.farthest[row], row - indel.row)
        for kind in range(2):
            self.next_listed[kind, self.tally.rows] = listed = self.tally.rows
            for row in range(self.tally.rows - 1, -1, -1):
                self.next_listed[kind, row] = listed = row if self.heads[kind, row] else listed

    cdef int mend_pool(self, Py_ssize_t pool) except -1 nogil:
        self.pool, self.indel_cells = &self.tally.counts[pool], &self.indels.pools[pool]
        cdef size_t i, j
        cdef int side
        for i in range(self.indel_cells.cell_count):
            self.cell_of[self.indel_cells.cells[i].slot] = i + 1
        for i in range(self.pool.suspects.count):
            self.read, self.read_number = &self.pool.suspects.items[i], self.read_number + 1
            self.found = self.pool.suspects.differences + self.read.differences
            for j in range(self.read.count):
                if self.found[j].base == GAP and not self.found[j].is_explained:
                    self.weigh_gap(&self.pool.gaps[self.found[j].index])
            for side in range(2):
                if self.read.is_end[side]:
                    self.weigh_tail(side)
                if self.has_junctions:
                    self.drop_overhang(side)
            self.drop_forced_differences()
        for i in range(self.indel_cells.cell_count):
            self.cell_of[self.indel_cells.cells[i].slot] = 0
        return 0

    # A gap may be a piece of a commoner indel, or that one with a wrong base.

    cdef int weigh_gap(self, const Gap* gap) except -1 nogil:
        cdef const Indel* own = &self.indels.items[gap.indel - 1] if gap.indel else NULL
        cdef int row, centre = own.row if own != NULL else gap.row
        if own == NULL and gap.length <= -LONG:
            self.set_aside_deletion(gap)
        if not 0 < self.least_piece[centre] <= abs(gap.length):
            return 0
        cdef Choice best = Choice(-1, 0, 0, 0, False)
        cdef int32_t i
        if own == NULL:
            own = self.unspanned_like(gap)
        cdef int last = min(centre + SURROUNDINGS, self.tally.rows - 1)
        row = centre - self.farthest[centre]
        while row <= last:
            i = self.heads[BY_ROW, row] - 1
            while i >= 0:
                if centre <= last_piece_row(&self.indels.items[i]):
                    self.try_for_gap(gap, own, i, row < centre - SURROUNDINGS, &best)
                i = self.links[BY_ROW, i] - 1
            if best.indel >= 0 and row < centre - SURROUNDINGS:  # as with any gap, the leftmost place wins
                last = min(last, row + SURROUNDINGS)
            row += 1
        if best.indel < 0:
            return 0
        cdef const Indel* indel = &self.indels.items[best.indel]
        cdef const Compound* compound = self.compounds.of(best.indel)
        self.explain(best.anchor, last_compared(indel, compound, gap), compound)
        for row in range(compound.count if compound != NULL else 0):
            i = compound.pieces[row].indel
            if i >= 0 and not self.carries(i):
                self.add_carrier(i, True, False)
        return self.add_carrier(best.indel, True, False)

    cdef const Indel* unspanned_like(self, const Gap* gap) noexcept nogil:
        """The commonest candidate nearby that the gap may be, though the read stops too soon to count for it."""
        cdef const Indel* best = NULL
        cdef const Indel* indel
        cdef int32_t i
        cdef int row
        for row in range(max(gap.row - SURROUNDINGS, 0), min(gap.row + SURROUNDINGS + 1, self.tally.rows)):
            i = self.heads[BY_ROW, row] - 1
            while i >= 0:
                indel = &self.indels.items[i]
                if indel.length == gap.length and not self.reaches(indel) and (best == NULL or outranks(indel, best)):
                    best = indel
                i = self.links[BY_ROW, i] - 1
        return best

    cdef int set_aside_deletion(self, const Gap* gap) except -1 nogil:
        """A gap with too little flank to count, as where a mate takes over, still speaks against the reference."""
        cdef int32_t i
        cdef int row = self.next_listed[RIGHT, gap.row + 1]
        while row <= min(gap.row - gap.length, self.tally.rows - 1):
            i = self.heads[RIGHT, row] - 1
            while i >= 0:
                if self.indels.items[i].length == gap.length:
                    self.leave_depth(i)
                i = self.links[RIGHT, i] - 1
            row = self.next_listed[RIGHT, row + 1]
        return 0

    cdef void try_for_gap(
        self, const Gap* gap, const Indel* own, int32_t index, bint is_far, Choice* best
    ) noexcept nogil:
        cdef const Indel* indel = &self.indels.items[index]
        cdef int size = abs(indel.length)
        if PIECES * abs(gap.length) < size or (own != NULL and not is_far and not outranks(indel, own)):
            return
        if is_far and BASES_PER_EDIT * abs(gap.length - indel.length) > size:
            return
        if not self.reaches(indel) or self.carries(index):
            return
        cdef const Compound* compound = self.compounds.of(index)
        cdef int first = max(indel.row - SURROUNDINGS, self.read.first)
        cdef int last = min(last_compared(indel, compound, gap), self.read.last)
        if compound != NULL:
            first = min(first, row_before(compound, RIGHT))
            if first < self.read.first or last < row_before(compound, LEFT) or has_piece(compound, gap.indel - 1):
                return
        self.text.size = 0
        if not first <= gap.row < last or not spell_read(self.tally, self.pool, self.read, first, last, &self.text):
            return
        # Noisy reads share their errors in a long insertion. Only the lengths of a microsatellite are told apart there.
        cdef bint may_have_rivals = indel.length < VERY_LONG or indel.unit <= LONGEST_UNIT
        cdef bint is_rival = may_have_rivals and own != NULL and own.reads > 1 and RIVAL * own.reads > indel.reads
        cdef int leeway = min(size, self.text.size) // BASES_PER_EDIT
        cdef int allowed = 0 if is_rival else self.open_differences(first, last, compound) - 1 + leeway
        cdef int needed = edits(self.tally, haplotype_of(indel, compound), first, 1, &self.text, allowed)
        if needed <= allowed:
            # Where no two reads agree, each would fit another's errors best, and the indel would fall apart.
            self.prefer(best, Choice(index, first, 0, needed if size < VERY_LONG else 0, True))

    # The end of a read may have been clipped at an indel, or forced across it.

    cdef int weigh_tail(self, int side) except -1 nogil:
        cdef int step = 2 * side - 1, end = self.read.last if side else self.read.first
        cdef int inner = end - step * (min(TAIL, self.read.last - self.read.first) - 1)
        cdef int outer = end + step * (SURROUNDINGS if self.read.clip[side] else 0)
        cdef int row = self.next_listed[side, max(inner if side else outer, 0)]
        cdef int32_t i
        cdef Choice best, unfit
        best.indel = unfit.indel = -1
        while row <= min(outer if side else inner, self.tally.rows - 1):
            i = self.heads[side, row] - 1
            while i >= 0:
                self.try_for_tail(side, i, &best, &unfit)
                i = self.links[side, i] - 1
            row = self.next_listed[side, row + 1]
        if best.indel < 0 and unfit.indel >= 0:
            self.leave_depth(unfit.indel)
        if best.indel < 0 or not best.fits:
            return 0
        cdef const Compound* compound = self.compounds.of(best.indel)
        self.explain(best.anchor if side else end, end if side else best.anchor, compound)
        if compound == NULL:
            return self.add_tail(side, best.indel, best.beyond)
        cdef int piece, reached = best.beyond + self.distance_to(side, best.indel, compound)
        for piece in range(compound.count):
            i = compound.pieces[piece].indel
            if i >= 0 and not self.carries(i) and reached > self.distance_to(side, i, compound):
                self.add_tail(side, i, reached - self.distance_to(side, i, compound))
        return 0

    cdef int distance_to(self, int side, int32_t index, const Compound* compound) noexcept nogil:
        """From row 0 to where the haplotypes part, on a carrier's, going towards that side."""
        cdef int step = 2 * side - 1
        return step * parting_row(&self.indels.items[index], side) + self.compounds.length_before(compound, index, step)

    cdef int add_tail(self, int side, int32_t index, int beyond) except -1 nogil:
        # Where the read starts and ends on the carrier's haplotype.
        cdef const Indel* indel = &self.indels.items[index]
        cdef int parting = parting_row(indel, side)
        cdef int first = self.read.first if side else parting + 1 + indel.length - beyond
        cdef int last = parting - 1 + beyond if side else self.read.last + indel.length
        # Of a short indel it must span the repeat, as a read with the gap must.
        cdef int needed = indel.witnessed.last + (indel.length if abs(indel.length) < LONG else 0)
        cdef bint is_near_end = beyond - (indel.length if 0 < indel.length < LONG else 0) <= GAP_ZONE
        return self.add_carrier(index, first <= indel.witnessed.first and last >= needed, is_near_end)

    cdef void try_for_tail(self, int side, int32_t index, Choice* best, Choice* unfit) noexcept nogil:
        cdef const Indel* indel = &self.indels.items[index]
        cdef const Compound* compound = self.compounds.of(index)
        cdef const Suspect* read = self.read
        cdef int step = 2 * side - 1, end = read.last if side else read.first
        cdef int anchor = self.tail_anchor(side, indel, compound)
        if anchor < 0 or not self.spell_tail(side, anchor):
            return
        cdef int compared = self.text.size - self.distance_to(side, index, compound) + step * anchor
        if compared <= 0:
            return
        cdef int allowed = compared // BASES_PER_EDIT, beyond = compared + max(read.clip[side] - KEPT_CLIP, 0)
        cdef int first = min(anchor, end), last = max(anchor, end), own = self.open_differences(first, last, compound)
        cdef int pieces = self.open_differences(first, last, NULL) - own  # which reads without the indel may have too
        cdef int most = min(allowed, own + read.clip[side] - 1)
        cdef int added = indel.length if compound == NULL else compound.whole.inserted - compound.whole.deleted
        cdef Haplotype carrier = haplotype_of(indel, compound), reference = Haplotype(indel, NULL, False)
        cdef int needed = edits(self.tally, carrier, anchor + (0 if side else added), step, &self.text, most)
        cdef bint is_carried = self.carries(index)
        cdef bint fits = needed <= most and not (is_carried and compound == NULL)  # or the aligner's own gap is as good
        if is_carried or (
            fits and edits(self.tally, reference, anchor, step, &self.text, needed + pieces) > needed + pieces
        ):
            self.prefer(best, Choice(index, anchor, beyond, needed, fits))
        elif read.clip[side] and self.spans(indel):
            if edits(self.tally, reference, anchor, step, &self.text, allowed + pieces) > allowed + pieces:
                self.prefer(unfit, Choice(index, anchor, beyond, needed, False))

    cdef int tail_anchor(self, int side, const Indel* indel, const Compound* compound) noexcept nogil:
        """The row before the read starts to go wrong, if it does so where a carrier's would; or -1."""
        cdef int step = 2 * side - 1, parting = parting_row(indel, side), row
        cdef int inner = parting - step * (shared_bases(indel) + SLACK), outer = parting + step * SLACK
        cdef int end = self.read.last if side else self.read.first, anchor = parting - step
        if compound != NULL:
            anchor = outermost(-step, anchor, row_before(compound, side))
            inner, outer = outermost(-step, inner, anchor), outermost(step, outer, row_before(compound, 1 - side))
        cdef bint goes_wrong = self.read.clip[side] and step * (outer - end) > 0
        cdef uint32_t i
        for i in range(self.read.count):
            row = self.found[i].row
            if step * (row - inner) >= 0 and step * (outer - row) >= 0 and not self.found[i].is_explained:
                goes_wrong = True
                if self.found[i].base == GAP:
                    row += 0 if side else 1 - min(self.pool.gaps[self.found[i].index].length, 0)
                else:
                    row -= step
                anchor = outermost(-step, anchor, row)
        anchor = outermost(-step, anchor, end)
        return anchor if goes_wrong and self.read.first <= anchor <= self.read.last else -1

    cdef bint spell_tail(self, int side, int anchor) noexcept nogil:
        """The read's bases from the anchor outwards."""
        cdef Text* text = &self.text
        cdef int i, clip = min(self.read.clip[side], KEPT_CLIP)
        cdef int first = anchor if side else self.read.first, last = self.read.last if side else anchor
        text.size = 0
        if not spell_read(self.tally, self.pool, self.read, first, last, text) or text.size + clip > LONGEST_TEXT:
            return False
        for i in range(0 if side else text.size // 2):
            text.bases[i], text.bases[text.size - 1 - i] = text.bases[text.size - 1 - i], text.bases[i]
        for i in range(clip):
            text.bases[text.size + i] = self.pool.suspects.clipped[self.read.clipped[side] + i]
        text.size += clip
        return True

    cdef int drop_overhang(self, int side) except -1 nogil:
        """Bases just past a splice junction may belong to its other side: if the read ends, or takes a rarer one."""
        cdef int step = 2 * side - 1, end = self.read.last if side else self.read.first, depth
        cdef const uint32_t* junctions = self.tally.junctions + 1 - side
        cdef uint32_t own = 0
        if not self.read.is_end[side]:
            own = junctions[2 * (end + step)] if 0 <= end + step < self.tally.rows else 0
            if not own:
                return 0
        for depth in range(min(OVERHANG, self.read.last - self.read.first) - 1, -1, -1):
            if junctions[2 * (end - step * depth)] > own:
                return self.drop_beyond(end - step * depth, step)
        return 0

    cdef int drop_beyond(self, int row, int step) except -1 nogil:
        """The aligner may have moved a gap a little way back, to make the rest fit."""
        cdef const Gap* gap
        cdef uint32_t i
        for i in range(self.read.count):
            if self.found[i].base != GAP:
                if step * (self.found[i].row - row) >= 0:
                    self.take_out(&self.found[i])
            elif step * (self.found[i].row - row) >= -SLACK:
                gap = &self.pool.gaps[self.found[i].index]
                self.take_out(&self.found[i])
                if gap.indel:
                    self.leave_depth(gap.indel - 1)
        return 0

    cdef int drop_forced_differences(self) except -1 nogil:
        """What a forced end shows does not count, unless other reads bear it out."""
        cdef const Gap* gap
        cdef uint32_t i
        for i in range(self.read.count):
            if self.found[i].base == GAP:
                gap = &self.pool.gaps[self.found[i].index]
                if gap.is_forced and gap.indel and not self.indels.items[gap.indel - 1].is_anchored:
                    self.take_out(&self.found[i])
                    self.leave_depth(gap.indel - 1)
            elif self.found[i].index and self.forced_ends.doubts(self.read, &self.found[i]):
                self.take_out(&self.found[i])
        return 0

    # The read and the counts

    cdef void prefer(self, Choice* best, Choice choice) noexcept nogil:
        cdef const Indel* indel = &self.indels.items[choice.indel]
        choice.cost = FOLDS_PER_EDIT * choice.cost - log2(indel.reads)
        if (
            best.indel < 0
            or choice.cost < best.cost
            or (choice.cost == best.cost and outranks(indel, &self.indels.items[best.indel]))
        ):
            best[0] = choice

    cdef bint carries(self, int32_t index) noexcept nogil:
        cdef uint32_t i
        for i in range(self.read.count):
            if self.found[i].base == GAP and self.pool.gaps[self.found[i].index].indel == <uint32_t>index + 1:
                return True
        return False

    cdef inline bint reaches(self, const Indel* indel) noexcept nogil:
        return self.read.first <= indel.reach.first and self.read.last >= indel.reach.last

    cdef inline bint spans(self, const Indel* indel) noexcept nogil:
        return self.read.first <= indel.witnessed.first and self.read.last >= indel.witnessed.last

    cdef int open_differences(self, int first, int last, const Compound* spared) noexcept nogil:
        cdef uint32_t i
        cdef int count = 0
        for i in range(self.read.count):
            if first <= self.found[i].row <= last and not self.found[i].is_explained:
                count += not is_piece(spared, self.pool, &self.found[i])
        return count

    cdef void explain(self, int first, int last, const Compound* spared) noexcept nogil:
        """Take the read's differences on these rows out of the counts."""
        cdef uint32_t i
        for i in range(self.read.count):
            if first <= self.found[i].row <= last and not is_piece(spared, self.pool, &self.found[i]):
                self.take_out(&self.found[i])

    cdef void take_out(self, Difference* found) noexcept nogil:
        cdef const Gap* gap
        cdef Cell* cell
        if found.is_explained:
            return
        found.is_explained = True
        if found.base == GAP:
            gap = &self.pool.gaps[found.index]
            if gap.indel:
                cell = &self.indel_cells.cells[self.cell_of[gap.indel - 1] - 1]
                count(cell, gap.strand, NO_QUALITY, gap.marks, -1)
        elif found.index:
            cell = &self.pool.cells[found.index - 1]
            count(cell, self.read.strand, quality_class(found.quality), found.marks, -1)
            self.pool.dropped[2 * found.row + self.read.strand] += 1

    cdef int add_carrier(self, int32_t index, bint is_witness, bint is_near_end) except -1 nogil:
        """A carrier's read counts only if one of the reference would, in its place."""
        if self.joined_by[index] == self.read_number:
            return 0
        self.joined_by[index] = self.read_number
        self.leave_depth(index)
        cdef Cell* cell = self.indel_cell(index)
        cell.gained[self.read.strand] += is_witness
        count(cell, self.read.strand, NO_QUALITY, self.read.marks | is_near_end << NEAR_END, is_witness)
        return 0

    cdef int leave_depth(self, int32_t index) except -1 nogil:
        if self.left_by[index] != self.read_number and self.spans(&self.indels.items[index]):
            self.indel_cell(index).gained[self.read.strand] -= 1
        self.left_by[index] = self.read_number
        return 0

    cdef Cell* indel_cell(self, int32_t index) except NULL nogil:
        if not self.cell_of[index]:
            new_cell(self.indel_cells, index)
            self.cell_of[index] = self.indel_cells.cell_count
        return &self.indel_cells.cells[self.cell_of[index] - 1]


cdef inline bint outranks(const Indel* one, const Indel* other) noexcept nogil:
    if one.reads != other.reads:
        return one.reads > other.reads
    return abs(one.length) > abs(other.length) if abs(one.length) != abs(other.length) else one.key < other.key


cdef inline void count(Cell* cell, int strand, int quality, int marks, int step) noexcept nogil:
    cdef int mark
    cell.reads[strand][quality] += step
    for mark in range(MARKS):
        cell.marks[mark] += step * (marks >> mark & 1)
