/* Tests 64 bytes of a read at once, and gives a bit for each. All 64 must be readable.
 * With plain loops, the run of 300 pools in the speed benchmark takes 14% longer. */
#include <stdint.h>
#ifdef __SSE2__
#include <emmintrin.h>
#endif

typedef uint8_t sixteen __attribute__((vector_size(16), aligned(1), may_alias));
#define SIXTEEN(bytes) (*(const sixteen *)(bytes))

static inline uint64_t top_bits(sixteen bytes) {
#ifdef __SSE2__
    return (unsigned)_mm_movemask_epi8((__m128i)bytes);
#else
    typedef uint64_t two __attribute__((vector_size(16)));
    two words = ((two)bytes & 0x8080808080808080ULL) * 0x0002040810204081ULL >> 56; /* gathers them in the top byte */
    return words[0] | words[1] << 8;
#endif
}

static inline uint64_t bytes_below(const uint8_t *bytes, uint8_t cutoff) {
    uint64_t reached = 0;
    for (int i = 0; i < 64; i += 16) reached |= top_bits((sixteen)(SIXTEEN(bytes + i) >= cutoff)) << i;
    return ~reached;
}

static inline uint64_t bytes_unlike(const uint8_t *one, const uint8_t *other) {
    uint64_t alike = 0;
    for (int i = 0; i < 64; i += 16) alike |= top_bits((sixteen)(SIXTEEN(one + i) == SIXTEEN(other + i))) << i;
    return ~alike;
}
