from libc.stdint cimport uint8_t

from ebcore.alleles._indels cimport Indel
from ebcore.alleles._tally cimport LONGEST_INDEL, PoolCounts, Suspect, Tally

cdef enum:
    LONGEST_TEXT = 3 * LONGEST_INDEL  # an insertion that doubles its repeat, with its surroundings
    WIDEST_BAND = 40
    WORD = 8  # bytes
    LONGEST_REPLACEMENT = 128  # twice what is kept of a clipped end

cdef struct Text:
    int size
    uint8_t bases[LONGEST_TEXT + WORD]

# Bases in the place of those that follow a row.
cdef struct Replacement:
    int row
    int deleted
    int inserted
    uint8_t bases[LONGEST_REPLACEMENT]

cdef struct Haplotype:
    const Indel* indel
    const Replacement* whole  # of which the indel is a piece, or NULL
    bint is_carried           # or else it is the reference there


cdef bint spell_read(
    Tally tally, const PoolCounts* pool, const Suspect* read, int first, int last, Text* out
) noexcept nogil
cdef int edits(Tally tally, Haplotype target, int place, int step, const Text* text, int most) noexcept nogil


cdef inline void reverse_bases(uint8_t* bases, int size) noexcept nogil:
    cdef int i
    for i in range(size // 2):
        bases[i], bases[size - 1 - i] = bases[size - 1 - i], bases[i]
