/* The forests of many inputs, without their charts. An edge keeps no weight of the grammar's, only the number
 * of its factor: a rule, with the facts of the grammar that it used. */
#pragma once
#include "kept/api.h"
#include "shared/forest.h"
#include "shared/store.h"

enum { NO_FACTOR = -1 };

/* `score` is that of the input's own facts, such as its words. */
typedef struct {
    double score;
    int factor, first_tail;
} kept_edge_t;

/* An input's nodes begin at its entry in `inputs`, and a node's edges at its entry in `nodes`. Each list has
 * one entry more, at which the last ends. Tails count from their input's first node, which is its root. */
struct kept {
    ARRAY(int) inputs, nodes, tails;
    ARRAY(kept_edge_t) edges;
    ARRAY(example_t) examples;
    store_t factors;
};

static inline int tail_count(const kept_edge_t *edge) { return edge[1].first_tail - edge->first_tail; }
