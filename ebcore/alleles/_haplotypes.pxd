from libc.stdint cimport uint8_t

from ebcore.alleles._indels cimport Indel
from ebcore.counts._pileup cimport MAX_INDEL_LENGTH, PileupCounts, PoolCounts, ReadToRealign

cdef enum:
    MAX_TEXT_LENGTH = 3 * MAX_INDEL_LENGTH  # an insertion that doubles its repeat, with its surroundings
    WIDEST_BAND = 40
    WORD = 8  # bytes
    MAX_REPLACEMENT_LENGTH = 128  # twice what is kept of a clipped end

cdef struct Text:
    int size
    uint8_t bases[MAX_TEXT_LENGTH + WORD]

# Bases in the place of those that follow a row.
cdef struct Replacement:
    int row
    int deleted
    int inserted
    uint8_t bases[MAX_REPLACEMENT_LENGTH]

cdef struct Haplotype:
    const Indel* indel
    const Replacement* whole  # of which the indel is a component, or NULL
    bint is_carried           # or else it is the reference there


cdef bint read_sequence(
    PileupCounts pileup, const PoolCounts* pool, const ReadToRealign* read, int first, int last, Text* out
) noexcept nogil
cdef int edits(PileupCounts pileup, Haplotype target, int place, int step, const Text* text, int most) noexcept nogil


cdef inline void reverse_bases(uint8_t* bases, int size) noexcept nogil:
    cdef int i
    for i in range(size // 2):
        bases[i], bases[size - 1 - i] = bases[size - 1 - i], bases[i]
