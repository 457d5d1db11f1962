"""Aligns the bases of a read to those of a haplotype, from a point where they are known to agree."""

from libc.stdint cimport uint64_t
from libc.string cimport memcpy

from ebcore.counts._packed_bases cimport base_of
from ebcore.counts._pileup cimport GAP, UNKNOWN_BASE, in_line, lowest_bit

cdef enum:
    NO_BASE = UNKNOWN_BASE + 1  # beyond what is known of a sequence; it equals nothing in a read
    NARROWEST_BAND = 3          # and one more for each so many bases, since a noisy read drifts off the diagonal
    BASES_PER_DRIFT = 32
    UNREACHED = -2              # a diagonal; still below 0 after a step


def best_fit(bytes bases not None, bytes haplotype not None, int max_cost, bint may_clip):
    """`align` for Python: the cost, and the bases used."""
    cdef Text text, target
    text.size = min(len(bases), MAX_TEXT_LENGTH)
    target.size = target_size(&text)
    haplotype = haplotype.ljust(target.size, bytes([NO_BASE]))
    memcpy(text.bases, <const char*>bases, text.size)
    memcpy(target.bases, <const char*>haplotype, target.size)
    cdef Fit fit = align(&text, &target, max_cost, may_clip)
    return fit.cost, fit.used


cdef bint read_sequence(
    PileupCounts pileup, const Gap* gaps, const Difference* found, int count, int first, int last, Text* out
) noexcept nogil:
    """The bases of a read with these differences, from row `first` to row `last`. False if they are not all known."""
    cdef const Gap* gap
    cdef int i, j, row = first  # the next that the read has
    out.size = 0
    for i in range(count):
        if found[i].row > last:
            break
        gap = &gaps[found[i].index] if found[i].base == GAP else NULL
        if found[i].row >= first:
            if not add_rows(pileup, row, found[i].row, out):
                return False
            if gap == NULL:
                out.bases[out.size - 1] = found[i].base
            elif gap.leading or not gap.length or out.size + gap.length > MAX_TEXT_LENGTH:
                return False
            else:
                for j in range(gap.length):
                    out.bases[out.size] = base_of(gap.bases, gap.length, j)
                    out.size += 1
        row = max(row, found[i].row + 1 - (0 if gap == NULL else min(gap.length, 0)))
    return add_rows(pileup, row, last, out)


cdef inline bint add_rows(PileupCounts pileup, int first, int last, Text* out) noexcept nogil:
    """False unless that leaves room for any insertion."""
    if first <= last:
        if out.size + last + 1 - first + MAX_INDEL_LENGTH > MAX_TEXT_LENGTH:
            return False
        memcpy(&out.bases[out.size], pileup.base + first, last + 1 - first)
        out.size += last + 1 - first
    return True


cdef void reference_sequence(PileupCounts pileup, int home, int first, int count, uint8_t* out) noexcept nogil:
    """The reference, as far as these rows lie in line with the row `home`."""
    cdef int row, last = first + count - 1
    if 0 <= first <= last < pileup.rows and in_line(pileup, home, first) and in_line(pileup, home, last):
        memcpy(out, pileup.base + first, count)
        return
    for row in range(first, last + 1):
        out[row - first] = pileup.base[row] if 0 <= row < pileup.rows and in_line(pileup, home, row) else NO_BASE


cdef int target_size(const Text* text) noexcept nogil:
    """The bases of a haplotype that `align` needs: those of the text, and the width of the band."""
    return text.size + min(NARROWEST_BAND + text.size // BASES_PER_DRIFT, WIDEST_BAND)


cdef Fit align(const Text* text, const Text* target, int max_cost, bint may_clip) noexcept nogil:
    """The cheapest way to turn the text into the start of the target. Any cost above `max_cost` is as good as another.

    This is Ukkonen's method: each further edit takes every diagonal as far as the bases match.
    """
    cdef int band = target_size(text) - text.size, edits, shift, width, before, used, cost
    cdef int[2 * WIDEST_BAND + 3] padded
    cdef int* farthest = &padded[WIDEST_BAND + 1]  # in the text, by the target's bases used less the text's
    cdef Fit best = Fit(max_cost + 1, 0)
    farthest[0], edits = -1, 0
    while EDIT_COST * edits < best.cost:
        width, before = min(edits, band), UNREACHED
        farthest[-width - 1] = farthest[width + 1] = UNREACHED
        for shift in range(-width, width + 1):
            used = max(farthest[shift] + 1, farthest[shift + 1] + 1, before)
            used += matching_bases(&target.bases[used + shift], &text.bases[used], text.size - used)
            if used >= text.size:
                return Fit(EDIT_COST * edits, text.size)
            cost = EDIT_COST * edits + CLIP_COST + text.size - used
            if may_clip and cost < best.cost:
                best = Fit(cost, used)
            before, farthest[shift] = farthest[shift], used
        edits += 1
    return best


cdef inline int matching_bases(const uint8_t* one, const uint8_t* other, int limit) noexcept nogil:
    """The bases up to the first difference; `limit` or more if there is none before."""
    cdef uint64_t left, right
    cdef int count = 0
    while True:
        memcpy(&left, one + count, WORD)
        memcpy(&right, other + count, WORD)
        if left != right:
            return count + lowest_bit(left ^ right) // 8
        count += WORD
        if count >= limit:
            return count
