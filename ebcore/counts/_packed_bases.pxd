# The bases of an indel, in two words: two bits each, the first lowest. More than fit there lie on the heap, and then
# the words are their hash and their address. A table has no addresses, and keeps such bases by their hash.

from libc.stdint cimport uint64_t
from libc.stdlib cimport abs, calloc, free

from ebcore.counts._hashing cimport scramble

cdef enum:
    INLINE_BASES = 64


cdef inline bint is_on_heap(int length) noexcept nogil:
    return abs(length) > INLINE_BASES


cdef inline int word_count(int length) noexcept nogil:
    return (abs(length) + 31) // 32


cdef inline uint64_t* words_of(const uint64_t* bases, int length) noexcept nogil:
    return <uint64_t*><size_t>bases[1] if is_on_heap(length) else <uint64_t*>bases


cdef inline int base_of(const uint64_t* bases, int length, int index) noexcept nogil:
    return (words_of(bases, length)[index >> 5] >> (2 * (index & 31))) & 3


cdef inline int pack_bases(uint64_t* bases, const unsigned char* codes, int length) except -1 nogil:
    cdef int i
    bases[0] = bases[1] = 0
    if is_on_heap(length):
        bases[1] = <size_t>calloc(word_count(length), sizeof(uint64_t))
        if not bases[1]:
            with gil:
                raise MemoryError
    cdef uint64_t* words = words_of(bases, length)
    for i in range(abs(length)):
        words[i >> 5] |= <uint64_t>codes[i] << (2 * (i & 31))
    if is_on_heap(length):
        bases[0] = abs(length)
        for i in range(word_count(length)):
            bases[0] = scramble(bases[0]) ^ words[i]
    return 0


cdef inline void free_bases(uint64_t* bases, int length) noexcept nogil:
    if is_on_heap(length):
        free(words_of(bases, length))
