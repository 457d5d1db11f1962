from libc.stdint cimport uint8_t

from ebcore.counts._pileup cimport MAX_INDEL_LENGTH, Difference, Gap, PileupCounts

# Costs are in matching bases, as in bwa. A base has one chance in four, so a cost is minus the log, to the base 4, of
# a chance.
cpdef enum:
    EDIT_COST = 5  # a wrong, missing or extra base: one in a thousand
    GAP_COST = 6   # and one for each of its bases
    CLIP_COST = 5  # the same

cdef enum:
    MAX_TEXT_LENGTH = 3 * MAX_INDEL_LENGTH  # an insertion that doubles its repeat, with its surroundings
    WIDEST_BAND = 40
    WORD = 8  # bytes that are compared at once

cdef struct Text:
    int size
    uint8_t bases[MAX_TEXT_LENGTH + WIDEST_BAND + WORD]

cdef struct Fit:
    int cost
    int used  # the bases of the text that are not clipped


cdef bint read_sequence(
    PileupCounts pileup, const Gap* gaps, const Difference* found, int count, int first, int last, Text* out
) noexcept nogil
cdef void reference_sequence(PileupCounts pileup, int home, int first, int count, uint8_t* out) noexcept nogil
cdef int target_size(const Text* text) noexcept nogil
cdef Fit align(const Text* text, const Text* target, int max_cost, bint may_clip) noexcept nogil


cdef inline void reverse_text(Text* text) noexcept nogil:
    cdef int i
    for i in range(text.size // 2):
        text.bases[i], text.bases[text.size - 1 - i] = text.bases[text.size - 1 - i], text.bases[i]
