/* A forest: nodes whose incoming edges can be listed. The chart of each schedule is one.
 * Scores are logs of weights. Facts are no nodes here, save words: their weight is in the edge's score. */
#pragma once
#include "shared/heap.h"

#define LOG_OF_ZERO -1e30
/* The node above the goal items. */
enum { ROOT = -1 };
/* Edges that stand for no rule: one that passes its children on, and a word, with its terminal as the label.
 */
enum { PASS_RULE = -1, LEAF_RULE = -2 };
/* The rule of a word says where it starts. */
static inline int leaf_rule(int start) { return start > 0 ? LEAF_RULE - start : LEAF_RULE; }

typedef struct {
    ARRAY(edge_t) list;
    ARRAY(int64_t) tails;
} edges_t;

/* What the algorithms know of a node that they have met. Vertex 0 is unused. */
typedef struct {
    int64_t node;
    double score;
    int low, count, component, best, failed, candidates;
    bool open;
} vertex_t;

/* A vertex whose edges are being gone through. They start at `start` in the stack of edges. */
typedef struct {
    int vertex, start, tails, edge, tail, end;
} frame_t;

/* An edge with a derivation for each tail. `next` is the next best of its vertex, and `written` its number
 * for Python. */
typedef struct {
    double score;
    edge_t edge;
    int advanced, next, written;
} derivation_t;
/* A derivation not yet made: `derivation` with the next best at `place` or, if that is 0, edge `place` of
 * `kept`. */
typedef struct {
    int derivation, place;
} candidate_t;

/* How edges are wanted: with or without their bounds, maybe without those that are unlikely, in the order
 * that breaks ties, and maybe only those in that order that come near the best before them. */
enum { ANY_ORDER, BOUNDED, LIKELY, TIE_ORDER, NEAR_BEST };

/* What the outside pass knows of a vertex: the count that it has still to pass on, and the words below it,
 * which are `run_count` of the forest's `runs`. */
typedef struct {
    double due, total;
    int first_run, run_count;
} outside_t;

/* What the search for likely edges knows of a vertex: the count that it has still to pass on, the count that
 * it has passed on, and which of the `kept` edges are its own, with their share of its value. */
typedef struct {
    double due, total, kept_share;
    int first_edge, end_edge, visit, number;
    bool is_listed;
} reached_t;

struct forest {
    host_t *host;
    /* Offers each of the node's edges to `into`. */
    void (*incoming)(forest_t *, int64_t node, edges_t *into);
    /* Adds to the count of each fact that the edge uses. */
    void (*credit)(forest_t *, int64_t node, const edge_t *edge, double amount);
    /* Where a leaf's word starts and ends. */
    void (*extent)(forest_t *, int64_t node, int *start, int *end);
    void (*clear)(forest_t *);
    lasting_t lasting;
    /* Only where each item is split into parts: the score of a vertex with these edges, and the count of an
     * edge. Its vertex's edges are counted in order. */
    double (*total_of_parts)(forest_t *, const edge_t *begin, const edge_t *end);
    double (*count_of_parts)(forest_t *, int vertex, const edge_t *edge);

    /* The listing that is under way: how it is wanted, how many edges were offered, and their best bound. */
    int wanted, offered;
    double top;
    /* If only LIKELY edges are wanted: the share that makes one so, and that of those which were left out. */
    double least_share, sifted;
    /* Even nodes below 8 * direct_count lie 8 apart or more, and find their vertex here with no hash. */
    int *direct;
    int64_t direct_count, hashed;

    ARRAY(vertex_t) vertices;
    int *slots;
    size_t slot_count;
    edges_t stack, kept;
    ARRAY(frame_t) frames;
    ARRAY(int) pending, finished, children, output, output_origins, users;
    heap_t queue;
    ARRAY(int64_t) output_nodes;
    ARRAY(outside_t) outside;
    ARRAY(reached_t) reached;
    ARRAY(use_count_t) use_counts;
    ARRAY(run_t) runs;
    ARRAY(uint32_t) digits;
    ARRAY(derivation_t) derivations;
    ARRAY(candidate_t) candidates;
    ARRAY(heap_t) heaps;
    int epoch, written, latest;
};

int forest_vertex(forest_t *forest, int64_t node);
int forest_known_vertex(const forest_t *forest, int64_t node);
double forest_stored_score(forest_t *forest, int64_t node);
void forest_incoming(forest_t *forest, int64_t node, edges_t *into, int wanted);
void forest_enter(forest_t *forest, int vertex, int wanted);

#define VERTEX(number) (forest->vertices.at[number])

/* Whether the edge was taken. If so, its tails are to be added next. */
static inline bool edges_offer(forest_t *forest, edges_t *edges, int rule, int label, int origin,
                               double score, double bound) {
    int ordinal = forest->offered++;
    if (bound > forest->top) forest->top = bound;
    if (forest->wanted == NEAR_BEST && !is_tight(bound, forest->top)) return false;
    ARRAY_PUSH(forest->host, edges->list,
               (edge_t){score, bound, rule, label, origin, (int)edges->tails.count, 0, 0, ordinal});
    return true;
}

static inline void edges_add_tail(forest_t *forest, edges_t *edges, int64_t node) {
    ARRAY_PUSH(forest->host, edges->tails, node);
    ARRAY_TOP(edges->list).count++;
}

/* A node of the grammar's forest as one of ours, and the other way round. */
static inline int64_t lasting_node(int64_t node) { return ROOT - 1 - node; }

/* Give the latest edge the lasting items of this ground rule as tails. `score` is the edge's, but for that
 * rule. */
static inline void edges_add_lasting(forest_t *forest, edges_t *edges, int64_t rule, double score) {
    const lasting_t *lasting = &forest->lasting;
    if (lasting->width) ARRAY_TOP(edges->list).score = score + lasting->scores[rule];
    for (int64_t at = rule * lasting->width; at < (rule + 1) * lasting->width; at++)
        if (lasting->items[at]) edges_add_tail(forest, edges, lasting_node(lasting->items[at]));
}
