"""The haplotypes that reads are weighed against: each with its sequence, its alleles, and a cost for its rarity."""

cimport cython
from libc.math cimport log2
from libc.stdlib cimport abs, free
from libc.string cimport memcpy, memset

from ebcore.alleles._alignment cimport (
    EDIT_COST,
    GAP_COST,
    MAX_TEXT_LENGTH,
    align,
    read_sequence,
    reference_sequence,
    reverse_text,
    target_size,
)
from ebcore.counts._depths cimport COVER, on_both_strands
from ebcore.counts._hashing cimport scramble
from ebcore.counts._pileup cimport ANCHOR, GAP, MAX_REPEAT_EXCESS, ensure_capacity, in_line, indel_of, last_row

import numpy as np

cdef double IMPOSSIBLE = 1e6  # as a cost


@cython.final
cdef class Haplotypes:
    def __cinit__(self, PileupCounts pileup not None, Indels indels not None):
        self.pileup, self.indels, self.cover = pileup, indels, np.zeros(pileup.rows)
        cdef Py_ssize_t pool, row
        with nogil:
            for pool in range(pileup.pools):
                for row in range(pileup.rows):
                    self.cover[row] += on_both_strands(&pileup.counts[pool].depths, COVER, row)

    def __dealloc__(self):
        free(self.items)
        free(self.bases)
        free(self.components)

    cdef Haplotype* add(self, int row, int deleted, const uint8_t* bases, int size, Support support) except NULL nogil:
        ensure_capacity(<void**>&self.items, &self.capacity, self.count + 1, sizeof(Haplotype))
        ensure_capacity(<void**>&self.bases, &self.base_capacity, self.base_count + size + 1, 1)
        cdef Haplotype* new = &self.items[self.count]
        memset(new, 0, sizeof(Haplotype))
        new.row, new.deleted, new.inserted, new.support = row, deleted, size, support
        new.bases, new.components = self.base_count, self.component_count
        memcpy(self.bases + self.base_count, bases, size)
        self.count, self.base_count = self.count + 1, self.base_count + size
        return new

    cdef Haplotype* add_run(
        self, const Gap* gaps, const Difference* found, int count, Support support
    ) except? NULL nogil:
        """Add the haplotype of a read that has just these differences. NULL if it lies at the edge of the rows."""
        cdef Text text, reference
        cdef int i, side, shared, size
        cdef int first = found[0].row - (found[0].base != GAP), last = last_row(gaps, &found[count - 1])
        if first < 0 or last + 1 >= self.pileup.rows or not in_line(self.pileup, first, last + 1):
            return NULL
        if not read_sequence(self.pileup, gaps, found, count, first, last, &text):
            return NULL
        if text.size + MAX_REPEAT_EXCESS > MAX_TEXT_LENGTH:
            return NULL
        cdef Haplotype* new = self.add(first, last - first, text.bases + 1, text.size - 1, support)
        ensure_capacity(
            <void**>&self.components, &self.component_capacity, self.component_count + count, sizeof(Component)
        )
        for i in range(count):
            self.components[new.components + i] = Component(found[i].row, indel_of(gaps, &found[i]), found[i].base)
        new.component_count, self.component_count = count, self.component_count + count
        new.key = key_of_run(self.indels, gaps, found, count)

        size = new.inserted + MAX_REPEAT_EXCESS + 1
        for side in range(2):
            self.sequence(new, first if side == RIGHT else last + 1, side, size, &text)
            self.sequence(NULL, first if side == RIGHT else last + 1, side, size, &reference)
            shared = 0
            while shared < size and text.bases[shared] == reference.bases[shared]:
                shared += 1
            new.parting[side], new.is_known[side] = first + shared if side == RIGHT else last + 1 - shared, True
        new.zone[RIGHT][0], new.zone[RIGHT][1] = new.parting[LEFT] - new.deleted, new.parting[RIGHT]
        new.zone[LEFT][0], new.zone[LEFT][1] = new.parting[LEFT], new.parting[RIGHT] + new.deleted
        return new

    def select(self):
        """Merge each haplotype into a better supported one that explains its reads. No more may be added after this.

        All choices rest on the support as it was proposed, so they depend neither on their order nor on the chunks.
        """
        cdef int32_t[::1] explainers = np.empty(self.count, np.int32)
        cdef size_t i, kept = 0
        self.index()
        with nogil:
            for i in range(self.count):
                explainers[i] = self.explainer_of(i) if self.items[i].cost < IMPOSSIBLE else -1
            for i in range(self.count):
                while explainers[i] >= 0 and explainers[explainers[i]] >= 0:
                    explainers[i] = explainers[explainers[i]]
                if explainers[i] >= 0:
                    self.items[explainers[i]].support.reads += self.items[i].support.reads
                    self.items[explainers[i]].support.anchored += self.items[i].support.anchored
            for i in range(self.count):
                if explainers[i] < 0 and self.items[i].cost < IMPOSSIBLE:
                    self.items[kept] = self.items[i]
                    kept += 1
        self.count = kept
        self.index()

    cdef int index(self) except -1:
        """Give each haplotype its cost, and list it under the buckets that come within ANCHOR of its zones."""
        cdef Haplotype* own
        cdef int side, last_bucket = self.pileup.rows >> BUCKET_BITS
        cdef size_t i
        bounds, costs = np.zeros((self.count, 2, 2), np.int64), np.empty(self.count)
        cdef int64_t[:, :, ::1] buckets = bounds
        cdef double[::1] cost = costs
        for i in range(self.count):
            own = &self.items[i]
            cost[i] = own.cost = self.rarity(own.zone[RIGHT][0], own.zone[LEFT][1], ANCHOR, own.support)
            for side in range(2):
                if own.is_known[side]:
                    buckets[i, side, 0] = max(own.zone[side][0] - <int>ANCHOR, 0) >> BUCKET_BITS
                    buckets[i, side, 1] = min((own.zone[side][1] + <int>ANCHOR) >> BUCKET_BITS, last_bucket) + 1
        firsts, ends = bounds.reshape(-1, 2).T
        owners = np.repeat(np.arange(len(firsts)), ends - firsts)  # haplotype * 2 + side
        lists = 2 * (ends[owners] + np.arange(len(owners)) - np.cumsum(ends - firsts)[owners]) + owners % 2
        order = np.lexsort((costs[owners // 2], lists))
        self.near = np.empty(self.count, np.int32)
        self.listed = (owners[order] // 2).astype(np.int32)
        self.starts = np.searchsorted(lists[order], np.arange(2 * last_bucket + 3)).astype(np.int64)
        return 0

    cdef int find_near(self, int side, int first, int last, double max_cost) noexcept nogil:
        """List the haplotypes up to a cost whose zone, going towards that side, is within ANCHOR of these rows."""
        cdef const Haplotype* own
        cdef int bucket, count = 0
        cdef int64_t i
        first, last = max(first, 0), min(last, self.pileup.rows - 1)
        for bucket in range(first >> BUCKET_BITS, (last >> BUCKET_BITS) + 1):
            for i in range(self.starts[2 * bucket + side], self.starts[2 * bucket + side + 1]):
                own = &self.items[self.listed[i]]
                if own.cost > max_cost:
                    break
                # It is taken from the first bucket that both have.
                if max(first, own.zone[side][0] - <int>ANCHOR) >> BUCKET_BITS == bucket:
                    if own.zone[side][0] - <int>ANCHOR <= last and own.zone[side][1] + <int>ANCHOR >= first:
                        self.near[count] = self.listed[i]
                        count += 1
        return count

    cdef int32_t explainer_of(self, int32_t index) noexcept nogil:
        """The best supported haplotype that a perfect read of this one would not beat by the margin; or -1."""
        cdef const Haplotype* own = &self.items[index]
        cdef const Haplotype* other
        cdef int side = RIGHT if own.is_known[RIGHT] else LEFT, step = 2 * side - 1
        cdef int i, anchor, size, allowed, best = -1
        cdef Text text, target
        cdef double limit = own.cost + WINNING_MARGIN
        if own.is_from_clips and own.support.reads < MIN_READS:  # too few to outvote a wrong base
            limit += EDIT_COST
        elif own.support.reads == 1:  # a read is no evidence for itself
            limit = max(limit, gap_cost(own.inserted - own.deleted))
        # Few reads may have a gap that many clips show, and the same sequence must not stand twice.
        cdef double max_cost = IMPOSSIBLE - 1 if own.is_from_clips else limit
        for i in range(self.find_near(side, own.zone[side][0], own.zone[side][1], max_cost)):
            other = &self.items[self.near[i]]
            if not outranks(other, own) or (best >= 0 and outranks(&self.items[best], other)):
                continue
            anchor = step * min(step * own.parting[side], step * other.parting[side]) - step
            size = step * (own.parting[side] - anchor) + own.inserted
            if own.component_count:
                size = max(size, step * (other.parting[side] - anchor) + other.inserted) + ANCHOR
            if not 0 <= anchor < self.pileup.rows or size > MAX_TEXT_LENGTH:
                continue
            self.sequence(own, anchor, side, size, &text)
            self.sequence(other, anchor, side, target_size(&text), &target)
            allowed = max(<int>(limit - other.cost), 0)
            if align(&text, &target, allowed, False).cost <= allowed:
                best = self.near[i]
        return best

    cdef double rarity(self, int first, int last, int flank, Support support) noexcept nogil:
        """The cost of an allele on these rows: minus the log, to the base 4, of its frequency.

        Misalignment shows near the ends of reads, so the frequency is that among the reads that go on for `flank` rows
        on both sides. The frequency among all reads counts as one more of those, and so decides where all reads stop,
        as on an amplicon. But if several of the longer reads should show the allele and none does, it is IMPOSSIBLE.
        """
        cdef int home = min(max(first, 0), self.pileup.rows - 1)
        cdef double before = self.cover_at(home, first - flank), after = self.cover_at(home, last + flank)
        cdef double of_all = support.reads / max(before, self.cover[home], after, support.reads)
        cdef double through = min(before, after)
        if not support.anchored and of_all * through >= MIN_READS:
            return IMPOSSIBLE
        return -log2(min(of_all, (support.anchored + of_all) / (through + 1))) / 2

    cdef inline double cover_at(self, int home, int row) noexcept nogil:
        return self.cover[row] if 0 <= row < self.pileup.rows and in_line(self.pileup, home, row) else 0

    cdef void sequence(self, const Haplotype* haplotype, int anchor, int side, int size, Text* out) noexcept nogil:
        """So many of its bases, from the row `anchor` towards that side. NULL stands for the reference."""
        cdef int first = anchor if side == RIGHT else anchor + 1 - size, gained, own, start, end
        out.size = size
        if haplotype == NULL:
            reference_sequence(self.pileup, anchor, first, size, out.bases)
        else:
            gained = haplotype.inserted - haplotype.deleted
            if side == LEFT:
                first += gained
            own = haplotype.row + 1 - first  # where in `out` its own bases would start
            start, end = min(max(own, 0), size), min(max(own + haplotype.inserted, 0), size)
            reference_sequence(self.pileup, anchor, first, start, out.bases)
            if start < end:
                memcpy(out.bases + start, self.bases + haplotype.bases + start - own, end - start)
            reference_sequence(self.pileup, anchor, first + end - gained, size - end, out.bases + end)
        if side == LEFT:
            reverse_text(out)


cdef bint outranks(const Haplotype* one, const Haplotype* other) noexcept nogil:
    """What an aligner wrote comes before what clips suggest, which comes before a breakend."""
    if one.is_from_clips != other.is_from_clips:
        return other.is_from_clips
    if one.is_from_clips and one.component_count != other.component_count:
        return not other.component_count or 0 < one.component_count < other.component_count
    if one.support.reads != other.support.reads:
        return one.support.reads > other.support.reads
    if one.inserted != other.inserted:
        return one.inserted > other.inserted
    return one.key < other.key


cdef int gap_cost(int length) noexcept nogil:
    """Of a gap as an error. An inserted base is one of four, but a long deletion is no rarer for being longer."""
    return min(EDIT_COST * abs(length), GAP_COST + max(length, min(-length, ANCHOR)))


cdef uint64_t key_of_run(Indels indels, const Gap* gaps, const Difference* found, int count) noexcept nogil:
    """A hash of the differences and their positions; 0 if one of them is a gap that counts for no indel."""
    cdef uint64_t key = 0
    cdef int i
    for i in range(count):
        key = scramble(key + (<uint64_t>indels.pileup.position[found[i].row] << 8) + found[i].base)
        if found[i].base == GAP:
            if not gaps[found[i].index].indel:
                return 0
            key ^= indels.items[indel_of(gaps, &found[i])].key
    return key
