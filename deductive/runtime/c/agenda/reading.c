/* A finished chart, for Python and as a forest. */
#include <stdlib.h>

#include "agenda/chart.h"
#include "shared/forest.h"

void chart_view(const chart_t *chart, view_t *view) {
    const store_t *own = &chart->own;
    *view = (view_t){own->words.at,
                     own->edges.at,
                     chart->items.at,
                     chart->popped.at,
                     chart->goals.at,
                     chart->facts.at,
                     own->words.count,
                     chart->items.count,
                     chart->popped.count,
                     chart->goals.count,
                     chart->facts.count,
                     chart->inferences,
                     chart->stops && !is_tight(chart->least_merit, chart->best_goal)};
}

/* The items of a relation, or its goal items, without the first few. `nodes` has room for all. Returns how
 * many there are. */
int64_t chart_select(const chart_t *chart, int relation, bool goals, int64_t since, int64_t *nodes) {
    const int *among = goals ? chart->goals.at : chart->items.at;
    int64_t count = 0;
    for (size_t i = (size_t)since; i < (goals ? chart->goals.count : chart->items.count); i++)
        if (TAG_NUMBER(node_record(chart, among[i])[0]) == relation) nodes[count++] = among[i];
    return count;
}

void chart_column(const chart_t *chart, int column, int64_t count, const int64_t *nodes, int *codes) {
    for (int64_t i = 0; i < count; i++) codes[i] = field(chart, (int)nodes[i], column);
}

/* Under KEEP_BEST, an item's score is its value. */
void chart_scores(const chart_t *chart, int64_t count, const int64_t *nodes, double *scores) {
    for (int64_t i = 0; i < count; i++) scores[i] = node_score(node_state(chart, (int)nodes[i]));
}

/* Every inference as a row of `width`: consequent, rule, label, antecedents. The rest of a row is left as it
 * is. */
void chart_export(const chart_t *chart, int width, int *rows) {
    const int *edges = chart->own.edges.at;
    for (size_t i = 0; i < chart->items.count; i++)
        for (int edge = node_state(chart, chart->items.at[i])->edge; edge;
             edge = edges[edge], rows += width) {
            rows[0] = chart->items.at[i], rows[1] = edges[edge + 1] / 32;
            for (int j = 0; j <= edges[edge + 1] % 32; j++) rows[2 + j] = edges[edge + 2 + j];
        }
}

/* An edge to be sorted. qsort has no other way to see the chart. */
typedef struct {
    const struct chart_forest *forest;
    const int *edge;
} sorted_t;

typedef struct chart_forest {
    forest_t forest;
    const chart_t *chart;
    int grammar_objects, grammar_cells;
    ARRAY(sorted_t) order;
    ARRAY(entry_t) roots;
    double *counts[2];
} chart_forest_t;

/* Codes given out after the grammar was read depend on earlier sentences, so ties must not be broken by them.
 */
static int tie_key(const chart_forest_t *self, int value, bool numbers) {
    if (value < FIRST_OBJECT) return numbers ? value : 0;
    return numbers || value >= (value < FIRST_CELL ? self->grammar_objects : self->grammar_cells) ? 0 : value;
}

/* The order of `_tie_key` in forest/hypergraph.py: by rule, the antecedents' symbols, their numbers, and age.
 */
static int compare_edges(const void *one, const void *other) {
    const chart_forest_t *self = ((const sorted_t *)one)->forest;
    const int *a = ((const sorted_t *)one)->edge, *b = ((const sorted_t *)other)->edge;
    if (a[1] != b[1]) return a[1] < b[1] ? -1 : 1;
    for (int numbers = 0; numbers < 2; numbers++)
        for (int i = 0; i < a[1] % 32; i++) {
            const int *x = node_record(self->chart, a[3 + i]), *y = node_record(self->chart, b[3 + i]);
            for (int column = 1; column <= TAG_WIDTH(x[0]); column++) {
                int left = tie_key(self, x[column], numbers), right = tie_key(self, y[column], numbers);
                if (left != right) return left < right ? -1 : 1;
            }
        }
    return a < b ? -1 : a > b;
}

static double tail_value(forest_t *forest, int node) {
    return forest->wanted == ANY_ORDER ? 0 : forest_stored_score(forest, node);
}

