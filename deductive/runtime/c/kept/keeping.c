/* Copy what lies below a chart's goal. */
#include <stdlib.h>

#include "agenda/chart.h"
#include "kept/kept.h"

kept_t *kept_new(void) {
    kept_t *kept = calloc(1, sizeof *kept);
    if (kept && store_open(&kept->factors, 1)) return kept;
    free(kept);
    return NULL;
}

void kept_free(kept_t *kept) {
    store_clear(&kept->factors);
    void *arrays[] = {kept->inputs.at, kept->nodes.at,    kept->tails.at,
                      kept->edges.at,  kept->examples.at, kept};
    for (size_t i = 0; i < sizeof arrays / sizeof *arrays; i++) free(arrays[i]);
}

/* The number of a factor, which is new if its key is. */
static int factor_of(kept_t *kept, host_t *host, int width, const int *key, example_t example) {
    store_t *factors = &kept->factors;
    const int count = (int)factors->sets->count;
    int *number = store_payload(factors, store_intern(host, factors, RECORD_TAG(0, width), key, 1));
    if ((int)factors->sets->count == count) return *number;
    ARRAY_PUSH(host, kept->examples, example);
    return *number = count;
}

/* The forest numbers the nodes as they are met, from 1. */
static void add_tail(kept_t *kept, forest_t *forest, int node) {
    const int vertex = forest_vertex(forest, node);
    ARRAY_PUSH(forest->host, kept->tails, vertex - 1);
}

static void add_inference(kept_t *kept, forest_t *forest, const chart_t *chart, int grammar, example_t at) {
    const int *inference = chart->stores[at.node & 1]->edges.at + at.origin;
    kept_edge_t edge = {.first_tail = (int)kept->tails.count};
    int key[2 + 32] = {grammar, inference[1] / 32}, width = 2;
    for (const int *antecedent = inference + 3; antecedent < inference + 3 + inference[1] % 32;
         antecedent++) {
        const node_t *state = node_state(chart, *antecedent);
        if (state->edge >= 0)
            add_tail(kept, forest, *antecedent);
        else if ((*antecedent & 1) == GRAMMAR)
            key[width++] = *antecedent;
        else
            edge.score += node_score(state);
    }
    edge.factor = factor_of(kept, forest->host, width, key, at);
    ARRAY_PUSH(forest->host, kept->edges, edge);
}

static void add_forest(kept_t *kept, forest_t *forest, const chart_t *chart, int grammar, addition_t *added) {
    host_t *host = forest->host;
    if (kept->inputs.count)
        kept->nodes.count--, kept->edges.count--;
    else
        ARRAY_PUSH(host, kept->inputs, 0);
    const size_t nodes = kept->nodes.count, edges = kept->edges.count;
    kept->examples.count = 0;
    forest_vertex(forest, ROOT);
    ARRAY_PUSH(host, kept->nodes, (int)edges);
    for (size_t goal = 0; goal < chart->goals.count; goal++) {
        ARRAY_PUSH(host, kept->edges, (kept_edge_t){0, NO_FACTOR, (int)kept->tails.count});
        add_tail(kept, forest, chart->goals.at[goal]);
    }
    for (size_t vertex = 2; vertex < forest->vertices.count; vertex++) {
        const int node = (int)VERTEX(vertex).node, *inferences = chart->stores[node & 1]->edges.at;
        ARRAY_PUSH(host, kept->nodes, (int)kept->edges.count);
        for (int origin = node_state(chart, node)->edge; origin > 0; origin = inferences[origin])
            add_inference(kept, forest, chart, grammar, (example_t){node, origin});
    }
    *added = (addition_t){kept->examples.at, (int64_t)kept->examples.count,
                          (int64_t)(kept->nodes.count - nodes), (int64_t)(kept->edges.count - edges)};
    ARRAY_PUSH(host, kept->inputs, (int)kept->nodes.count);
    ARRAY_PUSH(host, kept->nodes, (int)kept->edges.count);
    ARRAY_PUSH(host, kept->edges, (kept_edge_t){.first_tail = (int)kept->tails.count});
}

/* `forest` is a new one of the chart. Charts that build on one chart of the grammar give the same `grammar`.
 * After a failure, what is kept can only be freed. */
int kept_add(kept_t *kept, forest_t *forest, const chart_t *chart, int grammar, addition_t *addition) {
    GUARDED(forest->host, add_forest(kept, forest, chart, grammar, addition));
}
