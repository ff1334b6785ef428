/* The semirings that loops are compiled with. One of these is defined:
 *
 *   BEST    the best derivation's score.
 *   PLAIN   sums of weights in doubles. The processor's flags tell if one leaves their range.
 *   WIDE    sums with an exponent of their own, which have no such limit.
 *
 * A sum also carries its mixed derivatives in ORDER directions (hyper-dual numbers; Fike and Alonso 2011).
 * Part p is the derivative in the directions whose bits p has. Expected counts are numbers whose exponent is
 * 0.
 */
#pragma once
#include "loops/lanes.h"

#define PARTS (1 << ORDER)
#define EACH_PART(p) _Pragma("GCC unroll 8") for (int p = 0; p < PARTS; p++)

/* What BEST reads for NaN, +inf and an entry that its array is too short for. It is an error only if it
 * reaches the goal. */
#define POISON 1e250

typedef struct {
    lanes_t part[PARTS];
#ifdef WIDE
    lanes_t exponent;
#endif
} number_t;

#ifdef BEST

INLINE number_t truth(mask_t where) { return (number_t){{pick(where, spread(0), spread(-INFINITY))}}; }
INLINE mask_t is_present(number_t x) { return x.part[0] != -INFINITY; }
INLINE number_t plus(number_t a, number_t b) { return (number_t){{larger(a.part[0], b.part[0])}}; }
INLINE number_t times(number_t a, number_t b) { return (number_t){{a.part[0] + b.part[0]}}; }
INLINE number_t from_score(lanes_t score) { return (number_t){{smaller(score, spread(POISON))}}; }
INLINE number_t normalized(number_t x) { return from_score(x.part[0]); }
INLINE double log_of(number_t x, int lane) { return LANE(x.part[0], lane); }
INLINE bool differ(number_t a, number_t b) { return any(a.part[0] != b.part[0]); }

/* Here a cell's count is the score of the best derivation through it, less that of the best of all. */
INLINE number_t add_parts(number_t a, number_t b) { return plus(a, b); }
INLINE number_t as_count(number_t x) { return x; }
INLINE number_t ratio(number_t count, number_t x) {
    return (number_t){{pick(is_present(x), count.part[0] - x.part[0], spread(-INFINITY))}};
}
INLINE bool parts_differ(number_t a, number_t b) { return any(a.part[0] > b.part[0] + 1e-11); }

#else

INLINE number_t scaled(number_t x, lanes_t factor) {
    EACH_PART(p) x.part[p] *= factor;
    return x;
}

INLINE number_t add_parts(number_t a, number_t b) {
    EACH_PART(p) a.part[p] += b.part[p];
    return a;
}

INLINE number_t multiply_parts(number_t a, number_t b) {
    number_t product = scaled(b, a.part[0]);
    EACH_PART(p) EACH_PART(q) if (q && (p & q) == q) product.part[p] += a.part[q] * b.part[p ^ q];
    return product;
}

INLINE mask_t is_present(number_t x) { return x.part[0] != 0; }

/* Zero where `b` is. */
INLINE number_t divide_parts(number_t a, number_t b) {
    lanes_t inverse = pick(is_present(b), 1 / pick(is_present(b), b.part[0], spread(1)), spread(0));
    EACH_PART(p) {
        EACH_PART(q) if (q && (p & q) == q) a.part[p] -= b.part[q] * a.part[p ^ q];
        a.part[p] *= inverse;
    }
    return a;
}

INLINE bool parts_differ(number_t a, number_t b) {
    bool found = false;
    EACH_PART(p) {
        lanes_t gap = a.part[p] - b.part[p], size = a.part[0] + larger(a.part[p], -a.part[p]);
        found |= any(larger(gap, -gap) > 1e-15 * size);
    }
    return found;
}

#ifdef PLAIN

INLINE number_t truth(mask_t where) { return (number_t){{pick(where, spread(1), spread(0))}}; }
INLINE number_t plus(number_t a, number_t b) { return add_parts(a, b); }
INLINE number_t times(number_t a, number_t b) { return multiply_parts(a, b); }
INLINE number_t ratio(number_t count, number_t x) { return divide_parts(count, x); }
INLINE number_t as_count(number_t x) { return x; }
INLINE number_t normalized(number_t x) { return x; }
INLINE double log_of(number_t x, int lane) { return log(LANE(x.part[0], lane)); }
INLINE bool differ(number_t a, number_t b) { return parts_differ(a, b); }

/* A square, so that a weight out of range raises the flags as any product does. */
INLINE number_t from_score(lanes_t score) {
    mask_t present = score != -INFINITY;
    lanes_t exponent, root = split_exp(clamp(pick(present, 0.5 * score, spread(0)), -700, 700), &exponent);
    root *= power_of_two(exponent);
    return (number_t){{pick(present, root * root, spread(0))}};
}

#else

#define EXPONENT_OF_ZERO -1e300

INLINE number_t with_exponent(number_t x, lanes_t exponent) {
    x.exponent = pick(is_present(x), exponent, spread(EXPONENT_OF_ZERO));
    return x;
}

INLINE number_t at_exponent(number_t x, lanes_t exponent) {
    x = scaled(x, power_of_two(x.exponent - exponent));
    x.exponent = exponent;
    return x;
}

INLINE number_t truth(mask_t where) {
    return with_exponent((number_t){{pick(where, spread(1), spread(0))}}, spread(0));
}

INLINE number_t plus(number_t a, number_t b) {
    lanes_t exponent = larger(a.exponent, b.exponent);
    return add_parts(at_exponent(a, exponent), at_exponent(b, exponent));
}

INLINE number_t times(number_t a, number_t b) {
    number_t product = multiply_parts(a, b);
    product.exponent = a.exponent + b.exponent;
    return product;
}

INLINE number_t ratio(number_t count, number_t x) {
    return with_exponent(divide_parts(count, x), -x.exponent);
}
INLINE number_t as_count(number_t x) { return scaled(x, power_of_two(smaller(x.exponent, spread(64)))); }

/* Only a complete cell is brought back between 1 and 2: a few products and sums cannot take it far. */
INLINE number_t normalized(number_t x) {
    lanes_t shift = pick(is_present(x), exponent_of(x.part[0]), spread(0));
    return with_exponent(scaled(x, power_of_two(-shift)), x.exponent + shift);
}

INLINE double log_of(number_t x, int lane) {
    return log(LANE(x.part[0], lane)) + M_LN2 * LANE(x.exponent, lane);
}

INLINE bool differ(number_t a, number_t b) {
    lanes_t exponent = larger(a.exponent, b.exponent);
    return parts_differ(at_exponent(a, exponent), at_exponent(b, exponent));
}

INLINE number_t from_score(lanes_t score) {
    lanes_t exponent, mantissa = split_exp(clamp(score, -POISON, POISON), &exponent);
    return with_exponent((number_t){{pick(score != -INFINITY, mantissa, spread(0))}}, exponent);
}

#endif
#endif

/* One of these stands before each innermost loop. Along the head each turn adds to another cell, so for a
 * single instance that loop is the lane. */
#if ORDER || defined(WIDE)
#define UNROLLED
#else
#define UNROLLED _Pragma("GCC unroll 4")
#endif
#if LANES == 1
#define ALONG_THE_HEAD _Pragma("omp simd")
#else
#define ALONG_THE_HEAD UNROLLED
#endif

INLINE number_t zero(void) { return truth(spread(0) != 0); }
INLINE number_t one(void) { return truth(spread(0) == 0); }
INLINE bool is_dead(number_t x) { return !any(is_present(x)); }
