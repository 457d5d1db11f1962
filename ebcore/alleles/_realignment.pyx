"""Weighs reads against the indels of all pools, and mends the counts where an indel explains one better than its CIGAR.

Every choice rests on the counts as the aligner left them, so neither the order of the reads nor the chunks matter.
"""

cimport cython
from libc.math cimport log2
from libc.stdint cimport int32_t, uint32_t
from libc.stdlib cimport abs

from ebcore.alleles._complex_alleles cimport ComplexAllele, ComplexAlleles, has_component
from ebcore.alleles._haplotypes cimport MAX_TEXT_LENGTH, Haplotype, Text, edits, read_sequence, reverse_bases
from ebcore.alleles._indel_index cimport (
    BY_ROW,
    LEFT,
    MAX_COMPONENT_RATIO,
    RIGHT,
    SURROUNDINGS,
    VERY_LONG,
    IndelIndex,
    last_component_row,
    outranks,
    parting_row,
    shared_bases,
)
from ebcore.alleles._indels cimport Indel, Indels
from ebcore.alleles._recount cimport Recount
from ebcore.counts._pileup cimport (
    GAP,
    GAP_ZONE,
    KEPT_CLIP,
    LONG_INDEL,
    OVERHANG,
    TAIL,
    Difference,
    Gap,
    PileupCounts,
    ReadToRealign,
    indel_of,
)
from ebcore.counts._unclipped cimport UnclippedEnds

cdef enum:
    SLACK = 4        # an aligner starts to err within so many bases of where the haplotypes part
    BASES_PER_EDIT = 8  # a read fits a haplotype with at most one edit in so many bases
    RIVAL = 4        # a representation with over a quarter of another's reads is an allele of its own

cdef double FOLDS_PER_EDIT = 4  # doublings of an indel's reads that outweigh one edit

cdef struct Choice:
    int32_t indel
    const ComplexAllele* complex_allele  # if the read has that, and not the indel alone
    int32_t anchor  # the last row on which the read's own alignment is kept
    int32_t beyond  # its bases past the point where the haplotypes part
    double cost
    bint fits       # or else it merely has the indel in its CIGAR


def realign(PileupCounts pileup not None, Indels indels not None):
    if not pileup.has_reads:
        return
    cdef Realigner realigner = Realigner(pileup, indels)
    cdef Py_ssize_t pool
    with nogil:
        realigner.complex_alleles.find()
        realigner.candidates.find()
        for pool in range(pileup.pools):
            realigner.mend_pool(pool)


cdef inline int last_compared(const Indel* indel, const ComplexAllele* complex_allele, const Gap* gap) noexcept nogil:
    """Beyond both, or a read would fit on its left flank alone."""
    cdef int last = max(indel.row + indel.repeat_length, gap.row - min(gap.length, 0))
    return (last if complex_allele == NULL else max(last, row_before(complex_allele, LEFT))) + SURROUNDINGS


cdef inline int row_before(const ComplexAllele* complex_allele, int side) noexcept nogil:
    """The last row that a carrier's read has as it is, going towards that side."""
    return complex_allele.whole.row + (0 if side == RIGHT else complex_allele.whole.deleted + 1)


cdef inline int outermost(int step, int one, int other) noexcept nogil:
    return max(one, other) if step > 0 else min(one, other)


cdef inline double cost_of(int needed, double reads) noexcept nogil:
    return FOLDS_PER_EDIT * needed - log2(reads)


