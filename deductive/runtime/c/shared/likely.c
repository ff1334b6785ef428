/* The part of a forest that a parse is likely to use, given inside values. Counts go from the root down, and
 * a vertex's edges are listed only once its count has reached the threshold. So the work follows the mass. */
#include "shared/forest.h"

#define REACHED(vertex) (forest->reached.at[vertex])

static int reach(forest_t *forest, int64_t node) {
    const int vertex = forest_vertex(forest, node);
    while (forest->reached.count < forest->vertices.count)
        ARRAY_PUSH(forest->host, forest->reached, (reached_t){0});
    return vertex;
}

/* Keep those of the vertex's edges that have a large enough share of its value. Their share among themselves
 * becomes their `score`, or the counts would dwindle on their way down. Their tails are vertices. What lasts
 * has no words and builds no trees, and is left out. */
static void keep_edges(forest_t *forest, int vertex) {
    edges_t *stack = &forest->stack, *kept = &forest->kept;
    const int first = (int)kept->list.count;
    double total = 0, kept_total = 0;
    forest->sifted = 0;
    stack->list.count = stack->tails.count = 0;
    forest_incoming(forest, VERTEX(vertex).node, stack, LIKELY);
    edge_t *const begin = stack->list.at, *const end = begin + stack->list.count;
    for (edge_t *edge = begin; edge < end; edge++) total += edge->score = exp(edge->bound - forest->top);
    total /= 1 - forest->sifted;
    const double least = forest->least_share * total;
    for (const edge_t *edge = begin; edge < end; edge++) kept_total += edge->score >= least ? edge->score : 0;
    for (const edge_t *edge = begin; edge < end; edge++) {
        if (!(edge->score >= least)) continue;
        ARRAY_PUSH(forest->host, kept->list,
                   (edge_t){edge->score / kept_total, 0, edge->rule, edge->label, edge->origin,
                            (int)kept->tails.count, 0, vertex});
        for (int at = edge->first; at < edge->first + edge->count; at++) {
            if (stack->tails.at[at] < ROOT) continue;
            const int tail = reach(forest, stack->tails.at[at]);
            edges_add_tail(forest, kept, tail);
        }
    }
    stack->list.count = stack->tails.count = 0;
    REACHED(vertex).first_edge = first;
    REACHED(vertex).end_edge = (int)kept->list.count;
    REACHED(vertex).kept_share = kept_total ? kept_total / total : 0;
    REACHED(vertex).is_listed = true;
}

static void enter_listed(forest_t *forest, int vertex, int visit) {
    const reached_t *reached = &REACHED(vertex);
    if (!reached->is_listed || reached->visit == visit || reached->first_edge == reached->end_edge) return;
    const edge_t *first = forest->kept.list.at + reached->first_edge,
                 *last = forest->kept.list.at + reached->end_edge - 1;
    REACHED(vertex).visit = visit;
    ARRAY_PUSH(forest->host, forest->frames,
               (frame_t){.vertex = vertex, .tail = first->first, .end = last->first + last->count});
}

/* Put the listed vertices in `pending`, each after its tails, as far as cycles allow. */
static void sort_listed(forest_t *forest, int root, int visit) {
    forest->pending.count = 0;
    enter_listed(forest, root, visit);
    while (forest->frames.count) {
        frame_t *frame = &ARRAY_TOP(forest->frames);
        if (frame->tail < frame->end) {
            enter_listed(forest, (int)forest->kept.tails.at[frame->tail++], visit);
            continue;
        }
        ARRAY_PUSH(forest->host, forest->pending, frame->vertex);
        forest->frames.count--;
    }
}

/* Share what is due to a listed vertex among its tails. One that thereby reaches the threshold joins
 * `users`, to be listed. Returns whether the amount was worth passing on. */
