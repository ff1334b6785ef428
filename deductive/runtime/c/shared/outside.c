/* Expected counts, for a forest that has its inside values. The root is used once, and each node shares its
 * count among its edges by their weight. Components are taken from the root down. Inside a cycle the counts
 * go round in ever smaller amounts. */
#include <string.h>

#include "shared/forest.h"

#define OUTSIDE(vertex) (forest->outside.at[vertex])

static edges_t *edges_of(forest_t *forest, int vertex, int wanted) {
    forest->stack.list.count = forest->stack.tails.count = 0;
    forest_incoming(forest, VERTEX(vertex).node, &forest->stack, wanted);
    return &forest->stack;
}

/* Edges of one rule and label mostly come together, and then share an entry. */
static void note_use(forest_t *forest, int64_t node, const edge_t *edge, double count) {
    use_count_t *last = forest->use_counts.count ? &ARRAY_TOP(forest->use_counts) : NULL;
    if (last && last->node == node && last->rule == edge->rule && last->label == edge->label)
        last->count += count;
    else
        ARRAY_PUSH(forest->host, forest->use_counts,
                   (use_count_t){node, count, edge->rule, edge->label, 0, 0});
}

/* Returns whether the amount was worth passing on. */
static bool pass_on(forest_t *forest, int vertex) {
    double due = OUTSIDE(vertex).due;
    if (due <= OUTSIDE(vertex).total * 0x1p-50) return false;
    OUTSIDE(vertex).due = 0;
    OUTSIDE(vertex).total += due;
    const edges_t *edges = edges_of(forest, vertex, BOUNDED);
    for (const edge_t *edge = edges->list.at; edge < edges->list.at + edges->list.count; edge++) {
        double count = forest->count_of_parts ? forest->count_of_parts(forest, vertex, edge)
                                              : due * exp(edge->bound - VERTEX(vertex).score);
        if (count == 0) continue;
        forest->credit(forest, VERTEX(vertex).node, edge, count);
        if (edge->rule >= 0) note_use(forest, VERTEX(vertex).node, edge, count);
        for (int i = 0; i < edge->count; i++)
            OUTSIDE(forest_vertex(forest, edges->tails.at[edge->first + i])).due += count;
    }
    return true;
}

/* The runs from `first` to the last are in order, and no two touch. Add one, and keep that so. */
static void add_run(forest_t *forest, size_t first, run_t run) {
    ARRAY_RESERVE(forest->host, forest->runs, 1);
    run_t *from = forest->runs.at + first, *last = forest->runs.at + forest->runs.count;
    while (from < last && from->end < run.start) from++;
    run_t *to = from;
    for (; to < last && to->start <= run.end; to++) {
        if (to->start < run.start) run.start = to->start;
        if (to->end > run.end) run.end = to->end;
    }
    if (to < last) memmove(from + 1, to, (last - to) * sizeof run);
    *from = run;
    forest->runs.count += 1 - (to - from);
}

static bool widen_extent(forest_t *forest, int vertex) {
    const edges_t *edges = edges_of(forest, vertex, ANY_ORDER);
    size_t first = forest->runs.count;
    if (edges->list.count && edges->list.at[0].rule <= LEAF_RULE) {
        run_t word;
        forest->extent(forest, VERTEX(vertex).node, &word.start, &word.end);
        add_run(forest, first, word);
    }
    for (size_t i = 0; i < edges->tails.count; i++) {
        const outside_t *tail = &OUTSIDE(forest_vertex(forest, edges->tails.at[i]));
        for (int r = 0; r < tail->run_count; r++)
            add_run(forest, first, forest->runs.at[tail->first_run + r]);
    }
    outside_t *own = &OUTSIDE(vertex);
    int count = (int)(forest->runs.count - first);
    const run_t *runs = forest->runs.at;
    if (count == own->run_count &&
        (!count || !memcmp(runs + first, runs + own->first_run, count * sizeof *runs))) {
        forest->runs.count = first;
        return false;
    }
    own->first_run = (int)first;
    own->run_count = count;
    return true;
}

