"""Finds the force-called alleles in a pileup, whether or not any read shows them."""

from libc.stdint cimport int64_t
from libc.stdlib cimport abs
from libc.string cimport memset

from ebcore.alleles._indels cimport Indels
from ebcore.alleles._layout cimport SNV_CONTEXTS, Allele
from ebcore.counts._packed_bases cimport free_bases, is_on_heap, pack_bases, word_count, words_of
from ebcore.counts._pileup cimport MAX_INDEL_LENGTH, Gap

import numpy as np

cdef enum:
    FAR = 1 << 30


def find_force_called(Indels indels not None, list force_called not None, const int64_t[::1] rows, alleles):
    """Describe each in the zeroed `alleles`. Returns the candidate scan's code for each, or -1; and the bases of the
    long ones.

    `rows` has the row of each in the pileup, or -1.
    """
    if not len(force_called) == len(rows) == len(alleles) or alleles.itemsize != sizeof(Allele):
        raise ValueError("the table does not match the list")
    result, long_bases = np.full(len(force_called), -1, np.int64), {}
    cdef int64_t[::1] codes = result
    cdef Allele* first = <Allele*><size_t>alleles.ctypes.data
    cdef Allele* allele
    cdef Gap gap
    cdef bytes bases
    cdef Py_ssize_t i, number
    for i in range(len(force_called)):
        allele = first + i
        allele.contig, allele.position, allele.length, allele.leading, allele.anchor, bases = force_called[i]
        if len(bases) != max(abs(allele.length), 1) or len(bases) > MAX_INDEL_LENGTH or rows[i] >= indels.pileup.rows:
            raise ValueError("a force-called allele is malformed")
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
            elif gap.row >= 0 and gap.row + gap.leading * len(bases) < indels.pileup.rows:
                number = indels.number_of(&gap)
                codes[i] = 4 * indels.pileup.rows + number - 1 if number else -1
        finally:
            free_bases(gap.bases, gap.length)
    return result, long_bases
