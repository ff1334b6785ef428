/* Derivations from the best down, lazily (Huang and Chiang's third algorithm), given each node's best score.
 * forest/ranking.py is the same algorithm, and says why it ends on cycles. Derivation 0 is unused. */
#include <math.h>

#include "shared/forest.h"

#define DERIVATION(number) (forest->derivations.at[number])
#define CHILD(derivation, place) (forest->children.at[DERIVATION(derivation).edge.first + (place)])
/* As `next`: there is none. */
enum { LAST = -1 };

/* A derivation by this edge, whose children are the last in `children`. */
static int derive(forest_t *forest, edge_t edge, int advanced) {
    if (!forest->derivations.count) ARRAY_PUSH(forest->host, forest->derivations, (derivation_t){0});
    edge.first = (int)forest->children.count - edge.count;
    double score = edge.score;
    for (int i = 0; i < edge.count; i++) score += DERIVATION(forest->children.at[edge.first + i]).score;
    ARRAY_PUSH(forest->host, forest->derivations,
               (derivation_t){.score = score, .edge = edge, .advanced = advanced});
    return (int)forest->derivations.count - 1;
}

static int derive_from_best(forest_t *forest, const edges_t *edges, edge_t edge) {
    for (int i = 0; i < edge.count; i++) {
        int tail = forest_vertex(forest, edges->tails.at[edge.first + i]);
        ARRAY_PUSH(forest->host, forest->children, VERTEX(tail).best);
    }
    return derive(forest, edge, 0);
}

/* Enter a vertex with only those edges that reach its best score. */
static void enter_tight(forest_t *forest, int vertex) {
    forest_enter(forest, vertex, NEAR_BEST);
    frame_t *frame = &ARRAY_TOP(forest->frames);
    edges_t *stack = &forest->stack;
    int kept = frame->start;
    for (int e = frame->start; e < frame->end; e++)
        if (is_tight(stack->list.at[e].bound, forest->top)) stack->list.at[kept++] = stack->list.at[e];
    stack->list.count = frame->end = kept;
}

/* The vertex's best derivation, or 0. A tight edge may lead round a cycle of weight one, and then the next is
 * tried. */
static int best(forest_t *forest, int vertex) {
    if (!VERTEX(vertex).best) enter_tight(forest, vertex);
    while (forest->frames.count) {
        frame_t *frame = &ARRAY_TOP(forest->frames);
        if (frame->edge < frame->end) {
            edge_t edge = forest->stack.list.at[frame->edge];
            if (frame->tail < edge.count) {
                int tail = forest_vertex(forest, forest->stack.tails.at[edge.first + frame->tail]);
                if (VERTEX(tail).best)
                    frame->tail++;
                else if (VERTEX(tail).open || VERTEX(tail).failed == forest->epoch + 1)
                    frame->edge++, frame->tail = 0;
                else
                    enter_tight(forest, tail);
                continue;
            }
            int derivation = derive_from_best(forest, &forest->stack, edge);
            VERTEX(frame->vertex).best = derivation;
            forest->epoch++;
        } else
            VERTEX(frame->vertex).failed = forest->epoch + 1;
        VERTEX(frame->vertex).open = false;
        forest->stack.list.count = frame->start, forest->stack.tails.count = frame->tails;
        forest->frames.count--;
    }
    return VERTEX(vertex).best;
}

/* Scores that differ only by rounding get one priority, so that the order of the candidates decides. */
static void offer(forest_t *forest, int vertex, double score, candidate_t candidate) {
    int number = (int)forest->candidates.count;
    ARRAY_PUSH(forest->host, forest->candidates, candidate);
    heap_push(forest->host, &forest->heaps.at[VERTEX(vertex).candidates - 1],
              (entry_t){rint(score * 0x1p36), number, number});
}

static void offer_other_edges(forest_t *forest, int vertex) {
    ARRAY_PUSH(forest->host, forest->heaps, (heap_t){0});
    VERTEX(vertex).candidates = (int)forest->heaps.count;
    edges_t *kept = &forest->kept;
    int start = (int)kept->list.count, taken = start + DERIVATION(VERTEX(vertex).best).edge.ordinal;
    forest_incoming(forest, VERTEX(vertex).node, kept, TIE_ORDER);
    for (int e = start; e < (int)kept->list.count; e++) {
        kept->list.at[e].head = vertex;
        if (e != taken) offer(forest, vertex, kept->list.at[e].bound, (candidate_t){0, e});
    }
}

