"""Weighs each doubtful part of a read against the haplotypes nearby, and mends the counts where one of them wins.

Every explanation has a cost: that of its rarity, plus that of the errors which the read must then have. The read as
the aligner left it is one explanation, in which each difference costs the rarity of its allele. A haplotype must beat
that, and the plain reference, by WINNING_MARGIN. If two unrelated ones come that close, the read counts for neither.
All costs rest on the counts as the aligner left them, so neither the order of the reads nor the chunks matter.
"""

cimport cython
from libc.math cimport ceil, floor
from libc.stdint cimport int32_t, uint8_t, uint32_t
from libc.stdlib cimport abs
from libc.string cimport memcpy

from ebcore.alleles._alignment cimport (
    CLIP_COST,
    EDIT_COST,
    MAX_TEXT_LENGTH,
    Fit,
    Text,
    align,
    read_sequence,
    reverse_text,
    target_size,
)
from ebcore.alleles._haplotypes cimport (
    LEFT,
    RIGHT,
    WINNING_MARGIN,
    Component,
    Haplotype,
    Haplotypes,
    Support,
    gap_cost,
    outranks,
    run_length,
)
from ebcore.alleles._indels cimport FLANK, Indel, Indels, Span
from ebcore.alleles._recount cimport Recount
from ebcore.counts._pileup cimport (
    ANCHOR,
    END_ZONE,
    GAP,
    GAP_ZONE,
    KEPT_CLIP,
    LONG_INDEL,
    NEAR_END,
    Cell,
    Difference,
    Gap,
    PileupCounts,
    ReadToRealign,
    cell_reads,
    continues,
    indel_of,
    last_row,
)

import numpy as np

from ebcore.alleles._from_clips import propose_from_clips
from ebcore.alleles._from_gaps import propose_from_gaps

# A run of a read's differences, or a clipped end without any. It is weighed going towards the nearer end of the read.
cdef struct Run:
    Difference* found
    int count
    int first  # rows
    int last
    int side
    int anchor     # the last row, going that way, before any gap or clip
    bint is_at_end
    bint has_gap
    double cost    # as aligned

cdef struct Score:
    int32_t haplotype
    int32_t anchor  # the row from which the read was aligned to it
    int32_t used    # the bases of the read that then lie on it
    double gain     # over the read as aligned
    int32_t is_whole  # none of them had to be clipped


def realign(PileupCounts pileup not None, Indels indels not None):
    if not pileup.has_reads:
        return
    haplotypes = Haplotypes(pileup, indels)
    propose_from_gaps(haplotypes)
    propose_from_clips(haplotypes)
    haplotypes.select()
    cdef Realigner realigner = Realigner(haplotypes)
    cdef Py_ssize_t pool
    with nogil:
        for pool in range(pileup.pools):
            realigner.mend_pool(pool)


cdef inline bint lies_beyond(const Difference* found, int anchor, int step) noexcept nogil:
    """A gap follows its row."""
    return step * (2 * (found.row - anchor) + (found.base == GAP)) > 0


cdef Score example
SCORE = np.asarray(<Score[:1]>&example).dtype


