"""Compares the bases of a read with the reference, and with the haplotype that carries an indel.

A narrow band over a few dozen bases is too little to warrant an alignment library, built from source as it must be.
"""

from libc.stdint cimport uint64_t
from libc.string cimport memcpy

from ebcore.counts._packed_bases cimport base_of
from ebcore.counts._pileup cimport GAP, UNKNOWN_BASE, Difference, Gap, in_line, lowest_bit

cdef enum:
    NO_BASE = UNKNOWN_BASE + 1  # beyond the contig; it equals nothing in a read
    NARROWEST_BAND = 3          # and one more for each so many bases, since a noisy read drifts off the diagonal
    BASES_PER_DRIFT = 32
    UNREACHED = -2              # a diagonal; still below 0 after a step


cdef bint read_sequence(
    PileupCounts pileup, const PoolCounts* pool, const ReadToRealign* read, int first, int last, Text* out
) noexcept nogil:
    """Add the read's bases over these rows to a text. False if they do not fit in it."""
    cdef const Difference* found = pool.reads_to_realign.differences + read.differences
    cdef const Difference* end = found + read.count
    cdef const Gap* gap
    cdef int i, row = first  # the next that the read has
    while found < end and found.row <= last:
        gap = &pool.gaps[found.index] if found.base == GAP else NULL
        if found.row >= first:
            if not add_rows(pileup, row, found.row, out):
                return False
            if gap == NULL:
                out.bases[out.size - 1] = found.base
            elif gap.leading or not gap.length or out.size + gap.length > MAX_TEXT_LENGTH:
                return False
            else:
                for i in range(gap.length):
                    out.bases[out.size] = base_of(gap.bases, gap.length, i)
                    out.size += 1
        row = max(row, found.row + 1 - (0 if gap == NULL else min(gap.length, 0)))
        found += 1
    return add_rows(pileup, row, last, out)


cdef inline bint add_rows(PileupCounts pileup, int first, int last, Text* out) noexcept nogil:
    """False unless that leaves room for any insertion."""
    if first <= last:
        if out.size + last + 1 - first + MAX_INDEL_LENGTH > MAX_TEXT_LENGTH:
            return False
        memcpy(&out.bases[out.size], pileup.base + first, last + 1 - first)
        out.size += last + 1 - first
    return True


cdef inline void format_rows(PileupCounts pileup, int home, int first, int count, uint8_t* out) noexcept nogil:
    """The reference, as far as these rows lie in line with `home`."""
    cdef int row, last = first + count - 1
    if 0 <= first <= last < pileup.rows and in_line(pileup, home, first) and in_line(pileup, home, last):
        memcpy(out, pileup.base + first, count)
        return
    for row in range(first, last + 1):
        out[row - first] = pileup.base[row] if 0 <= row < pileup.rows and in_line(pileup, home, row) else NO_BASE


cdef inline void haplotype_sequence(
    PileupCounts pileup, Haplotype haplotype, int first, int count, uint8_t* out
) noexcept nogil:
    """A haplotype's places are the rows up to the indel, and count on from there."""
    cdef const Indel* indel = haplotype.indel
    cdef const Replacement* whole = haplotype.whole
    if not haplotype.is_carried:
        format_rows(pileup, indel.row, first, count, out)
        return
    cdef int i, row = indel.row, inserted = max(indel.length, 0), gained = indel.length
    if whole != NULL:
        row, inserted, gained = whole.row, whole.inserted, whole.inserted - whole.deleted
    cdef int own = row + 1 - first  # where in `out` its own bases would start
    cdef int start = min(max(own, 0), count), end = min(max(own + inserted, 0), count)
    format_rows(pileup, indel.row, first, start, out)
    for i in range(start, end):
        out[i] = whole.bases[i - own] if whole != NULL else base_of(indel.bases, indel.length, i - own)
    format_rows(pileup, indel.row, first + end - gained, count - end, out + end)


cdef inline int alike(const uint8_t* one, const uint8_t* other, int most) noexcept nogil:
    """The bases up to the first difference; `most` or more if there is none before. It reads a word at a time."""
    cdef uint64_t left, right
    cdef int count = 0
    while True:
        memcpy(&left, one + count, WORD)
        memcpy(&right, other + count, WORD)
        if left != right:
            return count + lowest_bit(left ^ right) // 8
        count += WORD
        if count >= most:
            return count


cdef int edits(PileupCounts pileup, Haplotype target, int place, int step, const Text* text, int most) noexcept nogil:
    """The fewest edits that turn the text into the haplotype from `place` on, wherever that ends; or `most` + 1.

    `step` is 1 or -1. This is Ukkonen's method: each further edit takes every diagonal as far as the bases match.
    """
    cdef int band = min(NARROWEST_BAND + text.size // BASES_PER_DRIFT, WIDEST_BAND), cost, shift, span, before, used
    cdef uint8_t[MAX_TEXT_LENGTH + WIDEST_BAND + WORD] haplotype
    cdef int[2 * WIDEST_BAND + 3] padded
    cdef int* farthest = &padded[WIDEST_BAND + 1]  # in the text, by the haplotype's bases used less the text's
    cdef int size = text.size + band
    haplotype_sequence(pileup, target, place if step > 0 else place + 1 - size, size, haplotype)
    if step < 0:
        reverse_bases(haplotype, size)
    farthest[0] = -1
    for cost in range(max(most, 0) + 1):
        span, before = min(cost, band), UNREACHED
        farthest[-span - 1] = farthest[span + 1] = UNREACHED
        for shift in range(-span, span + 1):
            used = max(farthest[shift] + 1, farthest[shift + 1] + 1, before)
            used += alike(&haplotype[used + shift], &text.bases[used], text.size - used)
            if used >= text.size:
                return cost
            before, farthest[shift] = farthest[shift], used
    return max(most, 0) + 1
