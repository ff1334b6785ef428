/* One lane of filled tables, as a forest. A node is an interned cell, and an edge's origin and label are its
 * interned bindings. */
#pragma once
#include <stdlib.h>

#include "loops/ground.h"
#include "loops/inputs.h"
#include "shared/cells.h"
#include "shared/store.h"

enum { CELLS, BINDINGS, TIE_KEYS };

/* The ground rules that conclude a signature at a point, one after another. `tails` is the log of what the
 * operands give to the latest. */
typedef struct {
    const int *rule, *next, *end;
    int signature;
    double score, tails;
} match_t;

INLINE match_t first_match(loops_t *w, const point_t *point, int signature) {
    const ground_t *ground = &w->grounds[point->ground];
    const int *const rules = ground->by[0].rules, *const first = ground->by[0].first;
    const int64_t from = first ? first[signature] : search_facts(ground, point->axes, point->indices, false);
    const int64_t end =
        first ? first[signature + 1] : search_facts(ground, point->axes, point->indices, true);
    const int width = OPERANDS + point->count;
    return (match_t){NULL, rules + from * width, rules + end * width, signature};
}

APART bool next_match(loops_t *w, const point_t *point, match_t *match) {
    while ((match->rule = match->next) < match->end) {
        match->next += OPERANDS + point->count;
        number_t product = match->rule[HEAD] == match->signature ? one() : zero();
        for (int number = 0; number < point->count && !is_dead(product); number++) {
            const operand_t *operand = &point->operands[number];
            const lookup_t lookup = *look_in(w, point->ground, 1 + number, operand->cell);
            const int place = place_of(lookup, match->rule[OPERANDS + number]);
            const sparse_t *cell = operand->cell;
            product = times(
                product,
                factor_of(operand, place < 0 ? zero() : cell->inside[place * cell->stride + operand->at]));
        }
        if (is_dead(product)) continue;
        const number_t *const weights = w->grounds[point->ground].weights;
        match->score = log_of(weights[match->rule[NUMBER]], 0);
        match->tails = log_of(product, 0);
        return true;
    }
    return false;
}

/* An edge to be sorted, with its key as a record of the store. */
typedef struct {
    edge_t edge;
    const int *key;
    bool is_tight;
} ranked_t;

/* If it `traces`, only the best edge of each cell is kept: its bindings, and its tails on a stack, each
 * before its size. */
typedef struct {
    forest_t forest;
    loops_t *loops;
    int lane;
    store_t store;
    edges_t *into;
    const array_t *structure;
    array_t described[INPUTS + 1];
    ARRAY(ranked_t) ranked;
    bool traces;
    ARRAY(int) bindings, stack;
    size_t height;
} reading_t;

/* A cell is its table, its indices and, if it is sparse, a signature. Bindings are a join's number, the
 * values of its variables and, if it has ground rules, the number of one. */
static void list_incoming(loops_t *w, reading_t *reading, int lane, const int *cell);
static void credit_facts(loops_t *w, reading_t *reading, const int *bindings, double amount);

APART bool offer_edge(reading_t *reading, int rule, double score, double bound, int count,
                      const int *bindings) {
    forest_t *forest = &reading->forest;
    if (!edges_offer(forest, reading->into, rule, 0, 0, score, bound)) return false;
    edge_t *edge = &ARRAY_TOP(reading->into->list);
    edge->label = edge->origin =
        store_intern(forest->host, &reading->store, RECORD_TAG(BINDINGS, count), bindings, 0);
    return true;
}

/* One by one. To load two at once would have to wait until both of the caller's stores were done. */
INLINE void copy_ints(volatile int *to, const int *from, int count) {
    _Pragma("GCC unroll 8") for (int at = 0; at < count; at++) to[at] = from[at];
}

