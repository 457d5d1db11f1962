/* The few array operations in which the model kernels spend their time.
 *
 * They are plain loops that the compiler turns into vector code. Where the C library can choose a version when the
 * module loads, one is built for AVX2 too. Neither fuses nor reorders anything, so both give the same bits.
 * The run of 300 pools in the speed benchmark takes 10% longer without AVX2, and 9% with libm's exp and log.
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

#define LN2 0.6931471805599453
#define ROUNDER 6755399441055744.0 /* 1.5 * 2^52: adding it leaves the nearest integer in the low bits */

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

/* out = the rows of a matrix, each times its factor, summed. Rows with tiny factors are left out. */
VECTORISED void combine_rows(
    double *restrict out, const float *restrict rows, int width, const double *restrict factors, int count
) {
    float sums[width];
    for (int i = 0; i < width; i++) sums[i] = 0;
    for (ptrdiff_t row = 0; row < count; row++) {
        if (factors[row] > 1e-12) {
            float factor = factors[row];
            for (int i = 0; i < width; i++) sums[i] += factor * rows[width * row + i];
        }
    }
    for (int i = 0; i < width; i++) out[i] = sums[i];
}

/* out[row] = that row of a matrix times the weights, summed over its first `size` columns. */
VECTORISED void dot_rows(
    double *restrict out, const float *restrict rows, int width, const float *restrict weights, int size, int count
) {
    for (ptrdiff_t row = 0; row < count; row++) {
        out[row] = 0;
        for (int i = 0; i < size; i++) out[row] += weights[i] * rows[width * row + i];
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

static inline double dot(const double *left, const double *right, int size) {
    double sum = 0;
    for (int i = 0; i < size; i++) sum += left[i] * right[i];
    return sum;
}

static inline double dot_floats(const double *weights, const float *values, int size) {
    double sum = 0;
    for (int i = 0; i < size; i++) sum += weights[i] * values[i];
    return sum;
}

/* sums[i] += factor * values[i] */
static inline void add_floats(double *restrict sums, const float *restrict values, int size, double factor) {
    for (int i = 0; i < size; i++) sums[i] += factor * values[i];
}

/* With p = x / (1 + x) at x = rate * values[i]: the sums of weights[i] * p and of weights[i] * p * (1 - p). */
static inline void sum_saturated(double *sums, const double *weights, const double *values, int size, double rate) {
    double first = 0, second = 0;
    for (int i = 0; i < size; i++) {
        double x = rate * values[i], rest = 1 / (1 + x), part = weights[i] * x * rest;
        first += part, second += part * rest;
    }
    sums[0] = first, sums[1] = second;
}

static inline double largest(const double *values, int size) {
    double top = values[0];
    for (int i = 1; i < size; i++) top = values[i] > top ? values[i] : top;
    return top;
}
