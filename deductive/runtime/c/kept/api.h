/* What Python sees of the forests that are kept, to be weighed again. */
#pragma once
#include "agenda/api.h"

typedef struct kept kept_t;

/* The first inference that had a factor: its consequent, and its `origin` in the chart. */
typedef struct {
    int node, origin;
} example_t;

/* `examples` are of the factors that the latest chart added. The pointer holds until the next is kept. */
typedef struct {
    const example_t *examples;
    int64_t example_count, node_count, edge_count;
} addition_t;

/* A factor's weights: `rows` rows of `columns`, from `start` on and `stride` apart. A row is for a part of
 * the consequent. A column is for a part of each antecedent, of which the last changes fastest. */
typedef struct {
    int64_t start, stride, rows, columns;
} block_t;

/* Without `blocks`, a factor has one weight, which is given as its log. With them, each node has a row of
 * `pitch` in `inside`, `posteriors` and `due`. Each input reuses the rows of the one before, unless there are
 * `factors`, which then get one of each node's. */
typedef struct {
    const double *weights;
    double *counts, *log_values, *inside, *posteriors, *due;
    const block_t *blocks;
    int *factors;
    int pitch;
} weighing_t;

kept_t *kept_new(void);
void kept_free(kept_t *kept);
int kept_add(kept_t *kept, forest_t *forest, const chart_t *chart, int grammar, addition_t *addition);
bool kept_fits(const kept_t *kept, const block_t *blocks);
int kept_weigh(host_t *host, const kept_t *kept, const weighing_t *weighing, int first, int last);
