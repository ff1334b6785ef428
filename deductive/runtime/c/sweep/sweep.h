/* The sweep: a chart of dense rows, filled from a table of inferences between signatures (see table.py).
 *
 * An item is a signature with a start and an end. Signatures below `wides` have start < end, and the rest are
 * points. Each kind is numbered so that, within one cell of the chart, a signature follows those it is made
 * from.
 *
 * A spec's generated file includes the steps in the sweep/*.h files, and defines the functions declared here.
 */
#pragma once
#include "shared/forest.h"
#include "sweep/api.h"
#include "sweep/rows.h"

/* A sweep that PRUNES has a beam, or SHUTS some cells to some signatures, or both (pruning.h). */
#if !defined(PRUNES)
#define PRUNES 0
#endif
#if !defined(SHUTS)
#define SHUTS 0
#endif

/* A use whose left side is in the chart. If that is a point, or one word's item, its value is in the weight.
 * Uses of rows that have one result wait as one, whose `left` is their weighted sum, and `inference` SUMMED.
 */
enum { SUMMED = -1 };
typedef struct {
    const lanes_t *left;
    number_t weight;
    int out, inference;
} waiter_t;

/* What waits at a position for one signature: points, then one word's items, then rows. Each number is where
 * those end. */
typedef struct {
    int points, words, rows, unused;
    waiter_t at[];
} waiting_t;

/* An inference of a cycle whose point is in the chart: out = factor * other. */
typedef struct {
    number_t factor;
    int out, other;
} link_t;

/* A cycle that is solved: for each two members, the sum of the `paths` from one to the other along these
 * links. */
enum { CLOSURES = 64 };
typedef struct {
    ARRAY(link_t) links;
    ARRAY(number_t) paths;
    int first;
} closure_t;

/* Memory in chunks that are reused. With OUTSIDE each chunk has a twin right after it, for outside values. */
enum { CHUNK_BYTES = 1 << 22 };
typedef struct {
    ARRAY(char *) chunks;
    size_t used, filled;
} arena_t;

/* They hold the items, the lists of waiters, and the sums among those. */
enum { ROWS, LISTS, SUMS, ARENAS };

/* How far the arenas were filled, and how many lists and items there were, when a column was begun. */
typedef struct {
    size_t used[ARENAS], filled[ARENAS], asked;
    int64_t items;
} mark_t;

/* The items that end at one position. `live` has a bit for each signature with a row or a point here,
 * and `foreseen` for each flag that was set here by a span that starts here. Other cells read only the `kept`
 * rows, for which `keeps` has the bits. Unless the sweep PRUNES, those are the same as `rows` and `live`. */
typedef struct {
    lanes_t **rows, **kept;
    number_t *points;
    const waiting_t **waiting;
    uint64_t *live, *keeps, *foreseen;
    mark_t mark;
    int blocks;
    /* Where the words that end here start, or -1 if that is not one place. */
    int word_start;
    /* Under INSIDE an item is kept multiplied by 2 to the power of its end's exponent less its start's. */
    int exponent;
} column_t;

struct sweep {
    host_t *host;
    shelf_t *shelf;
    const table_t *table;
    ARRAY(column_t) columns;
    ARRAY(const waiting_t **) asked;
    arena_t arenas[ARENAS];
    /* For each flag, `mask_words` words with a bit for each position where it holds. Then one row's mask. */
    ARRAY(uint64_t) masks;
    int mask_words;
    /* These have a number for each signature, for the members of a cycle. */
    number_t *cell, *base, *so_far;
    ARRAY(link_t) links, turned_links;
    closure_t closures[CLOSURES];
    int *stack;
    /* A bit for each signature that has a use for its WHOLE_ROW. */
    uint64_t *used_whole;
    int64_t items, column_bytes;
    /* The input's words, and those of them that end at the column being filled. */
    const arc_t *arcs, *arcs_end, *words, *words_end;
    extras_t extras;
    /* For each end and group, a mask of the starts that are open, and the first of those. Then for each
     * group, a mask of the positions that lie inside an open cell. */
    ARRAY(uint64_t) open;
    ARRAY(int) first_open;
    /* For each relation's cells in the latest column, the least merit and the last place that its beam keeps.
     */
    ARRAY(double) floors;
    heap_t last_places, best;
    int64_t dropped;
    /* How many of the latest cell's items are finished. Their signatures are on the stack. */
    int finished;
    /* What its rows have where there is no item. */
    double zero;
    /* Where the entry points leave their results. */
    double *totals, *counts;
    int length, begun, rounding;
    unsigned columns_filled;
    bool limited, underflowed, counts_joins;
};

/* A finished wide item, with all that waits for it. The other members are for going through its cell. */
typedef struct {
    int signature, start, end;
    number_t value;
    const waiting_t *waiting;
    int closed, left;
} item_t;

/* An item whose edges are being listed, and the score that the best of them has. */
typedef struct {
    forest_t *forest;
    edges_t *into;
    const sweep_t *sweep;
    const signature_t *about;
    int start, end;
    double score, value, least;
} listed_t;

static void forward(sweep_t *sweep);
static void fill_column(sweep_t *sweep, int end);
#if defined(OUTSIDE)
static void backward(sweep_t *sweep);
#endif
/* Returns whether the best derivation has no need of the item's other edges. */
static inline bool offer_edges(const listed_t *item, const inference_t *inference);

