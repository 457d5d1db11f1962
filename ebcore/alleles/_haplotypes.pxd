from libc.stdint cimport uint8_t

from ebcore.alleles._indels cimport Indel
from ebcore.alleles._tally cimport LONGEST_INDEL, PoolCounts, Suspect, Tally

cdef enum:
    LONGEST_TEXT = 3 * LONGEST_INDEL  # an insertion that doubles its repeat, with its surroundings
    WIDEST_BAND = 40

cdef struct Text:
    int size
    uint8_t bases[LONGEST_TEXT]


cdef bint spell_read(
    Tally tally, const PoolCounts* pool, const Suspect* read, int first, int last, Text* out
) noexcept nogil
cdef int edits(
    Tally tally, const Indel* indel, bint is_carried, int place, int step, const Text* text, int most
) noexcept nogil
