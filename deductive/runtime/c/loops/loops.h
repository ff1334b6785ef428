/* What a spec's generated loops run on: a group of instances, one in each lane, with their tables and inputs.
 *
 * The generated file defines the counts that size `loops_t`, includes loops/ground.h, defines the functions
 * that are declared here, and then includes loops/run.h. */
#pragma once
#include "loops/batch.h"
#include "loops/numbers.h"
#include "shared/forest.h"

/* The most rounds that a cycle gets to settle in. */
#define MOST_ROUNDS 4000

/* Best derivations are read off BEST, and samples off WIDE. */
#if !defined(PLAIN) && !ORDER
#define HAS_FOREST
#endif

#ifdef BEST
#define HAS_OUTSIDE(batch) false
#else
#define HAS_OUTSIDE(batch) ((batch)->marginals != NULL)
#endif

enum { LINE_BYTES = 64 };

/* An array for each lane. What lies `ahead` bytes after an entry is likely to be read soon after it. */
typedef struct {
    char *lane[LANES];
    int64_t single, ahead, sizes[MOST_AXES], strides[MOST_AXES];
} source_t;

/* The arrays that each input has. Those of the directions follow. */
enum { MARGINALS, WEIGHTS, FACTS, DIRECTIONS };

/* For each of the first `known` signatures of a cell, `places` has `base` plus its place. */
typedef struct {
    int *places;
    const void *cell;
    int base, known;
} lookup_t;

/* A cell of a sparse table: its signatures in the order in which they came, and their numbers as below. One
 * that has many of its table's signatures gets its own lookup. */
typedef struct {
    number_t *inside, *outside, *next, *base;
    int *signatures, count, room, fresh, fresh_end;
    lookup_t *lookup;
} sparse_t;

/* `outside` has a cell's expected count, until that is complete. Then it has the count over the inside value,
 * which times an inference's weight is the inference's count. The two spares are for a table on a cycle. */
typedef struct {
    number_t *inside, *outside, *next, *base;
    sparse_t *sparse;
    double cells;
} storage_t;

struct loops {
    lanes_t lengths;
    host_t *host;
    const batch_t *batch;
    const ground_t *grounds;
    /* The first `live` lanes have an instance of their own, and the others repeat the last. */
    int64_t instances[LANES], longest, shortest, distinct_lengths[LANES];
    int live, distinct;
    /* The ticks until the clock is next looked at, and how many there were since it last was. */
    int ticks, interval;
    /* A sum has read NaN or +inf, or past the end of an array, and has taken that as no fact. */
    bool suspect, unweighted;
    /* Whether the tables will be read again, so that none may roll. */
    bool keeps_all;
    /* For threads: whether to stop, and when Python last had a look. */
    _Atomic int *stopped;
    double polled, looked;
    source_t sources[DIRECTIONS + ORDER][INPUTS + 1];
    storage_t tables[TABLES];
    int64_t *offsets[OFFSETS + 1], offset_counts[OFFSETS + 1];
    double cell_limit;
    void *memory;
    size_t room;
    number_t *rows;
    int64_t row_room;
    forest_t *forest;
    lookup_t lookups[GROUNDS + 1][1 + MOST_OPERANDS];
    sparse_t single;
    int64_t sparse_bytes;
};

typedef struct reading reading_t;

/* Count each table's cells and offsets. If `write`, there is memory for the offsets, and they are filled. */
static void lay_out(loops_t *w, bool write);
static bool is_cyclic(int table);
/* Whether the loops write each of its cells before they read it. */
static bool starts_unset(int table);
static bool is_sparse(int table);
static int count_axes(int input);
static void forward(loops_t *w);
static void backward(loops_t *w);
/* A cell is its table, its indices and, if it is sparse, a signature. Bindings are a join's number, the
 * values of its variables and, if it has ground rules, the number of one. */
static void list_incoming(loops_t *w, reading_t *reading, int lane, const int *cell);
static void credit_facts(loops_t *w, reading_t *reading, const int *bindings, double amount);

static bool offer(reading_t *reading, int rule, double score, double bound, int count, const int *bindings);
static void add_tail(reading_t *reading, int count, const int *cell);
static void add_tie_key(reading_t *reading, int count, const int *codes);
static void use_fact(reading_t *reading, int input, int axes, const int64_t *indices, double amount);
static void look_up(loops_t *w);
static void grow_rows(loops_t *w, int64_t count);

INLINE void tick(loops_t *w) {
    if (__builtin_expect(--w->ticks < 0, 0)) look_up(w);
}

INLINE int64_t least(int64_t a, int64_t b) { return a < b ? a : b; }
INLINE int64_t most(int64_t a, int64_t b) { return a > b ? a : b; }
INLINE int64_t floor_of(int64_t a, int64_t b) { return a / b - (a % b < 0); }
INLINE int64_t extent(int64_t first, int64_t last) { return most(0, last - first + 1); }

/* Row r of a rolling table lies at `r & mask`. This many rows before the latest are still needed. */
INLINE int64_t rolling_mask(const loops_t *w, int64_t earlier) {
    return w->keeps_all ? INT64_MAX : (int64_t)(UINT64_MAX >> __builtin_clzll((uint64_t)earlier | 1));
}
INLINE int64_t rows_kept(int64_t rows, int64_t mask) { return least(rows - 1, mask) + 1; }

/* Memory for the rows that one innermost loop reads and credits. */
INLINE number_t *take_rows(loops_t *w, int64_t count) {
    if (count > w->row_room) grow_rows(w, count);
    return w->rows;
}

#ifndef BEST
/* One round of a cycle, backwards: take the count that the cell has still to pass on. */
INLINE bool pass_on(number_t inside, number_t *outside, number_t *next, number_t *base) {
    number_t due = *outside, before = *base;
    *base = add_parts(before, due);
    *next = ratio(due, inside);
    *outside = zero();
    return parts_differ(*base, before);
}
#endif

/* One round forwards: take the cell's new value. */
INLINE bool settle(number_t *inside, number_t *next, number_t base) {
    number_t before = *inside;
    *inside = normalized(*next);
    *next = base;
    return differ(*inside, before);
}
