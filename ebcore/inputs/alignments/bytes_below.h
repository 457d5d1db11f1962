/* Finds the low qualities of a read, many at a time. */
#include <stdint.h>
#include <string.h>
#ifdef __SSE2__
#include <emmintrin.h>
#endif

static inline uint64_t eight_below(const uint8_t *bytes, int cutoff) {
    const uint64_t high_bits = 0x8080808080808080ULL, low_bits = 0x0101010101010101ULL;
    uint64_t word;
    memcpy(&word, bytes, 8);
    word = ~(((word | high_bits) - low_bits * cutoff) | word) & high_bits;
    return word * 0x0002040810204081ULL >> 56; /* the product gathers the high bits in the top byte */
}

/* A bit for each of 1 to 64 bytes that is below the cut-off, which is under 128. It may read 7 bytes before them. */
static inline uint64_t bytes_below(const uint8_t *bytes, int count, int cutoff) {
    uint64_t found = 0;
    int i = 0;
#ifdef __SSE2__
    if (count >= 16) {
        for (; i < 64; i += 16) { /* always four steps, which may overlap: that is faster than a branch */
            int start = i < count - 16 ? i : count - 16;
            __m128i shortfall = _mm_subs_epu8(_mm_set1_epi8(cutoff), _mm_loadu_si128((const __m128i *)(bytes + start)));
            found |= (uint64_t)(_mm_movemask_epi8(_mm_cmpeq_epi8(shortfall, _mm_setzero_si128())) ^ 0xFFFF) << start;
        }
        return found;
    }
#endif
    for (; i + 8 < count; i += 8) found |= eight_below(bytes + i, cutoff) << i;
    return found | eight_below(bytes + count - 8, cutoff) >> (i + 8 - count) << i;
}