@cython.final
cdef class Realigner(Recount):
    cdef IndelIndex candidates
    cdef UnclippedEnds unclipped_ends
    cdef ComplexAlleles complex_alleles
    cdef bint has_junctions
    cdef Text text

    def __init__(self, PileupCounts pileup, Indels indels):
        super().__init__(pileup, indels)
        self.candidates, self.complex_alleles = IndelIndex(pileup, indels), ComplexAlleles(pileup, indels)
        self.unclipped_ends, self.has_junctions = UnclippedEnds(pileup), pileup.junction_array.any()

    cdef int mend_pool(self, Py_ssize_t pool) except -1 nogil:
        cdef size_t i, j
        cdef int side
        self.start_pool(pool)
        for i in range(self.pool.reads_to_realign.count):
            self.start_read(i)
            for j in range(self.read.count):
                if self.found[j].base == GAP and not self.found[j].is_explained:
                    self.weigh_gap(&self.pool.gaps[self.found[j].index])
            for side in range(2):
                if self.read.is_end[side]:
                    self.weigh_tail(side)
                if self.has_junctions:
                    self.drop_overhang(side)
            self.drop_unclipped_differences()
        self.finish_pool()
        return 0

    cdef void prefer(self, Choice* best, Choice choice) noexcept nogil:
        cdef const Indel* indel = &self.indels.items[choice.indel]
        if (
            best.indel < 0
            or choice.cost < best.cost
            or (choice.cost == best.cost and outranks(indel, &self.indels.items[best.indel]))
        ):
            best[0] = choice

    cdef int edits_as_carrier(
        self, const Indel* indel, const ComplexAllele* complex_allele, int anchor, int step, int most
    ) noexcept nogil:
        """Of the text, which starts on the anchor's row."""
        cdef Haplotype carrier = Haplotype(indel, NULL, True)
        cdef int added = indel.length
        if complex_allele != NULL:
            carrier.whole, added = &complex_allele.whole, complex_allele.whole.inserted - complex_allele.whole.deleted
        return edits(self.pileup, carrier, anchor + (0 if step > 0 else added), step, &self.text, most)

    cdef const ComplexAllele* complex_allele_shown(
        self, const Indel* indel, const ComplexAllele* complex_allele, int anchor, int step
    ) noexcept nogil:
        """NULL if the text fits the indel alone as well, for some carriers may have no more than that."""
        if complex_allele == NULL:
            return NULL
        cdef int most = self.text.size // BASES_PER_EDIT
        most = min(most, self.edits_as_carrier(indel, complex_allele, anchor, step, most))
        return NULL if self.edits_as_carrier(indel, NULL, anchor, step, most) <= most else complex_allele

    # A gap may be a component of a commoner indel, or that one with a wrong base.

    cdef int weigh_gap(self, const Gap* gap) except -1 nogil:
        cdef const Indel* own = &self.indels.items[gap.indel - 1] if gap.indel else NULL
        cdef int row, centre = own.row if own != NULL else gap.row
        if own == NULL and gap.length <= -LONG_INDEL:
            self.set_aside_deletion(gap)
        if not 0 < self.candidates.min_component[centre] <= abs(gap.length):
            return 0
        cdef Choice best = Choice(-1, NULL, 0, 0, 0, False)
        cdef int32_t i
        if own == NULL:
            own = self.unspanned_like(gap)
        cdef int last = min(centre + SURROUNDINGS, self.pileup.rows - 1)
        row = centre - self.candidates.farthest[centre]
        while row <= last:
            i = self.candidates.heads[BY_ROW, row] - 1
            while i >= 0:
                if centre <= last_component_row(&self.indels.items[i]):
                    self.try_for_gap(gap, own, i, row < centre - SURROUNDINGS, &best)
                i = self.candidates.links[BY_ROW, i] - 1
            if best.indel >= 0 and row < centre - SURROUNDINGS:  # as with any gap, the leftmost place wins
                last = min(last, row + SURROUNDINGS)
            row += 1
        if best.indel < 0:
            return 0
        cdef const Indel* indel = &self.indels.items[best.indel]
        cdef const ComplexAllele* complex_allele = best.complex_allele
        self.explain(best.anchor, last_compared(indel, self.complex_alleles.of(best.indel), gap), complex_allele)
        if complex_allele != NULL:
            for row in range(complex_allele.count):
                i = complex_allele.components[row].indel
                if i >= 0 and not self.carries(i):
                    self.add_carrier(i, True, False)
        return self.add_carrier(best.indel, True, False)

    cdef const Indel* unspanned_like(self, const Gap* gap) noexcept nogil:
        """The commonest candidate nearby that the gap may be, though the read stops too soon to count for it."""
        cdef const Indel* best = NULL
        cdef const Indel* indel
        cdef int32_t i
        cdef int row
        for row in range(max(gap.row - SURROUNDINGS, 0), min(gap.row + SURROUNDINGS + 1, self.pileup.rows)):
            i = self.candidates.heads[BY_ROW, row] - 1
            while i >= 0:
                indel = &self.indels.items[i]
                if indel.length == gap.length and not self.reaches(indel) and (best == NULL or outranks(indel, best)):
                    best = indel
                i = self.candidates.links[BY_ROW, i] - 1
        return best

    cdef int set_aside_deletion(self, const Gap* gap) except -1 nogil:
        """A gap with too little flank to count, as where a mate takes over, still speaks against the reference."""
        cdef int32_t i
        cdef int row = self.candidates.next_listed[RIGHT, gap.row + 1]
        while row <= min(gap.row - gap.length, self.pileup.rows - 1):
            i = self.candidates.heads[RIGHT, row] - 1
            while i >= 0:
                if self.indels.items[i].length == gap.length:
                    self.leave_depth(i)
                i = self.candidates.links[RIGHT, i] - 1
            row = self.candidates.next_listed[RIGHT, row + 1]
        return 0

    cdef void try_for_gap(
        self, const Gap* gap, const Indel* own, int32_t index, bint is_far, Choice* best
    ) noexcept nogil:
        cdef const Indel* indel = &self.indels.items[index]
        cdef int size = abs(indel.length)
        if MAX_COMPONENT_RATIO * abs(gap.length) < size or (own != NULL and not is_far and not outranks(indel, own)):
            return
        if is_far and BASES_PER_EDIT * abs(gap.length - indel.length) > size:
            return
        if not self.reaches(indel) or self.carries(index):
            return
        cdef const ComplexAllele* complex_allele = self.complex_alleles.of(index)
        cdef int first = max(indel.row - SURROUNDINGS, self.read.first)
        cdef int last = min(last_compared(indel, complex_allele, gap), self.read.last)
        if complex_allele != NULL:
            first = min(first, row_before(complex_allele, RIGHT))
            if (
                first < self.read.first or last < row_before(complex_allele, LEFT)
                or has_component(complex_allele, gap.indel - 1)
            ):
                return
        self.text.size = 0
        if not first <= gap.row < last or not read_sequence(self.pileup, self.pool, self.read, first, last, &self.text):
            return
        complex_allele = self.complex_allele_shown(indel, complex_allele, first, 1)
        # Where most representations of a long insertion are one read's, a few reads share their errors by chance.
        cdef uint32_t by_chance = max(self.candidates.lone_insertions[indel.row], 1) if size >= VERY_LONG else 1
        cdef bint is_rival = own != NULL and own.reads > by_chance and RIVAL * own.reads > indel.reads
        cdef int leeway = min(size, self.text.size) // BASES_PER_EDIT
        cdef int allowed = 0 if is_rival else self.open_differences(first, last, complex_allele) - 1 + leeway
        cdef int needed = self.edits_as_carrier(indel, complex_allele, first, 1, allowed)
        if needed <= allowed:
            # Where no two reads agree, each would fit another's errors best, and the indel would fall apart.
            needed *= size < VERY_LONG
            self.prefer(best, Choice(index, complex_allele, first, 0, cost_of(needed, indel.reads), True))

    # The end of a read may have been clipped at an indel, or forced across it.

    cdef int weigh_tail(self, int side) except -1 nogil:
        cdef int step = 2 * side - 1, end = self.read.last if side else self.read.first
        cdef int inner = end - step * (min(TAIL, self.read.last - self.read.first) - 1)
        cdef int outer = end + step * (SURROUNDINGS if self.read.clip[side] else 0)
        cdef int row = self.candidates.next_listed[side, max(inner if side else outer, 0)]
        cdef int32_t i
        cdef Choice best, unfit
        best.indel = unfit.indel = -1
        while row <= min(outer if side else inner, self.pileup.rows - 1):
            i = self.candidates.heads[side, row] - 1
            while i >= 0:
                self.try_for_tail(side, i, &best, &unfit)
                i = self.candidates.links[side, i] - 1
            row = self.candidates.next_listed[side, row + 1]
        if best.indel < 0 and unfit.indel >= 0:
            self.leave_depth(unfit.indel)
        if best.indel < 0 or not best.fits:
            return 0
        cdef const ComplexAllele* complex_allele = best.complex_allele
        self.explain(best.anchor if side else end, end if side else best.anchor, complex_allele)
        if complex_allele == NULL:
            return self.add_tail(side, best.indel, best.beyond)
        cdef int component, reached = best.beyond + self.distance_to(side, best.indel, complex_allele)
        for component in range(complex_allele.count):
            i = complex_allele.components[component].indel
            if i >= 0 and not self.carries(i) and reached > self.distance_to(side, i, complex_allele):
                self.add_tail(side, i, reached - self.distance_to(side, i, complex_allele))
        return 0

    cdef int distance_to(self, int side, int32_t index, const ComplexAllele* complex_allele) noexcept nogil:
        """From row 0 to where the haplotypes part, on a carrier's, going towards that side."""
        cdef int step = 2 * side - 1
        return (
            step * parting_row(&self.indels.items[index], side)
            + self.complex_alleles.length_before(complex_allele, index, step)
        )

    cdef int add_tail(self, int side, int32_t index, int beyond) except -1 nogil:
        # Where the read starts and ends on the carrier's haplotype.
        cdef const Indel* indel = &self.indels.items[index]
        cdef int parting = parting_row(indel, side)
        cdef int first = self.read.first if side else parting + 1 + indel.length - beyond
        cdef int last = parting - 1 + beyond if side else self.read.last + indel.length
        # Of a short indel it must span the repeat, as a read with the gap must.
        cdef int needed = indel.required_span.last + (indel.length if abs(indel.length) < LONG_INDEL else 0)
        cdef bint is_near_end = beyond - (indel.length if 0 < indel.length < LONG_INDEL else 0) <= GAP_ZONE
        return self.add_carrier(index, first <= indel.required_span.first and last >= needed, is_near_end)

    cdef void try_for_tail(self, int side, int32_t index, Choice* best, Choice* unfit) noexcept nogil:
        cdef const Indel* indel = &self.indels.items[index]
        cdef const ComplexAllele* complex_allele = self.complex_alleles.of(index)
        cdef const ReadToRealign* read = self.read
        cdef int step = 2 * side - 1, end = read.last if side else read.first
        cdef int anchor = self.tail_anchor(side, indel, complex_allele)
        if anchor < 0 or not self.tail_sequence(side, anchor):
            return
        complex_allele = self.complex_allele_shown(indel, complex_allele, anchor, step)
        cdef int compared = self.text.size - self.distance_to(side, index, complex_allele) + step * anchor
        if compared <= 0:
            return
        cdef int allowed = compared // BASES_PER_EDIT, beyond = compared + max(read.clip[side] - KEPT_CLIP, 0)
        cdef int first = min(anchor, end), last = max(anchor, end)
        cdef int own = self.open_differences(first, last, complex_allele)
        # Which reads without the indel may have too.
        cdef int components = self.open_differences(first, last, NULL) - own
        cdef int most = min(allowed, own + read.clip[side] - 1)
        cdef Haplotype reference = Haplotype(indel, NULL, False)
        cdef int needed = self.edits_as_carrier(indel, complex_allele, anchor, step, most)
        # An end that fits two indels alike is likelier of the one that its own pool has.
        cdef double cost = cost_of(needed, self.aligned_reads[index] + <double>indel.reads / self.pileup.pools)
        cdef bint is_carried = self.carries(index)
        # Or the aligner's own gap is as good.
        cdef bint fits = needed <= most and not (is_carried and complex_allele == NULL)
        if is_carried or (
            fits and edits(self.pileup, reference, anchor, step, &self.text, needed + components) > needed + components
        ):
            self.prefer(best, Choice(index, complex_allele, anchor, beyond, cost, fits))
        elif read.clip[side] and self.spans(indel):
            if edits(self.pileup, reference, anchor, step, &self.text, allowed + components) > allowed + components:
                self.prefer(unfit, Choice(index, complex_allele, anchor, beyond, cost, False))

    cdef int tail_anchor(self, int side, const Indel* indel, const ComplexAllele* complex_allele) noexcept nogil:
        """The row before the read starts to go wrong, if it does so where a carrier's would; or -1."""
        cdef int step = 2 * side - 1, parting = parting_row(indel, side), row
        cdef int inner = parting - step * (shared_bases(indel) + SLACK), outer = parting + step * SLACK
        cdef int end = self.read.last if side else self.read.first, anchor = parting - step
        if complex_allele != NULL:
            anchor = outermost(-step, anchor, row_before(complex_allele, side))
            inner, outer = outermost(-step, inner, anchor), outermost(step, outer, row_before(complex_allele, 1 - side))
        cdef bint goes_wrong = self.read.clip[side] and step * (outer - end) > 0
        cdef uint32_t i
        for i in range(self.read.count):
            row = self.found[i].row
            if step * (outer - row) < 0 or self.found[i].is_explained:
                continue
            if step * (self.outermost_row(side, &self.found[i], indel) - inner) >= 0:
                goes_wrong = True
                if self.found[i].base == GAP:
                    row += 0 if side else 1 - min(self.pool.gaps[self.found[i].index].length, 0)
                else:
                    row -= step
                anchor = outermost(-step, anchor, row)
        anchor = outermost(-step, anchor, end)
        return anchor if goes_wrong and self.read.first <= anchor <= self.read.last else -1

    cdef int outermost_row(self, int side, const Difference* found, const Indel* indel) noexcept nogil:
        """A gap that stands in for a longer indel might as well have been written anywhere along its own repeat.

        An aligner writes a stand-in because it costs less than the true gap, which only a shorter one does.
        """
        cdef int32_t written = indel_of(self.pool, found)
        if written < 0 or abs(self.indels.items[written].length) >= abs(indel.length):
            return found.row
        return self.indels.items[written].row + (self.indels.items[written].repeat_length if side == RIGHT else 0)

    cdef bint tail_sequence(self, int side, int anchor) noexcept nogil:
        """The read's bases from the anchor outwards."""
        cdef Text* text = &self.text
        cdef int i, clip = min(self.read.clip[side], KEPT_CLIP)
        cdef int first = anchor if side else self.read.first, last = self.read.last if side else anchor
        text.size = 0
        if (
            not read_sequence(self.pileup, self.pool, self.read, first, last, text)
            or text.size + clip > MAX_TEXT_LENGTH
        ):
            return False
        if not side:
            reverse_bases(text.bases, text.size)
        for i in range(clip):
            text.bases[text.size + i] = self.pool.reads_to_realign.clipped[self.read.clipped[side] + i]
        text.size += clip
        return True

    # What an end shows may be no evidence, even with no indel to explain it.

    cdef int drop_overhang(self, int side) except -1 nogil:
        """Bases just past a splice junction may belong to its other side: if the read ends, or takes a rarer one."""
        cdef int step = 2 * side - 1, end = self.read.last if side else self.read.first, depth
        cdef const uint32_t* junctions = self.pileup.junctions + 1 - side
        cdef uint32_t own = 0
        if not self.read.is_end[side]:
            own = junctions[2 * (end + step)] if 0 <= end + step < self.pileup.rows else 0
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

    cdef int drop_unclipped_differences(self) except -1 nogil:
        """What a unclipped end shows does not count, unless other reads bear it out."""
        cdef const Gap* gap
        cdef uint32_t i
        for i in range(self.read.count):
            if self.found[i].base == GAP:
                gap = &self.pool.gaps[self.found[i].index]
                if gap.is_unclipped and gap.indel and not self.indels.items[gap.indel - 1].is_anchored:
                    self.take_out(&self.found[i])
                    self.leave_depth(gap.indel - 1)
            elif self.found[i].index and self.unclipped_ends.doubts(self.read, &self.found[i]):
                self.take_out(&self.found[i])
        return 0
