/* What a spec's generated loops run on: a group of instances, one in each lane, with their tables and inputs.
 *
 * The generated file defines the kind of number and the counts that size `loops_t`, includes run.h, and then
 * defines the static functions that these headers only declare. */
#pragma once
#include <stdlib.h>

#include "loops/batch.h"
#include "loops/numbers.h"
#include "shared/forest.h"

#ifdef OUTSIDE
#define HAS_OUTSIDE(batch) ((batch)->marginals != NULL)
#else
#define HAS_OUTSIDE(batch) false
#endif
#define APART static __attribute__((noinline, noclone))

/* Along a lane, numbers are taken this many at a time. */
#ifdef __AVX512F__
enum { BLOCK = 8 };
#else
enum { BLOCK = 4 };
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

/* What a number on a cycle remembers: what came from outside the cycle, and its values in earlier rounds. */
typedef struct {
    number_t base, latest, old, older;
} past_t;

/* A cell of a sparse table: its signatures in the order in which they came, each with a row of `stride`
 * numbers. A signature's mask has bit i % 64 if place i of its row may be other than zero. A cell that has
 * many of its table's signatures gets its own lookup. */
typedef struct {
    number_t *inside, *outside, *next;
    past_t *past;
    uint64_t *masks;
    int *signatures, count, room, fresh, fresh_end;
    int64_t stride;
    lookup_t *lookup;
} sparse_t;

/* `outside` has a cell's expected count, until that is complete. Then it has the count over the inside value,
 * which times an inference's weight is the inference's count. `next` and `past` are for a table on a cycle.
 */
typedef struct {
    number_t *inside, *outside, *next;
    past_t *past;
    sparse_t *sparse;
    /* The sparse cell that was last begun. */
    const sparse_t *latest;
    double cells;
} storage_t;

/* FRESH is as PRESENT, for only the signatures that the last round brought. */
enum { WEIGHT, PRESENT, ABSENT, FRESH };

/* The run starts `at` a place in each row of the cell. Unless the operand `moves`, it stays there. */
typedef struct {
    sparse_t *cell;
    int64_t at;
    int role;
    bool moves;
    enum { NOWHERE, TO_OUTSIDE, TO_NEXT } due;
} operand_t;

/* The head's rows have this `length`. `indices` choose among facts, where those stand for the ground rules.
 */
typedef struct {
    int ground, table;
    operand_t head;
    int64_t length;
    bool credits_rules;
    int count;
    operand_t operands[MOST_OPERANDS];
    int axes;
    const int64_t *indices;
} point_t;

/* A point whose run has this many values, and whose scales start here among those of the queue. */
typedef struct {
    point_t point;
    int64_t run, scales;
} queued_t;

/* A signature's row at one point, from the start of the run, with the mask of what may be other than zero
 * there. */
typedef struct {
    const number_t *at;
    uint64_t mask;
} row_t;

/* The points at which an operand has a signature, among those that were `asked`, and where its rows for them
 * start. */
typedef struct {
    uint64_t points, asked;
    int64_t first;
} holders_t;

/* An operand's cell at one point. */
typedef struct {
    const number_t *rows;
    const uint64_t *masks;
    int64_t stride, at;
    uint64_t wanted;
    lookup_t lookup;
} cell_view_t;

enum { MOST_POINTS = 64 };

/* What is known of one operand at some `points`. At the `searchable` ones, a signature is looked up when it
 * is needed. */
typedef struct {
    ARRAY(int) signatures;
    ARRAY(holders_t) holders;
    ARRAY(row_t) rows;
    cell_view_t views[MOST_POINTS];
    uint64_t searchable;
    int points;
    bool moves;
} gathered_t;

/* points.h explains it. */
typedef struct {
    ARRAY(queued_t) points;
    ARRAY(number_t) scales, counts;
    ARRAY(int64_t) indices;
    gathered_t operands[MOST_OPERANDS];
} queue_t;

/* The items that `loops_select` has found so far, and how it chooses them. */
typedef struct {
    ARRAY(int) indices;
    ARRAY(double) logs;
    bool outside;
    double least;
} selection_t;

/* An item that competes in its cell. */
typedef struct {
    double merit;
    void *number;
    int rank;
} rival_t;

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
    queue_t queue;
    forest_t *forest;
    selection_t selection;
    const beam_t *beam;
    ARRAY(rival_t) rivals;
    int64_t dropped;
    lookup_t lookups[GROUNDS + 1][1 + MOST_OPERANDS];
    sparse_t single;
    uint64_t single_mask;
    /* The memory of sparse cells: all chunks, what is left of the last, and their total size. */
    ARRAY(char *) chunks;
    char *chunk_free;
    size_t chunk_room;
    int64_t sparse_bytes;
};

/* Count each table's cells and offsets. If `write`, there is memory for the offsets, and they are filled. */
static void lay_out(loops_t *w, bool write);
static bool is_cyclic(int table);
/* Whether the loops write each of its cells before they read it. */
static bool starts_unset(int table);
static bool is_sparse(int table);
static int count_axes(int input);
static void forward(loops_t *w);
#ifdef OUTSIDE
static void backward(loops_t *w);
#endif

INLINE int64_t least(int64_t a, int64_t b) { return a < b ? a : b; }
INLINE int64_t most(int64_t a, int64_t b) { return a > b ? a : b; }
INLINE int64_t floor_of(int64_t a, int64_t b) { return a / b - (a % b < 0); }
INLINE int64_t extent(int64_t first, int64_t last) { return most(0, last - first + 1); }

/* Row r of a rolling table lies at `r & mask`. This many rows before the latest are still needed. */
INLINE int64_t rolling_mask(const loops_t *w, int64_t earlier) {
    return w->keeps_all ? INT64_MAX : (int64_t)(UINT64_MAX >> __builtin_clzll((uint64_t)earlier | 1));
}
INLINE int64_t rows_kept(int64_t rows, int64_t mask) { return least(rows - 1, mask) + 1; }

APART void grow_rows(loops_t *w, int64_t count) {
    free(w->rows);
    w->rows = aligned_alloc(_Alignof(number_t), 2 * (size_t)count * sizeof(number_t));
    w->row_room = w->rows ? 2 * count : 0;
    if (!w->rows) host_fail(w->host, TOO_MUCH_MEMORY);
}

/* Memory for the rows that one innermost loop works in. */
INLINE number_t *take_rows(loops_t *w, int rows, int64_t run) {
    if (rows * run > w->row_room) grow_rows(w, rows * run);
    return w->rows;
}
