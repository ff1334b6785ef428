/* The sweep's arithmetic, for the one of BOOLEAN, COUNTING, INSIDE, LOGS and VITERBI that is defined. LOGS
 * are for the sums that leave the range of INSIDE's doubles. With OUTSIDE defined too, there are outside
 * values. A row has a lane for each start position. It is a whole number of blocks, and ZERO means no item.
 */
#pragma once
#include <math.h>
#include <stdbool.h>
#include <stdint.h>

#if defined(VITERBI) || defined(LOGS)
#define KEEPS_SCORES
#endif
#if defined(INSIDE) || defined(LOGS)
#define ADDS_UP
#endif

#if defined(BOOLEAN)

typedef uint8_t number_t;
typedef uint64_t lanes_t;
#define ZERO 0
#define ONE 1
enum { BLOCK_LANES = 64, BLOCK_SIZE = 1 };

static inline number_t plus(number_t a, number_t b) { return a | b; }
static inline number_t times(number_t a, number_t b) { return a & b; }
static inline number_t times_item(number_t a, number_t item) { return a; }
static inline bool is_item(number_t a) { return a; }
static inline number_t lane(const lanes_t *row, int i) { return row[i >> 6] >> (i & 63) & 1; }
static inline void add_to_lane(lanes_t *row, int i, number_t value) {
    row[i >> 6] |= (lanes_t)value << (i & 63);
}
static inline void add_to_block(lanes_t *restrict out, const lanes_t *restrict row, number_t factor) {
    *out |= *row;
}
static inline uint64_t block_mask(const lanes_t *row) { return *row; }
static inline void add_to_masked_block(lanes_t *out, const lanes_t *row, number_t factor, uint64_t mask) {
    *out |= *row & mask;
}

#else

typedef double number_t;
typedef double lanes_t;
enum { BLOCK_LANES = 8, BLOCK_SIZE = 8 };

#if defined(KEEPS_SCORES)
#define ZERO (-INFINITY)
#define ONE 0.0
#if defined(VITERBI)
static inline number_t plus(number_t a, number_t b) { return a > b ? a : b; }
#else
static number_t plus(number_t a, number_t b) {
    const number_t top = a > b ? a : b, gap = -fabs(a - b);
    return gap > -40 ? top + log1p(exp(gap)) : top;
}
#endif
static inline number_t over(number_t a, number_t item) { return a - item; }
static inline double weight_of(number_t a) { return exp(a); }
static inline number_t from_weight(double weight) { return log(weight); }
static inline number_t times(number_t a, number_t b) { return a + b; }
static inline number_t times_item(number_t a, number_t item) { return a + item; }
static inline bool is_item(number_t a) { return a != ZERO; }
#else
/* An item of weight zero can still permit others, so it is +0, and no item is -0. Sums keep that apart by
 * themselves, and so do products in which one side is an item. */
#define ZERO (-0.0)
#define ONE 1.0
typedef union {
    double number;
    uint64_t bits;
} pun_t;
static inline bool is_item(number_t a) { return !((pun_t){a}.bits >> 63); }
static inline number_t times_item(number_t a, number_t item) { return a * item; }
static inline number_t over(number_t a, number_t item) { return a / item; }
static inline double weight_of(number_t a) { return a; }
static inline number_t from_weight(double weight) { return weight; }
static inline number_t times(number_t a, number_t b) {
    return (pun_t){.bits = (pun_t){a * b}.bits | ((pun_t){a}.bits & (uint64_t)1 << 63)}.number;
}
#if defined(COUNTING)
/* A count below this is exact. One that reaches it stays there, and is counted again from the forest. */
#define SATURATED 0x1p53
static inline number_t plus(number_t a, number_t b) { return a + b < SATURATED ? a + b : SATURATED; }
#else
static inline number_t plus(number_t a, number_t b) { return a + b; }
#endif
#endif

static inline number_t lane(const lanes_t *row, int i) { return row[i]; }
static inline void add_to_lane(lanes_t *row, int i, number_t value) { row[i] = plus(row[i], value); }
static inline void add_to_block(lanes_t *restrict out, const lanes_t *restrict row, number_t factor) {
#pragma omp simd
    for (int i = 0; i < BLOCK_SIZE; i++) out[i] = plus(out[i], times_item(row[i], factor));
}

/* A bit for each lane of a block that has an item. */
static inline uint64_t block_mask(const lanes_t *row) {
    static const uint64_t bits[BLOCK_SIZE] = {1, 2, 4, 8, 16, 32, 64, 128};
    uint64_t mask = 0;
#pragma omp simd reduction(| : mask)
    for (int i = 0; i < BLOCK_SIZE; i++) mask |= is_item(row[i]) ? bits[i] : 0;
    return mask;
}

#define GATE(mask, i) ((mask) >> (i) & 1 ? ONE : ZERO)
#define GATES_1(m)                                                                                           \
    {GATE(m, 0), GATE(m, 1), GATE(m, 2), GATE(m, 3), GATE(m, 4), GATE(m, 5), GATE(m, 6), GATE(m, 7)}
#define GATES_4(m) GATES_1(m), GATES_1(m + 1), GATES_1(m + 2), GATES_1(m + 3)
#define GATES_32(m)                                                                                          \
    GATES_4(m), GATES_4(m + 4), GATES_4(m + 8), GATES_4(m + 12), GATES_4(m + 16), GATES_4(m + 20),           \
        GATES_4(m + 24), GATES_4(m + 28)
/* For each mask, a block with ONE where it has a bit. A table, because C cannot say "masked" for every
 * processor. */
static const _Alignas(64) lanes_t gates[256][BLOCK_SIZE] = {GATES_32(0),   GATES_32(32),  GATES_32(64),
                                                            GATES_32(96),  GATES_32(128), GATES_32(160),
                                                            GATES_32(192), GATES_32(224)};

static inline void add_to_masked_block(lanes_t *restrict out, const lanes_t *restrict row, number_t factor,
                                       uint64_t mask) {
    const lanes_t *gate = gates[mask & 255];
#pragma omp simd
    for (int i = 0; i < BLOCK_SIZE; i++) out[i] = plus(out[i], times_item(times(row[i], gate[i]), factor));
}

#endif

/* Lane by lane, for the first `count`. */
static inline void add_gated_row(lanes_t *restrict out, const lanes_t *restrict row, const number_t *gate,
                                 number_t factor, int count) {
#if !defined(BOOLEAN)
#pragma omp simd
#endif
    for (int i = 0; i < count; i++) add_to_lane(out, i, times_item(times(lane(row, i), gate[i]), factor));
}

/* What an inference inside a cycle adds, and whether a value has moved enough for another round. */
#if defined(COUNTING)
static inline number_t in_cycle(number_t value) { return value ? SATURATED : ZERO; }
#else
static inline number_t in_cycle(number_t value) { return value; }
#endif

#if defined(KEEPS_SCORES)
static inline int moved(number_t old, number_t now) {
    return now > old && now - old > 1e-14 * (1 + fabs(now));
}
#elif defined(INSIDE)
static inline int moved(number_t old, number_t now) {
    return ((now - old) * 0x1p46 > now) | (is_item(now) != is_item(old));
}
#else
static inline int moved(number_t old, number_t now) { return now != old; }
#endif