static int realize(forest_t *forest, candidate_t candidate) {
    if (!candidate.derivation) {
        edge_t edge = forest->kept.list.at[candidate.place];
        for (int i = 0; i < edge.count; i++)
            best(forest, forest_vertex(forest, forest->kept.tails.at[edge.first + i]));
        return derive_from_best(forest, &forest->kept, edge);
    }
    edge_t edge = DERIVATION(candidate.derivation).edge;
    for (int i = 0; i < edge.count; i++) {
        int child = CHILD(candidate.derivation, i);
        ARRAY_PUSH(forest->host, forest->children, i == candidate.place ? DERIVATION(child).next : child);
    }
    return derive(forest, edge, candidate.place);
}

static int next_best(forest_t *forest, int derivation) {
    ARRAY_PUSH(forest->host, forest->pending, derivation);
    while (forest->pending.count) {
        int last = ARRAY_TOP(forest->pending), vertex = DERIVATION(last).edge.head,
            count = DERIVATION(last).edge.count;
        int place = DERIVATION(last).advanced;
        while (place < count && DERIVATION(CHILD(last, place)).next) place++;
        if (place < count) {
            ARRAY_PUSH(forest->host, forest->pending, CHILD(last, place));
            continue;
        }
        if (!VERTEX(vertex).candidates) offer_other_edges(forest, vertex);
        for (place = DERIVATION(last).advanced; place < count; place++) {
            if (DERIVATION(CHILD(last, place)).next == LAST) continue;
            double score = DERIVATION(last).edge.score;
            for (int i = 0; i < count; i++)
                score += DERIVATION(i == place ? DERIVATION(CHILD(last, i)).next : CHILD(last, i)).score;
            offer(forest, vertex, score, (candidate_t){last, place});
        }
        heap_t *heap = &forest->heaps.at[VERTEX(vertex).candidates - 1];
        int next = heap->count ? realize(forest, forest->candidates.at[heap_pop(heap).subject]) : LAST;
        DERIVATION(last).next = next;
        forest->pending.count--;
    }
    return DERIVATION(derivation).next;
}

/* Append the parts that Python has not seen, children first, each as: rule, label, count, the children's
 * numbers. */
static void write_derivation(forest_t *forest, int derivation) {
    ARRAY_PUSH(forest->host, forest->pending, derivation);
    while (forest->pending.count) {
        int top = ARRAY_TOP(forest->pending), place = 0;
        edge_t edge = DERIVATION(top).edge;
        while (place < edge.count && DERIVATION(CHILD(top, place)).written) place++;
        if (place < edge.count) {
            ARRAY_PUSH(forest->host, forest->pending, CHILD(top, place));
            continue;
        }
        ARRAY_RESERVE(forest->host, forest->output, 3 + edge.count);
        int *record = forest->output.at + forest->output.count;
        record[0] = edge.rule, record[1] = edge.label, record[2] = edge.count;
        for (int i = 0; i < edge.count; i++) record[3 + i] = DERIVATION(CHILD(top, i)).written - 1;
        forest->output.count += 3 + edge.count;
        ARRAY_PUSH(forest->host, forest->output_nodes, VERTEX(edge.head).node);
        ARRAY_PUSH(forest->host, forest->output_origins, edge.origin);
        DERIVATION(top).written = ++forest->written;
        forest->pending.count--;
    }
}

static void advance(forest_t *forest, records_t *records) {
    if (forest->latest != LAST)
        forest->latest =
            forest->latest ? next_best(forest, forest->latest) : best(forest, forest_vertex(forest, ROOT));
    if (!forest->latest) forest->latest = LAST;
    if (!records) return;
    forest->output.count = forest->output_nodes.count = forest->output_origins.count = 0;
    if (forest->latest != LAST) write_derivation(forest, forest->latest);
    *records = (records_t){
        forest->output.at,          forest->output_origins.at,
        forest->output_nodes.at,    forest->output.count,
        forest->output_nodes.count, forest->latest != LAST ? DERIVATION(forest->latest).score : 0};
}

/* Go on to the next derivation of the root, and write it if there is a place. After the last it has no
 * records. */
int forest_advance(forest_t *forest, records_t *records) { GUARDED(forest->host, advance(forest, records)); }

static void credit_latest(forest_t *forest) {
    if (forest->latest > 0) ARRAY_PUSH(forest->host, forest->pending, forest->latest);
    while (forest->pending.count) {
        int derivation = forest->pending.at[--forest->pending.count];
        edge_t edge = DERIVATION(derivation).edge;
        forest->credit(forest, VERTEX(edge.head).node, &edge, 1);
        for (int i = 0; i < edge.count; i++) ARRAY_PUSH(forest->host, forest->pending, CHILD(derivation, i));
        if (host_due(forest->host)) host_call(forest->host, forest->host->poll);
    }
}

/* Count the facts of the derivation that `forest_advance` came to. */
int forest_credit_latest(forest_t *forest) { GUARDED(forest->host, credit_latest(forest)); }
