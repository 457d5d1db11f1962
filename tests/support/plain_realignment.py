"""The haplotype scorer of docs/methods.md in plain Python, for reads without gaps whose one end is in doubt."""

import math
from collections import Counter
from dataclasses import dataclass

EDIT, CLIP, MARGIN, ANCHOR, END_ZONE, FLANK, LONG = 5, 5, 1, 16, 10, 3, 10


def fit(text, target, may_clip=True):
    """The least cost of turning the text into a start of the target, and whether all of the text is then used."""
    band = 3 + len(text) // 32
    edits, clipped = {j: j for j in range(band + 1)}, CLIP + len(text)
    for i, base in enumerate(text, 1):
        before, edits = edits, {}
        for j in range(max(i - band, 0), i + band + 1):
            is_wrong = target[j - 1 : j] != base
            ways = before.get(j - 1, math.inf) + is_wrong, before.get(j, math.inf) + 1, edits.get(j - 1, math.inf) + 1
            edits[j] = min(ways)
        clipped = min(clipped, EDIT * min(edits.values()) + CLIP + len(text) - i)
    whole = EDIT * min(edits.values())
    return (clipped, False) if may_clip and clipped <= whole else (whole, True)


def shared(one, other):
    return next(i for i, (a, b) in enumerate(zip(one, other, strict=False)) if a != b)


def rarity(cover, first, last, flank, reads, anchored):
    before, after = cover[first - flank], cover[last + flank]
    of_all, through = reads / max(before, cover[first], after, reads), min(before, after)
    return -math.log(min(of_all, (anchored + of_all * math.exp(-of_all * through)) / (through + 1)), 4)


@dataclass(frozen=True)
class Haplotype:
    at: int  # the bases before its indel
    deleted: int
    inserted: str
    reads: int  # with its gap, and long flanks

    def bases(self, reference):
        return reference[: self.at] + self.inserted + reference[self.at + self.deleted :]

    def parting(self, reference):
        """The first row on which a carrier's read differs, going left and going right."""
        own = self.bases(reference)
        return len(reference) - 1 - shared(own[::-1], reference[::-1]), shared(own, reference)


@dataclass(frozen=True)
class End:
    """A read, which lies on the rows `first` to `last` and may have further, clipped bases on one side."""

    first: int
    last: int
    bases: str
    clip: str
    step: int  # 1 if its right end is in doubt, and -1 if its left

    def wrong_bases(self, reference):
        return [(row, base) for row, base in enumerate(self.bases, self.first) if base != reference[row]]

    def rows_to_end(self, row):
        return self.last - row if self.step > 0 else row - self.first


def recount(reference, haplotypes, ends, cover):
    """The reads that each haplotype wins, and those that each wrong base keeps."""
    reads = Counter(wrong for end in ends for wrong in end.wrong_bases(reference))
    anchored = Counter(w for end in ends for w in end.wrong_bases(reference) if end.rows_to_end(w[0]) >= END_ZONE)
    costs = {
        (row, base): min(rarity(cover, row, row, END_ZONE, n - 1, anchored[row, base]), EDIT) if n > 1 else EDIT
        for (row, base), n in reads.items()
    }
    won = Counter()
    for end in ends:
        wrong = end.wrong_bases(reference)
        scores = [_score(reference, own, end, costs, cover) for own in haplotypes]
        scores = sorted(filter(None, scores), key=lambda score: -score[0])
        if scores:
            gain, haplotype, anchor, counts = scores[0]
            won[haplotype] += counts and all(other[0] <= gain - MARGIN for other in scores[1:])
            reads.subtract(own for own in wrong if end.step * (own[0] - anchor) > 0)
        else:
            reads.subtract(_better_clipped(end, wrong[:: -end.step], costs))
    return won, +reads


def _score(reference, haplotype, end, costs, cover):
    """The gain, the haplotype, the last row that stays as aligned, and whether the read spans the indel; or None."""
    left, right = haplotype.parting(reference)
    wrong, outer = end.wrong_bases(reference), end.last if end.step > 0 else end.first
    gained = len(haplotype.inserted) - haplotype.deleted
    rows = [row for row, _ in wrong] or [outer]
    zone = (left - haplotype.deleted, right) if end.step > 0 else (left, right + haplotype.deleted)
    anchor = min(outer, right - 1) if end.step > 0 else max(outer, left + 1)
    if rows[-1] < zone[0] - ANCHOR or rows[0] > zone[1] + ANCHOR or not end.first <= anchor <= end.last:
        return None
    own = haplotype.bases(reference)
    if end.step > 0:
        text, target, plain = end.bases[anchor - end.first :] + end.clip, own[anchor:], reference[anchor:]
        needed = right + FLANK - 1 + (len(haplotype.inserted) if gained < LONG else 0)
        spans = anchor + len(text) - 1 >= needed
    else:
        text = (end.clip + end.bases[: anchor - end.first + 1])[::-1]
        target, plain = own[anchor + gained :: -1], reference[anchor::-1]
        spans = anchor + gained - len(text) + 1 <= haplotype.at - FLANK
    as_aligned = CLIP + len(end.clip) if end.clip else 0
    as_aligned += sum(EDIT if w[0] == anchor else costs[w] for w in wrong if end.step * (w[0] - anchor) >= 0)
    cost, is_whole = fit(text, target)
    cost += rarity(cover, left - haplotype.deleted, right + haplotype.deleted, ANCHOR, haplotype.reads, haplotype.reads)
    if cost + MARGIN > min(as_aligned, fit(text, plain)[0]):
        return None
    return as_aligned - cost, haplotype, anchor, is_whole and spans


def _better_clipped(end, outermost_first, costs):
    gains = [
        (sum(costs[own] for own in outermost_first[:count]) - CLIP - end.rows_to_end(row) - 1, count)
        for count, (row, _) in enumerate(outermost_first, 1)
    ]
    return outermost_first[: max([(MARGIN, 0), *gains])[1]]
