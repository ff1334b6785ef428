/* A double for each instance of a group, as wide as the processor's vectors, but no more than MOST_LANES. */
#pragma once
#include <math.h>
#include <string.h>

#include "shared/host.h"

#if MOST_LANES == 1
#define LANES 1
#elif MOST_LANES >= 8 && defined(__AVX512DQ__)
#define LANES 8
#include <immintrin.h>
#define X86(name) _mm512_##name##_pd
#elif defined(__AVX2__)
/* These are built in, and immintrin.h would take a third of a build's time. */
#define LANES 4
#define X86(name) __builtin_ia32_##name##pd256
#else
#define LANES 2
#endif

#define EACH_LANE _Pragma("GCC unroll 8") for (int lane = 0; lane < LANES; lane++)

#if LANES == 1
typedef double lanes_t;
typedef uint64_t bits_t;
typedef int mask_t;
#define LANE(x, lane) (x)
INLINE lanes_t pick(mask_t where, lanes_t yes, lanes_t no) { return where ? yes : no; }
#else
typedef double lanes_t __attribute__((vector_size(8 * LANES)));
typedef uint64_t bits_t __attribute__((vector_size(8 * LANES)));
typedef __typeof__((lanes_t){0} < (lanes_t){0}) mask_t;
#define LANE(x, lane) (x)[lane]
INLINE lanes_t pick(mask_t where, lanes_t yes, lanes_t no) {
#if LANES == 4
    return X86(blendv)(no, yes, (lanes_t)where);
#else
    return (lanes_t)((where & (mask_t)yes) | (~where & (mask_t)no));
#endif
}
#endif

INLINE lanes_t spread(double x) { return x - (lanes_t){0}; }

INLINE bool any(mask_t where) {
#if LANES == 8
    return _mm512_movepi64_mask((__m512i)where);
#elif LANES == 4
    return X86(movmsk)((lanes_t)where);
#else
    return LANE(where, 0) | LANE(where, LANES - 1);
#endif
}

/* These two give `b` where `a` is NaN. */
INLINE lanes_t larger(lanes_t a, lanes_t b) {
#ifdef X86
    return X86(max)(a, b);
#else
    return pick(a > b, a, b);
#endif
}

INLINE lanes_t smaller(lanes_t a, lanes_t b) {
#ifdef X86
    return X86(min)(a, b);
#else
    return pick(a < b, a, b);
#endif
}

INLINE lanes_t clamp(lanes_t x, double low, double high) {
    return smaller(larger(x, spread(low)), spread(high));
}

INLINE bits_t bits_of(lanes_t x) {
    bits_t bits;
    memcpy(&bits, &x, sizeof x);
    return bits;
}

INLINE lanes_t from_bits(bits_t bits) {
    lanes_t x;
    memcpy(&x, &bits, sizeof x);
    return x;
}

#if LANES == 1
INLINE lanes_t load(const char *at, bool single) { return single ? *(const float *)at : *(const double *)at; }
INLINE void store(char *at, lanes_t x, bool single) {
    single ? (*(float *)at = (float)x) : (*(double *)at = x);
}
INLINE void transpose(lanes_t *square) {}
#else
typedef float floats_t __attribute__((vector_size(4 * LANES)));

INLINE lanes_t load(const char *at, bool single) {
    floats_t narrow;
    lanes_t wide;
    if (!single) return memcpy(&wide, at, sizeof wide), wide;
    memcpy(&narrow, at, sizeof narrow);
#if LANES == 8
    return X86(cvtps)(narrow);
#elif LANES == 4 && !defined(__clang__)
    return X86(cvtps2)(narrow);
#else
    return __builtin_convertvector(narrow, lanes_t);
#endif
}

INLINE void store(char *at, lanes_t x, bool single) {
    if (!single) return (void)memcpy(at, &x, sizeof x);
    floats_t narrow = __builtin_convertvector(x, floats_t);
    memcpy(at, &narrow, sizeof narrow);
}

/* Of the lanes of `a` and then of `b`, those with these numbers. */
INLINE lanes_t shuffle(lanes_t a, lanes_t b, bits_t numbers) {
#ifdef __clang__
    lanes_t found;
    EACH_LANE found[lane] = numbers[lane] < LANES ? a[numbers[lane] % LANES] : b[numbers[lane] % LANES];
    return found;
#else
    return __builtin_shuffle(a, b, numbers);
#endif
}

/* Each round swaps one bit of the row's number with the same bit of the lane's. */
INLINE void transpose(lanes_t *square) {
    _Pragma("GCC unroll 3") for (int round = 0; round < __builtin_ctz(LANES); round++) {
        const int bit = 1 << round;
        bits_t low = {0};
        EACH_LANE low[lane] = lane & bit ? LANES + lane - bit : lane;
        EACH_LANE if (!(lane & bit)) {
            lanes_t a = square[lane], b = square[lane + bit];
            square[lane] = shuffle(a, b, low);
            square[lane + bit] = shuffle(a, b, low + bit);
        }
    }
}
#endif

/* Adding this rounds to a whole number, and leaves it in the lowest bits. */
#define ROUNDER 0x1.8p52

/* For whole exponents up to 1023. Those below -1022 give zero. */
INLINE lanes_t power_of_two(lanes_t exponent) {
    return from_bits(bits_of(larger(exponent, spread(-1023)) + (ROUNDER + 1023)) << 52);
}

/* The whole part of the binary logarithm of a positive number. */
INLINE lanes_t exponent_of(lanes_t x) {
    return from_bits(bits_of(x) >> 52 | bits_of(spread(ROUNDER))) - (ROUNDER + 1023);
}

/* e^x, as a number near one times two to the power `*exponent`. It is Taylor's series to the twelfth power.
 */
INLINE lanes_t split_exp(lanes_t x, lanes_t *exponent) {
    lanes_t k = *exponent = (x * M_LOG2E + ROUNDER) - ROUNDER;
    lanes_t r = clamp((x - k * 0x1.62e42feep-1) - k * 0x1.a39ef35793c76p-33, -1, 1);
    lanes_t r2 = r * r, r4 = r2 * r2;
    lanes_t low = (1 + r) + r2 * (1. / 2 + r * (1. / 6));
    lanes_t middle = (1. / 24 + r * (1. / 120)) + r2 * (1. / 720 + r * (1. / 5040));
    lanes_t high = (1. / 40320 + r * (1. / 362880)) + r2 * (1. / 3628800 + r * (1. / 39916800));
    return low + r4 * (middle + r4 * (high + r4 * (1. / 479001600)));
}
