"""Finds the alleles that the user listed in a tally, whether or not any read shows them."""

from libc.stdint cimport int64_t
from libc.stdlib cimport abs
from libc.string cimport memset

from ebcore.alleles._indels cimport SNV_CONTEXTS, Indels
from ebcore.alleles._layout cimport Allele
from ebcore.alleles._spelling cimport free_bases, is_on_heap, pack_bases, word_count, words_of
from ebcore.alleles._tally cimport LONGEST_INDEL, Gap

import numpy as np

cdef enum:
    FAR = 1 << 30


def find_listed(Indels indels not None, list listed not None, const int64_t[::1] rows, alleles):
    """Spell each in the zeroed `alleles`. Returns the survey's code for each, or -1; and the bases of the long ones.

    `rows` has the row of each in the tally, or -1.
    """
    if not len(listed) == len(rows) == len(alleles) or alleles.itemsize != sizeof(Allele):
        raise ValueError("the table does not match the list")
    result, long_bases = np.full(len(listed), -1, np.int64), {}
    cdef int64_t[::1] codes = result
    cdef Allele* first = <Allele*><size_t>alleles.ctypes.data
    cdef Allele* allele
    cdef Gap gap
    cdef bytes bases
    cdef Py_ssize_t i, number
    for i in range(len(listed)):
        allele = first + i
        allele.contig, allele.position, allele.length, allele.leading, allele.anchor, bases = listed[i]
        if len(bases) != max(abs(allele.length), 1) or len(bases) > LONGEST_INDEL or rows[i] >= indels.tally.rows:
            raise ValueError("a listed allele is malformed")
        memset(&gap, 0, sizeof(Gap))
        gap.row, gap.first, gap.last, gap.length, gap.leading = rows[i], -FAR, FAR, allele.length, allele.leading
        pack_bases(gap.bases, bases, len(bases))
        allele.bases[0], allele.bases[1] = gap.bases[0], 0 if is_on_heap(gap.length) else gap.bases[1]
        allele.context = SNV_CONTEXTS if gap.length else 4 * allele.anchor + bases[0]
        try:
            if is_on_heap(gap.length):
                long_bases[gap.bases[0]] = (<char*>words_of(gap.bases, gap.length))[:8 * word_count(gap.length)]
            if gap.row >= 0 and not gap.length:
                codes[i] = 4 * gap.row + bases[0]
            elif gap.row >= 0 and gap.row + gap.leading * len(bases) < indels.tally.rows:
                number = indels.number_of(&gap)
                codes[i] = 4 * indels.tally.rows + number - 1 if number else -1
        finally:
            free_bases(gap.bases, gap.length)
    return result, long_bases
