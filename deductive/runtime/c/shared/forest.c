#include "shared/forest.h"

#include <stdlib.h>

static int *hashed_slot(const forest_t *forest, int64_t node) {
    for (size_t at = (uint64_t)node * 0x9e3779b97f4a7c15u >> 32;; at++) {
        int *slot = &forest->slots[at & (forest->slot_count - 1)];
        if (!*slot || VERTEX(*slot).node == node) return slot;
    }
}

static bool is_direct(const forest_t *forest, int64_t node) {
    return !(node & 1) && node >= 0 && node / 8 < forest->direct_count;
}

/* This cannot fail, since it makes no room. */
int forest_known_vertex(const forest_t *forest, int64_t node) {
    return is_direct(forest, node) ? forest->direct[node / 8] : *hashed_slot(forest, node);
}

static int *vertex_slot(forest_t *forest, int64_t node) {
    if (is_direct(forest, node)) return &forest->direct[node / 8];
    if (2 * (size_t)forest->hashed >= forest->slot_count) {
        size_t before = forest->slot_count, count = before ? 4 * before : 512;
        int *old = forest->slots, *slots = calloc(count, sizeof *slots);
        if (!slots) host_fail(forest->host, TOO_MUCH_MEMORY);
        forest->slots = slots;
        forest->slot_count = count;
        for (size_t at = 0; at < before; at++)
            if (old[at]) *hashed_slot(forest, VERTEX(old[at]).node) = old[at];
        free(old);
    }
    int *slot = hashed_slot(forest, node);
    forest->hashed += !*slot;
    return slot;
}

int forest_vertex(forest_t *forest, int64_t node) {
    int *slot = vertex_slot(forest, node);
    if (!*slot) {
        if (!forest->vertices.count) ARRAY_PUSH(forest->host, forest->vertices, (vertex_t){0});
        ARRAY_PUSH(forest->host, forest->vertices, (vertex_t){.node = node});
        *slot = (int)forest->vertices.count - 1;
    }
    return *slot;
}

double forest_stored_score(forest_t *forest, int64_t node) {
    int vertex = forest_vertex(forest, node);
    return VERTEX(vertex).score;
}

void forest_attach(forest_t *forest, const lasting_t *lasting) { forest->lasting = *lasting; }

/* What lasts has no words and builds no trees, so its edges only pass their tails on. */
static void lasting_incoming(forest_t *forest, int64_t node, edges_t *into) {
    forest_t *grammar = forest->lasting.forest;
    const size_t edges = into->list.count, tails = into->tails.count;
    host_t *const own = grammar->host;
    grammar->host = forest->host, grammar->wanted = forest->wanted, grammar->offered = 0,
    grammar->top = -INFINITY;
    grammar->incoming(grammar, lasting_node(node), into);
    grammar->host = own, forest->offered = grammar->offered, forest->top = grammar->top;
    for (size_t at = edges; at < into->list.count; at++)
        into->list.at[at].rule = PASS_RULE, into->list.at[at].origin = -1;
    for (size_t at = tails; at < into->tails.count; at++)
        into->tails.at[at] = lasting_node(into->tails.at[at]);
}

void forest_incoming(forest_t *forest, int64_t node, edges_t *into, int wanted) {
    if (host_due(forest->host)) host_call(forest->host, forest->host->poll);
    forest->wanted = wanted;
    forest->offered = 0;
    forest->top = -INFINITY;
    (node < ROOT ? lasting_incoming : forest->incoming)(forest, node, into);
    if (forest->offered > 256) forest->host->ticks |= 0xff; /* a heavy node counts for more */
}

/* Push a frame for the vertex, and its edges. */
void forest_enter(forest_t *forest, int vertex, int wanted) {
    edges_t *stack = &forest->stack;
    frame_t frame = {.vertex = vertex,
                     .start = (int)stack->list.count,
                     .tails = (int)stack->tails.count,
                     .edge = (int)stack->list.count};
    forest_incoming(forest, VERTEX(vertex).node, stack, wanted);
    frame.end = (int)stack->list.count;
    for (int edge = frame.start; edge < frame.end; edge++) stack->list.at[edge].head = vertex;
    VERTEX(vertex).open = true;
    ARRAY_PUSH(forest->host, forest->frames, frame);
}

static void list_edges(forest_t *forest, int64_t node, listing_t *listing) {
    edges_t *stack = &forest->stack;
    stack->list.count = stack->tails.count = 0;
    forest_incoming(forest, node, stack, TIE_ORDER);
    *listing = (listing_t){stack->list.at, stack->tails.at, stack->list.count};
    stack->list.count = stack->tails.count = 0;
}