static bool pass_due(forest_t *forest, int vertex) {
    const double due = REACHED(vertex).due, least = forest->least_share;
    if (due <= REACHED(vertex).total * 0x1p-46) return false;
    REACHED(vertex).due = 0;
    REACHED(vertex).total += due;
    for (int number = REACHED(vertex).first_edge; number < REACHED(vertex).end_edge; number++) {
        const edge_t *edge = &forest->kept.list.at[number];
        for (int at = edge->first; at < edge->first + edge->count; at++) {
            reached_t *tail = &REACHED(forest->kept.tails.at[at]);
            const bool was_unlikely = !tail->is_listed && tail->due < least;
            if ((tail->due += due * edge->score) >= least && was_unlikely)
                ARRAY_PUSH(forest->host, forest->users, (int)forest->kept.tails.at[at]);
        }
    }
    return true;
}

static void count_likely(forest_t *forest, int64_t room) {
    const int root = reach(forest, ROOT);
    REACHED(root).due = 1;
    ARRAY_PUSH(forest->host, forest->users, root);
    for (int round = 1, changed = true; changed; round++) {
        if (round > 25 * MOST_ROUNDS) host_fail(forest->host, UNSETTLED);
        if (round % 64 == 0) host_call(forest->host, forest->host->poll);
        for (size_t at = 0; at < forest->users.count; at++) {
            keep_edges(forest, forest->users.at[at]);
            if ((int64_t)forest->kept.list.count > room) host_fail(forest->host, TOO_MANY_ITEMS);
            pass_due(forest, forest->users.at[at]);
        }
        if (forest->users.count) sort_listed(forest, root, round);
        forest->users.count = changed = 0;
        for (size_t at = forest->pending.count; at--;) changed |= pass_due(forest, forest->pending.at[at]);
    }
}

static void find_likely(forest_t *forest, double least, int64_t room, likely_t *likely) {
    edges_t *kept = &forest->kept;
    forest->reached.count = forest->users.count = forest->output_nodes.count = 0;
    kept->list.count = kept->tails.count = 0;
    forest->least_share = least;
    count_likely(forest, room);

    /* The vertices that have a likely edge are numbered afresh, each after its tails, and the rest get -1. */
    double lost = 0, mass = 0;
    for (reached_t *reached = &REACHED(0); reached < &REACHED(forest->reached.count); reached++) {
        reached->number = -1;
        lost += reached->due + reached->total * (1 - reached->kept_share);
        mass += fmin(reached->total, 1);
    }
    edges_t *found = &forest->stack;
    for (const int *vertex = forest->pending.at; vertex < forest->pending.at + forest->pending.count;
         vertex++)
        for (int number = REACHED(*vertex).first_edge; number < REACHED(*vertex).end_edge; number++) {
            edge_t edge = kept->list.at[number];
            if ((edge.bound = edge.score * REACHED(*vertex).total) < least) {
                lost += edge.bound;
                continue;
            }
            if (REACHED(*vertex).number < 0) {
                REACHED(*vertex).number = (int)forest->output_nodes.count;
                ARRAY_PUSH(forest->host, forest->output_nodes, VERTEX(*vertex).node);
            }
            edge.head = REACHED(*vertex).number;
            ARRAY_PUSH(forest->host, found->list, edge);
        }
    for (size_t at = 0; at < kept->tails.count; at++) kept->tails.at[at] = REACHED(kept->tails.at[at]).number;
    *likely = (likely_t){found->list.at,    kept->tails.at,    forest->output_nodes.at,
                         found->list.count, kept->tails.count, forest->output_nodes.count,
                         lost / mass};
    found->list.count = forest->pending.count = 0;
}

/* The edges that a parse uses `least` often or more. They hold until the forest is next used, and it must
 * not be one that lists its derivations. Fails with TOO_MANY_ITEMS if it meets more than `room` edges. */
int forest_likely(forest_t *forest, double least, int64_t room, likely_t *likely) {
    GUARDED(forest->host, find_likely(forest, least, room, likely));
}
