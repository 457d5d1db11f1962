"""Compares the bases of a read with the reference, and with the haplotype that carries an indel.

A narrow band over a few dozen bases is too little to warrant an alignment library, built from source as it must be.
"""

from ebcore.alleles._spelling cimport base_of
from ebcore.alleles._tally cimport GAP, UNKNOWN_BASE, Difference, Gap, in_line

cdef enum:
    NO_BASE = UNKNOWN_BASE + 1  # beyond the contig; it equals nothing in a read
    NARROWEST_BAND = 3          # and one more for each so many bases, since a noisy read drifts off the diagonal
    BASES_PER_DRIFT = 32
    FAR = 1 << 20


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

    `step` is 1 or -1.
    """
    cdef int band = min(NARROWEST_BAND + text.size // BASES_PER_DRIFT, WIDEST_BAND, most), i, j, shift, same = 0
    cdef uint8_t[LONGEST_TEXT + WIDEST_BAND] haplotype
    cdef int[2 * WIDEST_BAND + 3] padded
    cdef int* cost = &padded[WIDEST_BAND + 1]  # by the haplotype's bases used, less the text's
    while same < text.size and text.bases[same] == haplotype_base(tally, target, place + step * same):
        same += 1
    if same == text.size or most <= 0:
        return same < text.size
    for shift in range(-band - 1, band + 2):
        cost[shift] = shift if 0 <= shift <= band else FAR
    for j in range(same, same + band):
        haplotype[j] = haplotype_base(tally, target, place + step * j)
    cdef int best = 0
    for i in range(same, text.size):
        haplotype[i + band], best = haplotype_base(tally, target, place + step * (i + band)), FAR
        for shift in range(-band, band + 1):
            j = cost[shift] + (haplotype[i + shift] != text.bases[i]) if i + shift >= same else FAR
            cost[shift] = min(j, cost[shift + 1] + 1, cost[shift - 1] + 1)
            best = min(best, cost[shift])
        if best > most:
            return most + 1
    return best
