"""Compares the bases of a read with the reference, and with the haplotype that carries an indel.

A narrow band over a few dozen bases is too little to warrant an alignment library, built from source as it must be.
"""

from ebcore.alleles._spelling cimport base_of
from ebcore.alleles._tally cimport GAP, UNKNOWN_BASE, Difference, Gap, in_line

cdef enum:
    NO_BASE = UNKNOWN_BASE + 1  # beyond the contig; it equals nothing in a read
    NARROWEST_BAND = 3          # and one more for each so many bases, since a noisy read drifts off the diagonal
    BASES_PER_DRIFT = 32
    UNREACHED = -2              # a diagonal; still below 0 after a step


cdef bint spell_read(
    Tally tally, const PoolCounts* pool, const Suspect* read, int first, int last, Text* out
) noexcept nogil:
    """Add the read's bases over these rows to a text. False if they do not fit in it."""
    cdef const Difference* found = pool.suspects.differences + read.differences
    cdef const Difference* end = found + read.count
    cdef const Gap* gap
    cdef int i, row, deleted_until = -1
    while found < end and found.row < first:
        if found.base == GAP:
            deleted_until = max(deleted_until, found.row - pool.gaps[found.index].length)
        found += 1
    for row in range(first, last + 1):
        if out.size + 1 + LONGEST_INDEL > LONGEST_TEXT:
            return False
        if row > deleted_until:
            out.bases[out.size] = tally.base[row]
            out.size += 1
        while found < end and found.row <= row:
            if found.base != GAP:
                out.bases[out.size - 1] = found.base
            else:
                gap = &pool.gaps[found.index]
                if gap.leading or not gap.length or out.size + gap.length > LONGEST_TEXT:
                    return False
                deleted_until = max(deleted_until, row - gap.length)
                for i in range(gap.length):
                    out.bases[out.size] = base_of(gap.bases, gap.length, i)
                    out.size += 1
            found += 1
    return True


cdef inline int haplotype_base(Tally tally, Haplotype haplotype, int place) noexcept nogil:
    """A haplotype's places are the rows up to the indel, and count on from there."""
    cdef const Indel* indel = haplotype.indel
    cdef const Replacement* whole = haplotype.whole
    if haplotype.is_carried and whole != NULL:
        if whole.row < place <= whole.row + whole.inserted:
            return whole.bases[place - whole.row - 1]
        place += (whole.deleted - whole.inserted) * (place > whole.row)
    elif haplotype.is_carried and place > indel.row:
        if place <= indel.row + indel.length:
            return base_of(indel.bases, indel.length, place - indel.row - 1)
        place -= indel.length
    return tally.base[place] if 0 <= place < tally.rows and in_line(tally, indel.row, place) else NO_BASE


cdef int edits(Tally tally, Haplotype target, int place, int step, const Text* text, int most) noexcept nogil:
    """The fewest edits that turn the text into the haplotype from `place` on, wherever that ends; or `most` + 1.

    `step` is 1 or -1. This is Ukkonen's method: each further edit takes every diagonal as far as the bases match.
    """
    cdef int band = min(NARROWEST_BAND + text.size // BASES_PER_DRIFT, WIDEST_BAND), cost, shift, reach, before, used
    cdef uint8_t[LONGEST_TEXT + WIDEST_BAND] haplotype
    cdef int[2 * WIDEST_BAND + 3] padded
    cdef int* farthest = &padded[WIDEST_BAND + 1]  # in the text, by the haplotype's bases used less the text's
    cdef int spelt = 0
    farthest[0] = -1
    for cost in range(max(most, 0) + 1):
        reach, before = min(cost, band), UNREACHED
        farthest[-reach - 1] = farthest[reach + 1] = UNREACHED
        for shift in range(-reach, reach + 1):
            used = max(farthest[shift] + 1, farthest[shift + 1] + 1, before)
            while used < text.size:
                while spelt <= used + shift:
                    haplotype[spelt] = haplotype_base(tally, target, place + step * spelt)
                    spelt += 1
                if haplotype[used + shift] != text.bases[used]:
                    break
                used += 1
            if used >= text.size:
                return cost
            before, farthest[shift] = farthest[shift], used
    return max(most, 0) + 1
