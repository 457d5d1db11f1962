/* The few array operations in which the model kernels spend their time.
 *
 * They are plain loops that the compiler turns into vector code. Where the C library can choose a version when the
 * module loads, one is built for AVX2 too. Neither fuses nor reorders anything, so both give the same bits.
 */
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#if defined(__x86_64__) && defined(__GLIBC__) && defined(__has_attribute)
#if __has_attribute(target_clones)
#define VECTORISED __attribute__((target_clones("avx2", "default"), unused)) static
#endif
#endif
#ifndef VECTORISED
#define VECTORISED __attribute__((unused)) static
#endif
#define INLINED static inline __attribute__((always_inline))

#define LN2 0.6931471805599453
#define ROUNDER 6755399441055744.0 /* 1.5 * 2^52: adding it leaves the nearest integer in the low bits */

/* Sums are spelt out in lanes, since the compiler may not reorder them. */
typedef double four __attribute__((vector_size(32), aligned(8), may_alias));
typedef float eight __attribute__((vector_size(32), aligned(4), may_alias));
#define FOUR(values) (*(four *)(values))
#define EIGHT(values) (*(eight *)(values))
#define WIDENED(values) ((four){(values)[0], (values)[1], (values)[2], (values)[3]})
#define WIDEN(out, lanes) (FOUR(out) = WIDENED(lanes), FOUR((out) + 4) = (four){lanes[4], lanes[5], lanes[6], lanes[7]})
#define SUM_OF(lanes) (((lanes)[0] + (lanes)[1]) + ((lanes)[2] + (lanes)[3]))

static inline uint64_t bits_of(double value) { uint64_t bits; memcpy(&bits, &value, 8); return bits; }
static inline double double_of(uint64_t bits) { double value; memcpy(&value, &bits, 8); return value; }

/* Both series are summed in pairs of terms, since each step of Horner's rule would wait for the one before. */

/* values[i] = exp(values[i] - shift), to 7 digits, and 0 below exp(-600). None may be far above the shift. */
VECTORISED void exp_all(double *restrict values, int size, double shift) {
    for (int i = 0; i < size; i++) {
        double x = values[i] - shift, bounded = x < -600 ? -600 : x;
        double rounded = bounded * (1 / LN2) + ROUNDER, r = bounded - (rounded - ROUNDER) * LN2;
        double r2 = r * r;
        double series = (1 + r) + r2 * (1. / 2 + r * (1. / 6)) + r2 * r2 * (1. / 24 + r * (1. / 120) + r2 * (1. / 720));
        values[i] = x < -600 ? 0 : series * double_of((bits_of(rounded) + 1023) << 52);
    }
}

/* values[i] = log(values[i]), to 11 digits, for positive values. */
VECTORISED void log_all(double *restrict values, int size) {
    const uint64_t root_half = 0x3FE6A09E667F3BCDULL, one = 0x3FF0000000000000ULL;
    for (int i = 0; i < size; i++) {
        uint64_t moved = bits_of(values[i]) + (one - root_half);
        double power = double_of(bits_of(ROUNDER) + (moved >> 52)) - (ROUNDER + 1023);
        double mantissa = double_of((moved & 0xFFFFFFFFFFFFFULL) + root_half);
        double s = (mantissa - 1) / (mantissa + 1), z = s * s, z2 = z * z;
        double series = (2 + z * (2. / 3)) + z2 * (2. / 5 + z * (2. / 7))
            + z2 * z2 * (2. / 9 + z * (2. / 11) + z2 * (2. / 13));
        values[i] = power * LN2 + s * series;
    }
}

/* sums[i] += factor * values[i] */
VECTORISED void add_scaled(double *restrict sums, const double *restrict values, int size, double factor) {
    for (int i = 0; i < size; i++) sums[i] += factor * values[i];
}

/* out = the rows of a matrix, each times its factor, summed. Rows with tiny factors are left out.
 * The width is a multiple of 48. */
VECTORISED void combine_rows(
    double *restrict out, const float *restrict rows, int width, const double *restrict factors, int count
) {
    for (int first = 0; first < width; first += 48) {
        eight a = {0}, b = {0}, c = {0}, d = {0}, e = {0}, f = {0}; /* named, so that they stay in registers */
        for (ptrdiff_t row = 0; row < count; row++) {
            if (factors[row] > 1e-12) {
                const eight *values = (const eight *)(rows + width * row + first);
                float factor = factors[row];
                a += factor * values[0], b += factor * values[1], c += factor * values[2];
                d += factor * values[3], e += factor * values[4], f += factor * values[5];
            }
        }
        WIDEN(out + first, a), WIDEN(out + first + 8, b), WIDEN(out + first + 16, c);
        WIDEN(out + first + 24, d), WIDEN(out + first + 32, e), WIDEN(out + first + 40, f);
    }
}

