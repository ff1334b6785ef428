/* The values of the nodes below one, component by component (Tarjan), so that a cycle off every parse is
 * never seen. */
#include <limits.h>
#include <math.h>

#include "shared/counts.h"

/* By now the tails on the stack are vertices. */
static double edge_score(const forest_t *forest, const edge_t *edge) {
    double score = edge->score;
    for (int i = 0; i < edge->count; i++) score += VERTEX(forest->stack.tails.at[edge->first + i]).score;
    return score;
}

static double total(forest_t *forest, int mode, const edge_t *begin, const edge_t *end) {
    if (forest->total_of_parts) return forest->total_of_parts(forest, begin, end);
    double top = -INFINITY, sum = 0;
    for (const edge_t *edge = begin; edge < end; edge++) {
        double score = edge_score(forest, edge);
        if (score > top) top = score;
    }
    if (mode == MAXIMUM || end - begin == 1 || top < LOG_OF_ZERO / 2) return top;
    for (const edge_t *edge = begin; edge < end; edge++) sum += exp(edge_score(forest, edge) - top);
    return top + log(sum);
}

/* One Gauss-Seidel round over a component, whose edges are the top of the stack, deepest vertex first.
 * Returns the greatest rise of a score, relative to its size. */
static double improve(forest_t *forest, int mode, size_t first_edge) {
    double rise = 0;
    const edge_t *first = forest->stack.list.at + first_edge,
                 *end = forest->stack.list.at + forest->stack.list.count;
    for (const edge_t *begin; end > first; end = begin) {
        for (begin = end - 1; begin > first && begin[-1].head == begin->head;) begin--;
        double score = total(forest, mode, begin, end), *old = &VERTEX(begin->head).score;
        if (score > 1e15) host_fail(forest->host, UNSETTLED); /* it is doubling, on its way to infinity */
        if (score <= *old) continue;
        double step = (score - *old) / (1 + fabs(score));
        if (step > rise) rise = step;
        *old = score;
    }
    return rise;
}

static void raise_head(forest_t *forest, const edge_t *edge) {
    double score = edge_score(forest, edge);
    if (!VERTEX(edge->head).open || score <= VERTEX(edge->head).score) return;
    VERTEX(edge->head).score = score;
    heap_push(forest->host, &forest->queue, (entry_t){score, 0, edge->head});
}

/* Knuth's order: the best open vertex is closed, and tries the edges that it is a tail of. That is exact
 * unless an edge gains weight. `users` begins with the start of a chain for each member, and a link of a
 * chain is an edge and the next link. */
static void improve_best_first(forest_t *forest, size_t first_edge, size_t members) {
    const edges_t *stack = &forest->stack;
    size_t before = forest->pending.count - members + 1;
    forest->users.count = 0;
    for (size_t i = 0; i < members; i++) {
        int member = forest->pending.at[before - 1 + i];
        ARRAY_PUSH(forest->host, forest->users, 0);
        heap_push(forest->host, &forest->queue, (entry_t){VERTEX(member).score, 0, member});
    }
    for (size_t e = first_edge; e < stack->list.count; e++) {
        raise_head(forest, &stack->list.at[e]);
        for (int i = 0; i < stack->list.at[e].count; i++) {
            const vertex_t *tail = &VERTEX(stack->tails.at[stack->list.at[e].first + i]);
            if (!tail->open) continue;
            int next = forest->users.at[tail->count - before];
            forest->users.at[tail->count - before] = (int)forest->users.count;
            ARRAY_PUSH(forest->host, forest->users, (int)e);
            ARRAY_PUSH(forest->host, forest->users, next);
        }
    }
    while (forest->queue.count) {
        vertex_t *best = &VERTEX(heap_pop(&forest->queue).subject);
        if (!best->open) continue;
        best->open = false;
        for (int link = forest->users.at[best->count - before]; link; link = forest->users.at[link + 1])
            raise_head(forest, &stack->list.at[forest->users.at[link]]);
    }
}

/* A sum is given up as soon as its rate shows that it will not settle in time. */
static void settle_cycle(forest_t *forest, int mode, size_t first_edge, size_t members) {
    size_t most = members + (mode == SUM ? MOST_ROUNDS : 3);
    double settled = mode == SUM ? 4e-15 : 1e-14, earlier = INFINITY, rise;
    for (size_t round = 1; (rise = improve(forest, mode, first_edge)) > settled; round++) {
        if (round > most) host_fail(forest->host, UNSETTLED);
        if (mode == MAXIMUM && round == 3) improve_best_first(forest, first_edge, members);
        if (round % 64) continue;
        host_call(forest->host, forest->host->poll);
        if (mode == SUM && round > members && rise * pow(rise / earlier, most / 32.0) > settled)
            host_fail(forest->host, UNSETTLED);
        earlier = rise;
    }
}