@cython.final
cdef class Realigner:
    cdef PileupCounts pileup
    cdef Indels indels
    cdef Haplotypes haplotypes
    cdef Recount counts
    cdef float[::1] indel_costs, snv_costs  # of their rarity
    cdef Score[::1] scores
    cdef const ReadToRealign* read
    cdef const Gap* gaps
    cdef Text text, target

    def __init__(self, Haplotypes haplotypes not None):
        self.pileup, self.indels, self.haplotypes = haplotypes.pileup, haplotypes.indels, haplotypes
        self.counts, self.scores = Recount(self.pileup, self.indels), np.empty(haplotypes.count, SCORE)
        self.indel_costs = np.full(self.indels.count, np.inf, np.float32)
        self.snv_costs = np.full(4 * self.pileup.rows, EDIT_COST, np.float32)
        self.indels.snv_has_partner = np.zeros(4 * self.pileup.rows, np.uint8)
        cdef uint32_t[:, ::1] snv_reads = np.zeros((4 * self.pileup.rows, 2), np.uint32)  # all, and the anchored
        with nogil:
            self.price_snvs(snv_reads)
            self.price_haplotypes(snv_reads)

    cdef void price_snvs(self, uint32_t[:, ::1] reads) noexcept nogil:
        cdef const Cell* cell
        cdef Py_ssize_t pool, i
        cdef Support others
        for pool in range(self.pileup.pools):
            for i in range(<Py_ssize_t>self.pileup.counts[pool].cell_count):
                cell = &self.pileup.counts[pool].cells[i]
                reads[cell.allele_index, 0] += cell_reads(cell)
                reads[cell.allele_index, 1] += cell_reads(cell) - cell.annotations[NEAR_END]
        for i in range(4 * self.pileup.rows):
            if reads[i, 0] > 1:  # a read is no evidence for itself
                others = Support(reads[i, 0] - 1, reads[i, 1])
                self.snv_costs[i] = min(self.haplotypes.rarity(i >> 2, i >> 2, END_ZONE, others), EDIT_COST)

    cdef void price_haplotypes(self, uint32_t[:, ::1] snv_reads) noexcept nogil:
        """Also tell the model of the alleles that mostly come as part of a complex one, and are no misalignment."""
        cdef const Haplotype* haplotype
        cdef const Component* part
        cdef Indel* indel
        cdef size_t i
        cdef int j
        cdef uint32_t together
        for i in range(self.haplotypes.count):
            haplotype = &self.haplotypes.items[i]
            together = haplotype.support.anchored if haplotype.component_count > 1 else 0
            for j in range(haplotype.component_count):
                part = &self.haplotypes.components[haplotype.components + j]
                if part.indel < 0:
                    if 2 * together > snv_reads[4 * part.row + part.base, 1]:
                        self.indels.snv_has_partner[4 * part.row + part.base] = True
                else:
                    indel = &self.indels.items[part.indel]
                    indel.has_partner |= 2 * together > indel.anchored_reads
                    self.indel_costs[part.indel] = min(self.indel_costs[part.indel], haplotype.cost)
                    self.indels.shorten_required_span(indel)

    cdef int mend_pool(self, Py_ssize_t pool) except -1 nogil:
        cdef size_t i
        self.counts.start_pool(pool)
        self.gaps = self.counts.pool.gaps
        for i in range(self.counts.pool.reads_to_realign.count):
            self.counts.start_read(i)
            self.read = self.counts.read
            self.mend_read()
        return self.counts.finish_pool()

    cdef int mend_read(self) except -1 nogil:
        cdef const ReadToRealign* read = self.read
        cdef bint[2] is_weighed = [False, False]  # the read's ends
        cdef int side, end, first = 0
        cdef Run run
        while first < <int>read.count:
            run = self.run_from(self.counts.found + first, read.count - first)
            first += run.count
            if run.has_gap or run.is_at_end:
                self.weigh(&run)
                is_weighed[run.side] |= run.is_at_end
        for side in range(2):
            if read.clip[side] and not is_weighed[side] and not read.is_spliced[side]:
                end = read.last if side == RIGHT else read.first
                run = Run(NULL, 0, end, end, side, end, True, False, self.clip_cost(side))
                self.weigh(&run)
        return 0

    cdef inline Run run_from(self, Difference* found, int count) noexcept nogil:
        cdef const ReadToRealign* read = self.read
        cdef Run run = Run(found, run_length(self.gaps, found, count), found.row, found.row, 0, 0, False, False, 0)
        cdef int[2] anchors = [read.first, read.last]
        cdef int i, index
        for i in range(run.count):
            run.last = max(run.last, last_row(self.gaps, &found[i]))
            if found[i].base == GAP:
                run.has_gap, index = True, indel_of(self.gaps, &found[i])
                anchors[RIGHT] = min(anchors[RIGHT], found[i].row)
                anchors[LEFT] = last_row(self.gaps, &found[i]) + 1
                if index >= 0:
                    run.last = max(run.last, self.indels.items[index].row + self.indels.items[index].repeat_length)
        cdef int[2] flanks = [run.first - read.first, read.last - run.last]
        run.side = RIGHT if flanks[RIGHT] < flanks[LEFT] else LEFT
        if max(flanks[LEFT], flanks[RIGHT]) < ANCHOR and read.clip[LEFT] != read.clip[RIGHT]:
            run.side = RIGHT if read.clip[RIGHT] > read.clip[LEFT] else LEFT
        run.anchor = anchors[run.side]
        run.is_at_end = flanks[run.side] < ANCHOR and (read.is_end[run.side] or read.is_spliced[run.side])
        if run.has_gap or run.is_at_end:
            for i in range(run.count):
                run.cost += self.cost_of(&found[i])
            run.cost += self.clip_cost(run.side) if run.is_at_end else 0
        return run

    cdef inline double cost_of(self, const Difference* found) noexcept nogil:
        if found.base != GAP:
            return self.snv_costs[4 * found.row + found.base]
        cdef const Gap* gap = &self.gaps[found.index]
        return min(self.indel_costs[gap.indel - 1], gap_cost(gap.length)) if gap.indel else gap_cost(gap.length)

    cdef inline int clip_cost(self, int side) noexcept nogil:
        return CLIP_COST + min(self.read.clip[side], KEPT_CLIP) if self.read.clip[side] else 0

    cdef int weigh(self, const Run* run) except -1 nogil:
        cdef int i, count = 0
        cdef int near = self.haplotypes.find_near(run.side, run.first, run.last, run.cost - WINNING_MARGIN)
        cdef double min_gain = WINNING_MARGIN
        for i in range(near):
            if self.score(run, self.haplotypes.near[i], min_gain, &self.scores[count]):
                min_gain = max(min_gain, self.scores[count].gain - WINNING_MARGIN)  # any less could change nothing
                count += 1
        if not count:
            if near:
                self.mend_reference_reads(run, near)
            return self.clip_end(run) if run.is_at_end and run.count else 0

        cdef const Score* best = &self.scores[0]
        cdef const Haplotype* items = self.haplotypes.items
        for i in range(1, count):
            if self.scores[i].gain > best.gain or (
                self.scores[i].gain == best.gain and outranks(&items[self.scores[i].haplotype], &items[best.haplotype])
            ):
                best = &self.scores[i]
        # A read that needs a clip even there may be of a haplotype that no one has proposed.
        cdef bint is_clear = best.is_whole
        for i in range(count):
            if self.scores[i].gain > best.gain - WINNING_MARGIN and &self.scores[i] != best:
                is_clear &= self.share_an_indel(&items[self.scores[i].haplotype], &items[best.haplotype])
        return self.give(run, best, is_clear)

    cdef bint score(self, const Run* run, int32_t index, double min_gain, Score* out) noexcept nogil:
        """True if the haplotype gains that much on the read as aligned, and beats the reference by the margin."""
        cdef const Haplotype* haplotype = &self.haplotypes.items[index]
        cdef int side = run.side, step = 2 * side - 1, parting = haplotype.parting[side]
        cdef int anchor = step * min(step * run.anchor, step * parting - 1)
        cdef int far = step * (max(step * (run.last if side == RIGHT else run.first), step * parting) + ANCHOR)
        cdef int i
        cdef double own = self.clip_cost(side) if run.is_at_end else 0
        for i in range(run.count):
            if lies_beyond(&run.found[i], anchor, step):
                own += self.cost_of(&run.found[i])
            elif run.found[i].row == anchor:  # a wrong base there is one on every haplotype
                own += EDIT_COST
        cdef int allowed = <int>floor(own - haplotype.cost - min_gain)
        if allowed < 0 or not self.fetch_text(run, anchor, far):
            return False
        cdef Fit fit = self.fit_to(haplotype, run, anchor, allowed)
        if fit.cost > allowed:
            return False
        allowed = <int>ceil(haplotype.cost + fit.cost + WINNING_MARGIN) - 1
        if self.fit_to(NULL, run, anchor, allowed).cost <= allowed:
            return False
        out[0] = Score(
            index, anchor, fit.used + self.bases_beyond(run, far), own - haplotype.cost - fit.cost,
            fit.used == self.text.size,
        )
        return True

    cdef inline Fit fit_to(self, const Haplotype* haplotype, const Run* run, int anchor, int max_cost) noexcept nogil:
        self.haplotypes.sequence(haplotype, anchor, run.side, target_size(&self.text), &self.target)
        return align(&self.text, &self.target, max_cost, run.is_at_end)

    cdef bint fetch_text(self, const Run* run, int anchor, int far) noexcept nogil:
        """The read's bases from the anchor to the row `far`; or, if the run is at its end, to its last clipped base."""
        cdef const ReadToRealign* read = self.read
        cdef int first = anchor, last = read.last if run.is_at_end else min(far, read.last)
        cdef int clip = min(read.clip[run.side], KEPT_CLIP) if run.is_at_end else 0
        if run.side == LEFT:
            first, last = read.first if run.is_at_end else max(far, read.first), anchor
        if not read.first <= anchor <= read.last:
            return False
        if not read_sequence(self.pileup, self.gaps, self.counts.found, read.count, first, last, &self.text):
            return False
        if self.text.size + clip > MAX_TEXT_LENGTH:
            return False
        if run.side == LEFT:
            reverse_text(&self.text)
        cdef const uint8_t* clipped = self.counts.pool.reads_to_realign.clipped + read.clipped[run.side]
        memcpy(self.text.bases + self.text.size, clipped, clip)
        self.text.size += clip
        return True

    cdef inline int bases_beyond(self, const Run* run, int far) noexcept nogil:
        """Those of the read that lie beyond its text."""
        if run.is_at_end:
            return max(self.read.clip[run.side] - <int>KEPT_CLIP, 0)
        return max(self.read.last - far if run.side == RIGHT else far - self.read.first, 0)

    cdef bint share_an_indel(self, const Haplotype* one, const Haplotype* other) noexcept nogil:
        cdef int i
        for i in range(one.component_count):
            if self.haplotypes.components[one.components + i].indel >= 0:
                if self.has_component(other, self.haplotypes.components[one.components + i]):
                    return True
        return False

    cdef bint has_component(self, const Haplotype* haplotype, Component sought) noexcept nogil:
        cdef const Component* parts = self.haplotypes.components + haplotype.components
        cdef int i
        for i in range(haplotype.component_count):
            if parts[i].indel == sought.indel and parts[i].base == sought.base:
                if sought.indel >= 0 or parts[i].row == sought.row:
                    return True
        return False

    cdef int give(self, const Run* run, const Score* score, bint is_clear) except -1 nogil:
        """Take out the differences that the haplotype lacks, and count the read for the alleles that it reaches."""
        cdef const Haplotype* haplotype = &self.haplotypes.items[score.haplotype]
        cdef const Component* part
        cdef Difference* found
        cdef int i, step = 2 * run.side - 1
        for i in range(run.count):
            found = &run.found[i]
            if lies_beyond(found, score.anchor, step):
                if not self.has_component(haplotype, Component(found.row, indel_of(self.gaps, found), found.base)):
                    self.counts.take_out(found)
                elif not score.is_whole:
                    self.discard(found)
        # The row of the read's last base, had it no further gap.
        cdef int end = score.anchor + step * (score.used - 1)
        is_clear &= not (run.is_at_end and self.read.is_spliced[run.side])  # an intron is no deletion
        for i in range(haplotype.component_count):
            part = &self.haplotypes.components[
                haplotype.components + (i if run.side == RIGHT else haplotype.component_count - 1 - i)
            ]
            if not self.counts.shows(part.row, part.indel, part.base):
                if part.indel >= 0:
                    self.count_for_indel(part.indel, run.side, end, is_clear)
                elif is_clear and step * (end - part.row) >= 0 and not self.read.first <= part.row <= self.read.last:
                    self.counts.add_base(part.row, part.base, step * (end - part.row) < END_ZONE)
            if part.indel >= 0:
                end -= step * self.indels.items[part.indel].length
        return 0

    cdef int count_for_indel(self, int32_t index, int side, int end, bint is_clear) except -1 nogil:
        cdef const Indel* indel = &self.indels.items[index]
        # Where the read starts and ends on the carrier's haplotype, whose places are the rows up to the indel.
        cdef int first = self.read.first if side == RIGHT else end + indel.length
        cdef int last = end if side == RIGHT else self.read.last + indel.length
        # Of a short indel it must span the repeat, as a read with the gap must.
        cdef int needed = indel.required_span.last + (indel.length if abs(indel.length) < LONG_INDEL else 0)
        cdef int spare = last - needed if side == RIGHT else indel.required_span.first - first
        cdef bint is_spanning = is_clear and first <= indel.required_span.first and last >= needed
        return self.counts.add_carrier(index, is_spanning, spare + FLANK <= GAP_ZONE)

    cdef int mend_reference_reads(self, const Run* run, int near) except -1 nogil:
        """For a read that no haplotype wins, and that so counts against the indels that it spans.

        It must not if it has a gap too near its end to be counted. And clipped bases that fit the reference, as those
        of a primer do, are a flank for the indels just before them.
        """
        cdef const ReadToRealign* read = self.read
        cdef int i, j, index, flank = 0, end = read.last if run.side == RIGHT else read.first
        cdef bint has_lost_gap = False
        for i in range(run.count):
            has_lost_gap |= run.found[i].base == GAP and indel_of(self.gaps, &run.found[i]) < 0
        if run.is_at_end and read.clip[run.side] and not run.has_gap and self.fetch_text(run, end, end):
            if self.fit_to(NULL, run, end, EDIT_COST).used == self.text.size:
                flank = min(read.clip[run.side], FLANK - 1)
        if not (flank or has_lost_gap):
            return 0
        cdef int first = read.first - flank * (run.side == LEFT), last = read.last + flank * (run.side == RIGHT)
        cdef const Haplotype* haplotype
        cdef const Span* span
        for i in range(near):
            haplotype = &self.haplotypes.items[self.haplotypes.near[i]]
            for j in range(haplotype.component_count):
                index = self.haplotypes.components[haplotype.components + j].indel
                if index < 0 or self.counts.shows(0, index, 0):
                    continue
                span = &self.indels.items[index].required_span
                if has_lost_gap:
                    self.counts.leave_depth(index)
                elif first <= span.first and last >= span.last:
                    self.counts.add_reference(index)
        return 0

    cdef int clip_end(self, const Run* run) except -1 nogil:
        """Some aligners never clip. Take out the outermost differences, if a clip beats them by the margin."""
        cdef Difference* found
        cdef int i, bases, clipped = 0
        cdef double cost = 0, gain, best = WINNING_MARGIN
        if not continues(self.pileup, self.read.last if run.side == RIGHT else self.read.first - 1):
            return 0  # at the end of a contig, the read had nowhere else to go
        for i in range(run.count):
            found = &run.found[run.count - 1 - i if run.side == RIGHT else i]
            if found.base == GAP or found.index:  # a base of low quality says nothing of the alignment
                cost += self.cost_of(found)
            bases = self.read.last - last_row(self.gaps, found) if run.side == RIGHT else found.row - self.read.first
            gain = cost - CLIP_COST - (bases + 1)
            if gain >= best:
                best, clipped = gain, i + 1
        for i in range(clipped):
            self.discard(&run.found[run.count - 1 - i if run.side == RIGHT else i])
        return 0

    cdef int discard(self, Difference* found) except -1 nogil:
        """The read then counts neither for that allele nor against it."""
        cdef int32_t index = indel_of(self.gaps, found)
        self.counts.take_out(found)
        return self.counts.leave_depth(index) if index >= 0 else 0
