/* What Python sees of the code that all schedules share. The C compiler holds the definitions to the `api.h`
 * of each folder, and declarations.py makes Python's types from them. So they have only enums, structs and
 * prototypes. */
#pragma once

/* What an entry point returns. After RAISED, Python has an exception pending. */
enum {
    DONE,
    RAISED,
    TOO_MANY_ITEMS,
    TOO_MUCH_MEMORY,
    NOT_A_NUMBER,
    UNSETTLED,
    ENDLESS,
    OUT_OF_RANGE,
    UNDERFLOWED,
    SUSPECT,
    IMPROVED_LATE
};

/* The way back into Python. Arguments and results of its callables travel in `message` and `number`. */
typedef struct {
    python_t poll, ask, prioritize;
    int64_t item_limit, memory_limit;
    double number;
    int message[40];
    int rule, ticks;
    void *escape, *thread;
} host_t;

/* A capsule that calls `release` on the memory when it is deallocated: see `owned` in library.py. */
python_t host_capsule(void *memory, void *release);

/* Interned lists and terms. */

typedef struct store store_t;
store_t *cells_new(void);
void cells_free(store_t *cells);
int64_t cells_extent(const store_t *cells);
int cells_make(host_t *host, store_t *cells, int kind, int head, int tail);
void cells_split(host_t *host, const store_t *cells, int value);

/* Forests. */

typedef struct forest forest_t;
/* A TALLY is a count as a double. It is exact below 2^53, and infinite only if derivations are endless. */
enum { COUNT, TALLY, SUM, MAXIMUM };

/* `bound` is `score` plus the values of the tails, which are `count` members of a list, from `first` on.
 * `origin` tells the forest's chart which inference this is. */
typedef struct {
    double score, bound;
    int rule, label, origin, first, count, head, ordinal;
} edge_t;

typedef struct {
    const edge_t *edges;
    const int64_t *tails;
    int64_t count;
} listing_t;

/* An edge's `score` is its share of its head's value, and its `bound` its expected count. Heads and tails are
 * places in `nodes`, and a tail is -1 if it has no likely edge. `lost` is the share of all counts
 * that lies in other edges. */
typedef struct {
    const edge_t *edges;
    const int64_t *tails, *nodes;
    int64_t edge_count, tail_count, node_count;
    double lost;
} likely_t;

/* A derivation, as records.py describes it. `nodes` and `origins` have an entry for each record. */
typedef struct {
    const int *at, *origins;
    const int64_t *nodes;
    int64_t count, records;
    double score;
} records_t;

/* Words with no gap between them. */
typedef struct {
    int start, end;
} run_t;

/* How often a node is concluded by a rule with a label, and which of `forest_runs` have the words below it.
 */
typedef struct {
    int64_t node;
    double count;
    int rule, label, first_run, run_count;
} use_count_t;

/* A ground rule's weight may include the values of items that last. Those are nodes of the grammar's
 * `forest`, and `items` has `width` of them, or zeros, for each rule. `scores` has what its facts alone give.
 */
typedef struct {
    forest_t *forest;
    const int *items;
    const double *scores;
    int width;
} lasting_t;

void forest_attach(forest_t *forest, const lasting_t *lasting);
void forest_free(forest_t *forest);
int forest_evaluate(forest_t *forest, int mode, int64_t node);
int forest_evaluate_each(forest_t *forest, int mode, int64_t count, const int64_t *nodes, double *scores);
const uint32_t *forest_digits(const forest_t *forest, int64_t node);
int forest_list(forest_t *forest, int64_t node, listing_t *listing);
int forest_shares(forest_t *forest, int64_t node, listing_t *listing);
int forest_advance(forest_t *forest, records_t *records);
int forest_credit_latest(forest_t *forest);
int forest_credit_sample(forest_t *forest, int64_t seed);
int forest_likely(forest_t *forest, double least, int64_t room, likely_t *likely);
int forest_outside(forest_t *forest, bool extents);
int forest_best_outside(forest_t *forest);
void forest_outside_of(const forest_t *forest, int64_t count, const int64_t *nodes, double *scores,
                       double *shares);
const run_t *forest_runs(const forest_t *forest, int64_t *count);
const use_count_t *forest_use_counts(const forest_t *forest, int64_t *count);

typedef struct shelf shelf_t;