static void tally(forest_t *forest, frame_t frame, size_t members, bool cyclic) {
    double sum = cyclic ? INFINITY : 0;
    for (size_t e = frame.start; e < forest->stack.list.count && !cyclic; e++) {
        const edge_t *edge = &forest->stack.list.at[e];
        double product = 1;
        for (int i = 0; i < edge->count; i++) {
            product *= VERTEX(forest->stack.tails.at[edge->first + i]).score;
            if (product > 0x1p53 && product < INFINITY) product = 0x1p53;
        }
        sum += product;
    }
    for (size_t i = forest->pending.count - members; i < forest->pending.count; i++)
        VERTEX(forest->pending.at[i]).score = sum;
}

static void value_component(forest_t *forest, int mode, frame_t frame, size_t members, bool cyclic) {
    if (mode == COUNT)
        forest_count(forest, frame.vertex, frame.start);
    else if (mode == TALLY)
        tally(forest, frame, members, cyclic);
    else if (cyclic)
        settle_cycle(forest, mode, frame.start, members);
    else
        improve(forest, mode, frame.start);
}

/* While a vertex is pending, `low` is 1 + the least place in `pending` that it reaches, and `count` 1 + its
 * own. */
static void visit(forest_t *forest, int vertex) {
    ARRAY_PUSH(forest->host, forest->pending, vertex);
    VERTEX(vertex).low = VERTEX(vertex).count = (int)forest->pending.count;
    VERTEX(vertex).score = -INFINITY;
    forest_enter(forest, vertex, ANY_ORDER);
    ARRAY_TOP(forest->frames).tail = ARRAY_TOP(forest->frames).tails;
    ARRAY_TOP(forest->frames).end = (int)forest->stack.tails.count;
    ARRAY_TOP(forest->frames).edge = false; /* whether the vertex is its own tail */
}

static void evaluate(forest_t *forest, int mode, int64_t node) {
    int root = forest_vertex(forest, node);
    if (!VERTEX(root).low) visit(forest, root);
    while (forest->frames.count) {
        frame_t *frame = &ARRAY_TOP(forest->frames);
        if (frame->tail < frame->end) {
            int tail = forest_vertex(forest, forest->stack.tails.at[frame->tail]);
            if (!VERTEX(tail).low) {
                visit(forest, tail);
                continue;
            }
            if (mode == COUNT && VERTEX(tail).low != INT_MAX) host_fail(forest->host, ENDLESS);
            if (VERTEX(tail).low < VERTEX(frame->vertex).low) VERTEX(frame->vertex).low = VERTEX(tail).low;
            frame->edge |= tail == frame->vertex;
            forest->stack.tails.at[frame->tail++] = tail;
            continue;
        }
        frame_t done = forest->frames.at[--forest->frames.count];
        size_t place = VERTEX(done.vertex).count - 1, members = forest->pending.count - place;
        if (VERTEX(done.vertex).low <= (int)place) continue;
        value_component(forest, mode, done, members, members > 1 || done.edge);
        for (; forest->pending.count > place; forest->pending.count--) {
            int member = ARRAY_TOP(forest->pending);
            VERTEX(member).low = INT_MAX;
            VERTEX(member).open = false;
            VERTEX(member).component = done.vertex;
            ARRAY_PUSH(forest->host, forest->finished, member);
        }
        forest->stack.list.count = done.start, forest->stack.tails.count = done.tails;
    }
    forest->host->number = VERTEX(root).score;
}

/* Leaves the node's score in the host's `number`. A forest serves one mode, and is spent once this has
 * failed. */
int forest_evaluate(forest_t *forest, int mode, int64_t node) {
    GUARDED(forest->host, evaluate(forest, mode, node));
}

static void evaluate_each(forest_t *forest, int mode, int64_t count, const int64_t *nodes, double *scores) {
    for (int64_t i = 0; i < count; i++) {
        evaluate(forest, mode, nodes[i]);
        scores[i] = forest->host->number;
    }
}

int forest_evaluate_each(forest_t *forest, int mode, int64_t count, const int64_t *nodes, double *scores) {
    GUARDED(forest->host, evaluate_each(forest, mode, count, nodes, scores));
}