/* out[row] = that row of a matrix times the weights, summed over its first `size` columns, a multiple of 8. */
VECTORISED void dot_rows(
    double *restrict out, const float *restrict rows, int width, const float *restrict weights, int size, int count
) {
    for (ptrdiff_t row = 0; row < count; row++) {
        eight sums = {0};
        for (int i = 0; i < size; i += 8) sums += EIGHT(weights + i) * EIGHT(rows + width * row + i);
        out[row] = ((sums[0] + sums[4]) + (sums[2] + sums[6])) + ((sums[1] + sums[5]) + (sums[3] + sums[7]));
    }
}

/* The likelihoods that some pool so far has a carrier, and that none has, after one more pool. */
VECTORISED void add_pool_carriers(
    double *restrict some, double *restrict none, const double *restrict present, const float *restrict absent,
    double scale, int size
) {
    for (int i = 0; i < size; i++) {
        double without = absent[i] * scale;
        some[i] = some[i] * (without + present[i]) + none[i] * present[i];
        none[i] *= without;
    }
}

/* size is a multiple of 8. */
VECTORISED double dot(const double *restrict left, const double *restrict right, int size) {
    four low = {0}, high = {0};
    for (int i = 0; i < size; i += 8) {
        low += FOUR(left + i) * FOUR(right + i);
        high += FOUR(left + i + 4) * FOUR(right + i + 4);
    }
    return SUM_OF(low) + SUM_OF(high);
}

/* With p = x / (1 + x) at x = rate * values[i]: the sums of weights[i] * p and of weights[i] * p * (1 - p).
 * size is a multiple of 4. */
VECTORISED void sum_saturated(
    double *restrict sums, const double *restrict weights, const double *restrict values, int size, double rate
) {
    four first = {0}, second = {0};
    for (int i = 0; i < size; i += 4) {
        four x = rate * FOUR(values + i), rest = 1 / (1 + x), part = FOUR(weights + i) * x * rest;
        first += part, second += part * rest;
    }
    sums[0] = SUM_OF(first), sums[1] = SUM_OF(second);
}

/* The sum of weights[i] * values[i], for short rows. */
INLINED double dot_floats(const double *restrict weights, const float *restrict values, int size) {
    four sums = {0};
    double rest = 0;
    int i = 0;
    for (; i + 4 <= size; i += 4) sums += FOUR(weights + i) * WIDENED(values + i);
    for (int k = 0; k < (size & 3); k++) rest += weights[i + k] * values[i + k];
    return SUM_OF(sums) + rest;
}

/* sums[i] += factor * values[i], for short rows. */
INLINED void add_floats(double *restrict sums, const float *restrict values, int size, double factor) {
    int i = 0;
    for (; i + 4 <= size; i += 4) FOUR(sums + i) += factor * WIDENED(values + i);
    for (int k = 0; k < (size & 3); k++) sums[i + k] += factor * values[i + k];
}

/* Each of `count` rows of values has its own row of weights. The steps between rows are in elements. */
typedef struct {
    double *weights;
    const float *values;
    const uint8_t *rows;
    ptrdiff_t count, weight_step, value_step;
    int width;
} Mix;

/* Most mixes are 3 or 4 wide, and need no inner loop if the compiler knows it. */
#define FOR_EACH_ROW(mix, statement) \
    do { \
        if (mix.width == 4) { EACH_ROW(mix, 4, statement) } \
        else if (mix.width == 3) { EACH_ROW(mix, 3, statement) } \
        else { EACH_ROW(mix, mix.width, statement) } \
    } while (0)
#define EACH_ROW(mix, columns, statement) \
    for (ptrdiff_t i = 0; i < mix.count; i++) { \
        double *weights = mix.weights + mix.rows[i] * mix.weight_step; \
        const float *values = mix.values + i * mix.value_step; \
        const int width = columns; \
        statement; \
    }

VECTORISED void sum_rows(double *restrict sums, Mix mix) { FOR_EACH_ROW(mix, sums[i] = dot_floats(weights, values, width)); }

/* The weights gain their rows of values, each times its factor. */
VECTORISED void add_rows(Mix mix, const double *restrict factors) { FOR_EACH_ROW(mix, add_floats(weights, values, width, factors[i])); }

/* The largest value; size is a multiple of 4. */
VECTORISED double largest(const double *restrict values, int size) {
    double tops[4] = {values[0], values[1], values[2], values[3]};
    for (int i = 4; i < size; i += 4)
        for (int k = 0; k < 4; k++) tops[k] = values[i + k] > tops[k] ? values[i + k] : tops[k];
    double left = tops[0] > tops[1] ? tops[0] : tops[1], right = tops[2] > tops[3] ? tops[2] : tops[3];
    return left > right ? left : right;
}