INLINE bool offer(reading_t *reading, int rule, double score, double bound, int count, const int *bindings) {
    if (GROUNDS || !reading->traces) return offer_edge(reading, rule, score, bound, count, bindings);
    if (__builtin_expect(bound <= reading->forest.top, 1)) return false;
    if (reading->forest.top > -INFINITY && is_tight(reading->forest.top, bound)) return false;
    reading->forest.top = bound;
    reading->stack.count = reading->height;
    ARRAY_RESERVE(reading->forest.host, reading->bindings, count);
    copy_ints(reading->bindings.at, bindings, count);
    return true;
}

APART void add_edge_tail(reading_t *reading, int count, const int *cell) {
    forest_t *forest = &reading->forest;
    edges_add_tail(forest, reading->into,
                   store_intern(forest->host, &reading->store, RECORD_TAG(CELLS, count), cell, 0));
}

INLINE void add_tail(reading_t *reading, int count, const int *cell) {
    if (GROUNDS || !reading->traces) return add_edge_tail(reading, count, cell);
    ARRAY_RESERVE(reading->forest.host, reading->stack, count + 1);
    copy_ints(reading->stack.at + reading->stack.count, cell, count);
    reading->stack.count += count;
    reading->stack.at[reading->stack.count++] = count;
}

INLINE void add_lasting_tails(reading_t *reading, const point_t *point, match_t match, double score) {
    const int rule = reading->loops->grounds[point->ground].first + match.rule[NUMBER];
    edges_add_lasting(&reading->forest, reading->into, rule, score);
}

/* What the antecedents of the latest edge hold. Until the edges are sorted, `head` is free to say where. */
static void add_tie_key(reading_t *reading, int count, const int *codes) {
    ARRAY_TOP(reading->into->list).head =
        store_intern(reading->forest.host, &reading->store, RECORD_TAG(TIE_KEYS, count), codes, 0);
}

/* As the agenda's edges are sorted, save that the best come first. */
static int compare_edges(const void *one, const void *other) {
    const ranked_t *a = one, *b = other;
    if (a->is_tight != b->is_tight) return b->is_tight - a->is_tight;
    if (a->edge.rule != b->edge.rule) return a->edge.rule - b->edge.rule;
    for (int numbers = 0; numbers < 2; numbers++)
        for (int at = 1; at <= least(TAG_WIDTH(a->key[0]), TAG_WIDTH(b->key[0])); at++) {
            const int left = (a->key[at] < FIRST_OBJECT) == numbers ? a->key[at] : 0;
            const int right = (b->key[at] < FIRST_OBJECT) == numbers ? b->key[at] : 0;
            if (left != right) return left < right ? -1 : 1;
        }
    return a->edge.ordinal - b->edge.ordinal;
}

/* With the best first, an edge has the same ordinal whether or not the others were left out. */
static void break_ties(reading_t *reading, edges_t *edges, size_t first) {
    forest_t *forest = &reading->forest;
    reading->ranked.count = 0;
    for (const edge_t *edge = edges->list.at + first; edge < edges->list.at + edges->list.count; edge++) {
        ARRAY_PUSH(forest->host, reading->ranked, (ranked_t){*edge, reading->store.words.at + edge->head});
#ifdef BEST
        ARRAY_TOP(reading->ranked).is_tight = is_tight(edge->bound, forest->top);
#endif
    }
    qsort(reading->ranked.at, reading->ranked.count, sizeof(ranked_t), compare_edges);
    for (size_t at = 0; at < reading->ranked.count; at++) {
        edge_t edge = reading->ranked.at[at].edge;
        ARRAY_RESERVE(forest->host, edges->tails, edge.count);
        for (int tail = 0; tail < edge.count; tail++)
            edges->tails.at[edges->tails.count++] = edges->tails.at[edge.first + tail];
        edge.first = (int)edges->tails.count - edge.count;
        edge.ordinal = (int)at;
        edges->list.at[first + at] = edge;
    }
}

