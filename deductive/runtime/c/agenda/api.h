/* What Python sees of the agenda. */
#pragma once
#include "shared/host.h"

typedef struct chart chart_t;
typedef struct rules rules_t;
/* BY_CELLS is breadth first, and asks the host to release more items whenever the agenda is empty. */
enum { BY_CELLS = -1, BREADTH_FIRST, DEPTH_FIRST, BEST_FIRST, BY_PRIORITY };
/* Which inferences a chart stores. KEEP_BEST needs BEST_FIRST, and fails if an item improves after its pop.
 */
enum { KEEP_ALL, KEEP_BEST, KEEP_NONE };
enum { FACT_EDGE = -1, LEAF_EDGE = -2 };

/* What follows a node's columns in its record. An item's `edge` is its latest inference: the offset in
 * `edges` of [the one before, 32 * rule + antecedent count, label, antecedents...]. An item's `mark` says
 * that it was popped. A fact's is its number, under which Python has its weight. The halves of `score` are a
 * double. */
typedef struct {
    int edge, mark;
    int score[2];
} node_t;

/* The pointers hold until the chart next grows. A search `was_misled` if an estimate was not optimistic. */
typedef struct {
    const int *words, *edges, *items, *popped, *goals, *facts;
    int64_t word_count, item_count, popped_count, goal_count, fact_count, inferences;
    bool was_misled;
} view_t;

const rules_t *agenda_rules(void);
chart_t *chart_new(host_t *host, const rules_t *rules, const int *constants, store_t *cells, chart_t *base);
void chart_free(chart_t *chart);
int chart_add_facts(chart_t *chart, int relation, int width, bool leaves, int count, const int *rows,
                    const double *scores);
int chart_run(chart_t *chart, int policy, bool first, int keep);
int chart_estimates(chart_t *chart, int64_t count, const int64_t *nodes, double *scores);
int chart_release(chart_t *chart, int relation, int64_t count, const int64_t *nodes);
void chart_view(const chart_t *chart, view_t *view);
int64_t chart_select(const chart_t *chart, int relation, bool goals, int64_t since, int64_t *nodes);
void chart_column(const chart_t *chart, int column, int64_t count, const int64_t *nodes, int *codes);
void chart_scores(const chart_t *chart, int64_t count, const int64_t *nodes, double *scores);
void chart_export(const chart_t *chart, int width, int *rows);
forest_t *chart_forest(const chart_t *chart, int grammar_objects, int grammar_cells);
int chart_root_at(forest_t *forest, int count, const int *nodes, const double *scores);
void chart_count_into(forest_t *forest, double *sentence_counts, double *grammar_counts);