#define FOR_USES(table, signature, kind, use)                                                                \
    for (const use_t *use = (table)->uses + (table)->first_use[USE_KINDS * (signature) + (kind)],            \
                     *use##_end = (table)->uses + (table)->first_use[USE_KINDS * (signature) + (kind) + 1];  \
         use < use##_end; use++)

#define FOR_INFERENCES(table, from, to, inference)                                                           \
    for (const inference_t *inference = (table)->inferences + (table)->first_inference[from],                \
                           *inference##_end = (table)->inferences + (table)->first_inference[to];            \
         inference < inference##_end; inference++)

static inline bool has_bit(const uint64_t *bits, int bit) { return bits[bit >> 6] >> (bit & 63) & 1; }
static inline void set_bit(uint64_t *bits, int bit) { bits[bit >> 6] |= (uint64_t)1 << (bit & 63); }
static inline bool is_live(const column_t *column, int signature) { return has_bit(column->live, signature); }

/* The first signature from `from` on that is in both sets, or one that is at least `end`. */
static inline int next_in_both(const uint64_t *one, const uint64_t *other, int from, int end) {
    if (from >= end) return end;
    int word = from >> 6;
    uint64_t bits = one[word] & other[word] & ~(uint64_t)0 << (from & 63);
    while (!bits) {
        if (64 * ++word >= end) return end;
        bits = one[word] & other[word];
    }
    return 64 * word + __builtin_ctzll(bits);
}

#define FOR_LIVE_AMONG(column, set, from, end, signature)                                                    \
    for (int signature = next_in_both((column)->live, set, from, end); signature < (end);                    \
         signature = next_in_both((column)->live, set, signature + 1, end))
#define FOR_LIVE(column, from, end, signature) FOR_LIVE_AMONG (column, (column)->live, from, end, signature)

static inline number_t *point(const sweep_t *sweep, int position, int signature) {
    return &sweep->columns.at[position].points[signature - sweep->table->wides];
}

static inline bool is_gate(const table_t *table, int signature) {
    return table->flags <= signature && signature < table->gates;
}

static inline int64_t gate_place(const sweep_t *sweep, int gate, int start, int end) {
    const int64_t side = sweep->length + 1;
    return (sweep->extras.sheets[gate - sweep->table->flags] * side + end) * side + start;
}

/* The point on the right of an item with this start and end. A gate's value depends on both. */
static inline const number_t *right_point(const sweep_t *sweep, int signature, int start, int end) {
    if (is_gate(sweep->table, signature))
        return (const number_t *)sweep->extras.gate_values + gate_place(sweep, signature, start, end);
    return point(sweep, end, signature);
}

/* Where the row is that gates the joins with this signature on their right, or -1 if none does. */
static inline int64_t split_place(const sweep_t *sweep, int signature, int middle, int end) {
    const int64_t side = sweep->length + 1, sheet = sweep->table->signatures[signature].split - 1;
    return sheet < 0 ? -1 : ((sheet * side + end) * side + middle) * ((side + 7) / 8 * 8);
}

static inline uint64_t *flag_mask(const sweep_t *sweep, int flag) {
    return sweep->masks.at + (size_t)(flag - sweep->table->wides) * sweep->mask_words;
}

/* A mask's bits for one block of a row, and maybe more above them. */
static inline uint64_t mask_of_block(const uint64_t *mask, int block) {
    return mask[block * BLOCK_LANES >> 6] >> (block * BLOCK_LANES & 63);
}

static inline number_t item_value(const sweep_t *sweep, int signature, int start, int end) {
    if (signature >= sweep->table->wides) return start == end ? *point(sweep, end, signature) : ZERO;
    const lanes_t *row = sweep->columns.at[end].rows[signature];
    return row && start < end ? lane(row, start) : ZERO;
}

static inline double score_of(number_t value) {
#if defined(INSIDE)
    return log(value);
#else
    return value;
#endif
}

/* The log of the power of two by which a span's items are kept multiplied. */
static inline double log_scale(const sweep_t *sweep, int start, int end) {
    return M_LN2 * (sweep->columns.at[end].exponent - sweep->columns.at[start].exponent);
}

static inline uint64_t *open_starts(const sweep_t *sweep, int group, int end) {
    return sweep->open.at + ((size_t)end * sweep->extras.pruning.group_count + group) * sweep->mask_words;
}

static inline bool is_open(const sweep_t *sweep, int signature, int start, int end) {
    return !SHUTS || has_bit(open_starts(sweep, sweep->extras.pruning.groups[signature], end), start);
}

/* Whether the signature is open in some cell that has this position inside it. */
static inline bool is_open_across(const sweep_t *sweep, int signature, int middle) {
    return is_open(sweep, signature, middle, sweep->length + 1);
}

/* The same, among the cells with one end. */
static inline bool is_open_before(const sweep_t *sweep, int signature, int middle, int end) {
    const pruning_t *pruning = &sweep->extras.pruning;
    return !SHUTS ||
           sweep->first_open.at[(size_t)end * pruning->group_count + pruning->groups[signature]] < middle;
}

static inline bool is_kept(const sweep_t *sweep, int signature, int start, int end) {
    const lanes_t *row = sweep->columns.at[end].kept[signature];
    return row && is_item(lane(row, start));
}

static inline const number_t *cycle_point(const sweep_t *sweep, const use_t *use, int start, int end) {
    return use->point < 0 ? right_point(sweep, -use->point, start, end) : point(sweep, start, use->point);
}