/* A node's edges. They hold until the forest is next used. */
int forest_list(forest_t *forest, int64_t node, listing_t *listing) {
    GUARDED(forest->host, list_edges(forest, node, listing));
}

/* Of the edges that were just listed. */
static void find_shares(const forest_t *forest, edge_t *first, edge_t *end) {
    double total = 0;
    for (edge_t *edge = first; edge < end; edge++) {
        edge->score = edge->bound - forest->top;
        edge->bound = total += exp(edge->score);
    }
    for (edge_t *edge = first; edge < end; edge++) edge->score -= log(total);
}

static void list_shares(forest_t *forest, int64_t node, listing_t *listing) {
    list_edges(forest, node, listing);
    find_shares(forest, forest->stack.list.at, forest->stack.list.at + listing->count);
}

/* The same, for sampling: each `score` is the log of the edge's share, and the bounds are a running sum of
 * shares. */
int forest_shares(forest_t *forest, int64_t node, listing_t *listing) {
    GUARDED(forest->host, list_shares(forest, node, listing));
}

/* From 0 up to 1, by SplitMix64 (Steele, Lea and Flood 2014). */
static double uniform(uint64_t *state) {
    uint64_t bits = *state += 0x9e3779b97f4a7c15u;
    bits = (bits ^ bits >> 30) * 0xbf58476d1ce4e5b9u;
    bits = (bits ^ bits >> 27) * 0x94d049bb133111ebu;
    return (double)((bits ^ bits >> 31) >> 11) * 0x1p-53;
}

/* A vertex's edges are listed once for all samples: `count` of those that are kept, from `low` on. */
static const edge_t *choose_edge(forest_t *forest, int64_t node, double quantile) {
    edges_t *kept = &forest->kept;
    int vertex = forest_vertex(forest, node);
    if (!VERTEX(vertex).count) {
        int low = (int)kept->list.count;
        forest_incoming(forest, node, kept, TIE_ORDER);
        find_shares(forest, kept->list.at + low, kept->list.at + kept->list.count);
        VERTEX(vertex).low = low;
        VERTEX(vertex).count = (int)kept->list.count - low;
    }
    const edge_t *first = kept->list.at + VERTEX(vertex).low, *last = first + VERTEX(vertex).count - 1;
    for (double share = quantile * last->bound; first < last;) {
        const edge_t *middle = first + (last - first) / 2;
        if (middle->bound > share)
            last = middle;
        else
            first = middle + 1;
    }
    return first;
}

static void credit_sample(forest_t *forest, uint64_t seed) {
    forest->output_nodes.count = 0;
    ARRAY_PUSH(forest->host, forest->output_nodes, ROOT);
    while (forest->output_nodes.count) {
        if (host_due(forest->host)) host_call(forest->host, forest->host->poll);
        int64_t node = forest->output_nodes.at[--forest->output_nodes.count];
        const edge_t *edge = choose_edge(forest, node, uniform(&seed));
        forest->credit(forest, node, edge, 1);
        for (int tail = 0; tail < edge->count; tail++)
            ARRAY_PUSH(forest->host, forest->output_nodes, forest->kept.tails.at[edge->first + tail]);
    }
}

/* Count the facts of a derivation that is drawn by its weight. The forest has one, and serves nothing else.
 */
int forest_credit_sample(forest_t *forest, int64_t seed) {
    GUARDED(forest->host, credit_sample(forest, (uint64_t)seed));
}

void forest_free(forest_t *forest) {
    if (forest->clear) forest->clear(forest);
    for (size_t i = 0; i < forest->heaps.count; i++) free(forest->heaps.at[i].at);
    void *blocks[] = {forest->vertices.at,
                      forest->slots,
                      forest->direct,
                      forest->stack.list.at,
                      forest->stack.tails.at,
                      forest->kept.list.at,
                      forest->kept.tails.at,
                      forest->frames.at,
                      forest->pending.at,
                      forest->finished.at,
                      forest->children.at,
                      forest->output.at,
                      forest->output_nodes.at,
                      forest->output_origins.at,
                      forest->users.at,
                      forest->queue.at,
                      forest->outside.at,
                      forest->use_counts.at,
                      forest->runs.at,
                      forest->digits.at,
                      forest->derivations.at,
                      forest->candidates.at,
                      forest->heaps.at,
                      forest->reached.at,
                      forest};
    for (size_t i = 0; i < sizeof blocks / sizeof *blocks; i++) free(blocks[i]);
}