static void offer_inference(forest_t *forest, edges_t *into, const int *edges, const int *edge) {
    const chart_t *chart = ((chart_forest_t *)forest)->chart;
    int tails[32], count = 0;
    double score = 0;
    for (int i = 0; i < edge[1] % 32; i++) {
        const node_t *antecedent = node_state(chart, edge[3 + i]);
        if (antecedent->edge == FACT_EDGE)
            score += node_score(antecedent);
        else
            tails[count++] = edge[3 + i];
    }
    double bound = score;
    for (int i = 0; i < count; i++) bound += tail_value(forest, tails[i]);
    if (!edges_offer(forest, into, edge[1] / 32, edge[2], (int)(edge - edges), score, bound)) return;
    for (int i = 0; i < count; i++) edges_add_tail(forest, into, tails[i]);
}

static void chart_incoming(forest_t *forest, int64_t node, edges_t *into) {
    chart_forest_t *self = (chart_forest_t *)forest;
    const chart_t *chart = self->chart;
    if (node == ROOT) {
        for (const entry_t *root = self->roots.at; root < self->roots.at + self->roots.count; root++)
            if (edges_offer(forest, into, PASS_RULE, 0, 0, root->priority,
                            root->priority + tail_value(forest, root->subject)))
                edges_add_tail(forest, into, root->subject);
        for (size_t i = 0; i < chart->goals.count && !self->roots.count; i++)
            if (edges_offer(forest, into, PASS_RULE, 0, 0, 0, tail_value(forest, chart->goals.at[i])))
                edges_add_tail(forest, into, chart->goals.at[i]);
        return;
    }
    const node_t *state = node_state(chart, (int)node);
    if (state->edge == LEAF_EDGE)
        edges_offer(forest, into, leaf_rule(field(chart, (int)node, 1)), field(chart, (int)node, 0), 0,
                    node_score(state), node_score(state));
    const int *edges = chart->stores[node & 1]->edges.at;
    self->order.count = 0;
    for (int edge = state->edge; edge > 0; edge = edges[edge])
        ARRAY_PUSH(forest->host, self->order, (sorted_t){self, edges + edge});
    if (forest->wanted >= TIE_ORDER && self->order.count > 1)
        qsort(self->order.at, self->order.count, sizeof(sorted_t), compare_edges);
    for (size_t i = 0; i < self->order.count; i++)
        offer_inference(forest, into, edges, self->order.at[i].edge);
}

static void chart_credit(forest_t *forest, int64_t node, const edge_t *edge, double amount) {
    chart_forest_t *self = (chart_forest_t *)forest;
    if (edge->rule <= LEAF_RULE) self->counts[node & 1][node_state(self->chart, (int)node)->mark] += amount;
    if (edge->rule < 0) return;
    const int *stored = self->chart->stores[node & 1]->edges.at + edge->origin;
    for (int i = 0; i < stored[1] % 32; i++) {
        const node_t *antecedent = node_state(self->chart, stored[3 + i]);
        if (antecedent->edge == FACT_EDGE) self->counts[stored[3 + i] & 1][antecedent->mark] += amount;
    }
}

static void chart_extent(forest_t *forest, int64_t node, int *start, int *end) {
    *start = field(((chart_forest_t *)forest)->chart, (int)node, 1);
    *end = field(((chart_forest_t *)forest)->chart, (int)node, 2);
}

static void chart_forest_clear(forest_t *forest) {
    free(((chart_forest_t *)forest)->order.at);
    free(((chart_forest_t *)forest)->roots.at);
}

forest_t *chart_forest(const chart_t *chart, int grammar_objects, int grammar_cells) {
    chart_forest_t *self = calloc(1, sizeof *self);
    if (!self) return NULL;
    *self = (chart_forest_t){{chart->host, chart_incoming, chart_credit, chart_extent, chart_forest_clear},
                             chart,
                             grammar_objects,
                             grammar_cells};
    /* With few inferences for each item, few of the items lie below the goal, and a hash table is smaller. */
    int64_t slots = (int64_t)chart->own.words.count / 4 + 1;
    if (chart->keep == KEEP_ALL &&
        (self->forest.direct = host_large_pages(calloc(slots, sizeof(int)), slots * sizeof(int))))
        self->forest.direct_count = slots;
    return &self->forest;
}

/* Put these nodes under the root in place of the goal items, each by an edge of its own score. */
int chart_root_at(forest_t *forest, int count, const int *nodes, const double *scores) {
    chart_forest_t *self = (chart_forest_t *)forest;
    GUARDED(forest->host, for (int i = 0; i < count; i++)
                              ARRAY_PUSH(forest->host, self->roots, (entry_t){scores[i], i, nodes[i]}));
}

/* Each array has a place for each fact of its chart, and must be given before any is credited. */
void chart_count_into(forest_t *forest, double *sentence_counts, double *grammar_counts) {
    ((chart_forest_t *)forest)->counts[SENTENCE] = sentence_counts;
    ((chart_forest_t *)forest)->counts[GRAMMAR] = grammar_counts;
}