/* Apply `step` to the vertices of each component until it changes none, from the leaves up or from the root
 * down. */
static void settle(forest_t *forest, bool upwards, bool (*step)(forest_t *, int vertex), int least_members) {
    int count = (int)forest->finished.count;
#define NTH(place) forest->finished.at[upwards ? (place) : count - 1 - (place)]
    for (int first = 0, last = 0; first < count; first = last) {
        while (last < count && VERTEX(NTH(last)).component == VERTEX(NTH(first)).component) last++;
        for (int round = 0, changed = true; changed; round++) {
            if (round > MOST_ROUNDS + last - first) host_fail(forest->host, UNSETTLED);
            changed = false;
            for (int place = first; place < last; place++) changed |= step(forest, NTH(place));
            changed &= last - first >= least_members;
        }
    }
    forest->stack.list.count = forest->stack.tails.count = 0;
}

static void outside(forest_t *forest, bool extents) {
    forest->outside.count = forest->use_counts.count = forest->runs.count = 0;
    while (forest->outside.count < forest->vertices.count)
        ARRAY_PUSH(forest->host, forest->outside, (outside_t){0});
    OUTSIDE(forest_vertex(forest, ROOT)).due = 1;
    settle(forest, false, pass_on, 1);
    if (!extents) return;
    settle(forest, true, widen_extent, 2);
    for (use_count_t *use = forest->use_counts.at; use < forest->use_counts.at + forest->use_counts.count;
         use++) {
        const outside_t *own = &OUTSIDE(forest_vertex(forest, use->node));
        use->first_run = own->first_run;
        use->run_count = own->run_count;
    }
}

/* Credits each fact with its expected count. The root's value must be finite and above zero. */
int forest_outside(forest_t *forest, bool extents) { GUARDED(forest->host, outside(forest, extents)); }

/* With the maximum as the sum, a count is the score of the best derivation through a node, less the root's.
 */
static bool pass_best_on(forest_t *forest, int vertex) {
    const double due = OUTSIDE(vertex).due;
    if (due == -INFINITY || (OUTSIDE(vertex).total > -INFINITY && is_tight(OUTSIDE(vertex).total, due)))
        return false;
    OUTSIDE(vertex).total = due;
    const edges_t *edges = edges_of(forest, vertex, BOUNDED);
    for (const edge_t *edge = edges->list.at; edge < edges->list.at + edges->list.count; edge++)
        for (int i = 0; i < edge->count && edge->bound > LOG_OF_ZERO / 2; i++) {
            outside_t *tail = &OUTSIDE(forest_vertex(forest, edges->tails.at[edge->first + i]));
            tail->due = fmax(tail->due, due + edge->bound - VERTEX(vertex).score);
        }
    return true;
}

static void best_outside(forest_t *forest) {
    for (forest->outside.count = 0; forest->outside.count < forest->vertices.count;)
        ARRAY_PUSH(forest->host, forest->outside, (outside_t){-INFINITY, -INFINITY});
    OUTSIDE(forest_vertex(forest, ROOT)).due = 0;
    settle(forest, false, pass_best_on, 2);
}

int forest_best_outside(forest_t *forest) { GUARDED(forest->host, best_outside(forest)); }

void forest_outside_of(const forest_t *forest, int64_t count, const int64_t *nodes, double *scores,
                       double *shares) {
    for (int64_t at = 0; at < count; at++) {
        const int vertex = forest_known_vertex(forest, nodes[at]);
        scores[at] = vertex ? VERTEX(vertex).score : -INFINITY;
        shares[at] = vertex ? OUTSIDE(vertex).total : -INFINITY;
    }
}

const use_count_t *forest_use_counts(const forest_t *forest, int64_t *count) {
    *count = (int64_t)forest->use_counts.count;
    return forest->use_counts.at;
}

const run_t *forest_runs(const forest_t *forest, int64_t *count) {
    *count = (int64_t)forest->runs.count;
    return forest->runs.at;
}