/* With no structure to count in, tell the host of a fact that is poison: its input, then its indices. */
static void use_fact(reading_t *reading, int input, int axes, const int64_t *indices, double amount) {
    loops_t *w = reading->loops;
    fact_t entry = {input, axes, 0, indices};
    bool stored = is_stored(&w->sources[WEIGHTS][input], &(fact_t){input, axes, ~0u, indices}, 0);
    if (!reading->structure) {
        if (stored && score_in(w, WEIGHTS, entry, reading->lane) < POISON) return;
        w->host->message[0] = input;
        for (int axis = 0; axis < axes; axis++) w->host->message[1 + axis] = (int)indices[axis];
    } else if (stored && reading->structure[input].data) {
        const array_t *array = &reading->structure[input];
        char *at = array->data + w->instances[reading->lane] * array->batch_stride;
        for (int axis = 0; axis < axes; axis++) at += indices[axis] * array->strides[axis];
        if (array->single)
            *(float *)at += (float)amount;
        else
            *(double *)at += amount;
    }
}

const int *loops_bindings(const forest_t *forest, int origin) {
    return ((const reading_t *)forest)->store.words.at + origin + 1;
}

static void incoming(forest_t *forest, int64_t node, edges_t *into) {
    reading_t *reading = (reading_t *)forest;
    static const int goal[] = {0};
    const size_t first = into->list.count;
    reading->into = into;
    list_incoming(reading->loops, reading, reading->lane,
                  node == ROOT ? goal : loops_bindings(forest, (int)node));
    if (GROUNDS && into->list.count > first) break_ties(reading, into, first);
}

static void credit_edge(forest_t *forest, int64_t node, const edge_t *edge, double amount) {
    credit_facts(((reading_t *)forest)->loops, (reading_t *)forest, loops_bindings(forest, edge->origin),
                 amount);
}

static void clear_reading(forest_t *forest) {
    store_clear(&((reading_t *)forest)->store);
    free(((reading_t *)forest)->ranked.at);
    free(((reading_t *)forest)->bindings.at);
    free(((reading_t *)forest)->stack.at);
}

/* It holds until the tables are next filled. */
forest_t *loops_forest(loops_t *w, int lane) {
    reading_t *reading = calloc(1, sizeof *reading);
    if (!reading) return NULL;
    reading->forest =
        (forest_t){.host = w->host, .incoming = incoming, .credit = credit_edge, .clear = clear_reading};
    reading->loops = w;
    reading->lane = lane;
    if (store_open(&reading->store, 3)) return &reading->forest;
    forest_free(&reading->forest);
    return NULL;
}

void loops_credit_into(forest_t *forest, python_t structure) {
    reading_t *reading = (reading_t *)forest;
    if (describe_arrays(structure, reading->described)) reading->structure = reading->described;
}

/* Follow each cell's best edge down from the goal. Of equal edges the first is taken, as the forest's ranking
 * does. */
static void trace_best(loops_t *w, reading_t *reading) {
    int cell[MOST_CELL];
    reading->traces = true;
    add_tail(reading, 1, (const int[]){0});
    while (reading->stack.count) {
        const int count = reading->stack.at[--reading->stack.count];
        reading->height = reading->stack.count -= count;
        copy_ints(cell, reading->stack.at + reading->height, count);
        reading->forest.top = -INFINITY;
        list_incoming(w, reading, reading->lane, cell);
        if (reading->forest.top > -INFINITY) credit_facts(w, reading, reading->bindings.at, 1);
        if (host_due(w->host)) look_up(w);
    }
}

/* Count the facts of a lane's best derivation in its structure. A best edge may lead round a cycle, if there
 * is one. */
static void credit_best(loops_t *w, int lane) {
    if (w->forest) forest_free(w->forest);
    if (!(w->forest = loops_forest(w, lane))) host_fail(w->host, TOO_MUCH_MEMORY);
    ((reading_t *)w->forest)->structure = w->batch->marginals;
    if (!CYCLES && !GROUNDS) return trace_best(w, (reading_t *)w->forest);
    int status = forest_advance(w->forest, NULL);
    if (status == DONE) status = forest_credit_latest(w->forest);
    if (status != DONE) host_fail(w->host, status);
}
