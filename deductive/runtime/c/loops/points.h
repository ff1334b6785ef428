/* The points of a join at which its ground rules are to be applied, and what their operands have there.
 *
 * The loops queue all the points of one cell of the head, each with a row of scales along the lane. Up to 64
 * of them are then taken together, so that a set of points is one word. */
#pragma once
#include "loops/sparse.h"

#define EACH_POINT(set, point)                                                                               \
    for (uint64_t rest = set, point; rest && (point = (uint64_t)__builtin_ctzll(rest), true);                \
         rest &= rest - 1)

INLINE uint64_t rotated(uint64_t mask, int64_t by) { return mask << (by & 63) | mask >> (-by & 63); }
INLINE int64_t width_of(int64_t run) { return run > 1 ? (run + BLOCK - 1) / BLOCK * BLOCK : 1; }

INLINE uint64_t mask_of(const number_t *row, int64_t run) {
    uint64_t mask = 0;
    for (int64_t at = 0; at < run; at++) mask |= (uint64_t)!is_dead(row[at]) << (at & 63);
    return mask;
}

/* Returns the row for its scales. Beyond the run, they are zero to the end of a block. */
APART number_t *queue_point(loops_t *w, const point_t *point, int64_t run) {
    queue_t *queue = &w->queue;
    ARRAY_RESERVE(w->host, queue->scales, width_of(run));
    ARRAY_PUSH(w->host, queue->points, (queued_t){*point, run, (int64_t)queue->scales.count});
    for (int axis = 0; axis < point->axes; axis++) ARRAY_PUSH(w->host, queue->indices, point->indices[axis]);
    number_t *row = queue->scales.at + queue->scales.count;
    for (int64_t at = run; at < width_of(run); at++) row[at] = zero();
    queue->scales.count += width_of(run);
    return row;
}

/* After `share_out`, the expected counts at each point in turn. */
INLINE number_t *next_counts(loops_t *w, int64_t run) {
    return w->queue.counts.at + (w->queue.counts.count += width_of(run)) - width_of(run);
}

/* Make room for a signature's row at each point. */
INLINE void meet(loops_t *w, gathered_t *found, int signature) {
    found->holders.at[signature].first = (int64_t)found->rows.count;
    ARRAY_RESERVE(w->host, found->rows, found->points);
    found->rows.count += found->points;
    ARRAY_PUSH(w->host, found->signatures, signature);
}

/* The signature is at this place of the point's cell or, if that is negative, is not there. That takes no
 * branch. */
INLINE void note_row(gathered_t *found, holders_t *holders, int64_t point, int64_t place) {
    const cell_view_t *view = &found->views[point];
    const int64_t is_there = ~place >> 63;
    const uint64_t turned = rotated(view->masks[place &= is_there], -view->at);
    const uint64_t mask = is_there & view->wanted & (found->moves ? turned : -(turned & 1));
    holders->points |= (uint64_t)(mask != 0) << point;
    found->rows.at[holders->first + point] = (row_t){view->rows + place * view->stride, mask};
}

/* Forget what an operand had at other points. `wanted` has the mask of each point's scales. */
static void view_operand(loops_t *w, int number, const queued_t *points, int count, const uint64_t *wanted) {
    gathered_t *found = &w->queue.operands[number];
    const int ground = points->point.ground, signatures = w->grounds[ground].by[1 + number].signatures;
    while (found->signatures.count)
        found->holders.at[found->signatures.at[--found->signatures.count]] = (holders_t){0};
    while (found->holders.count < (size_t)signatures) ARRAY_PUSH(w->host, found->holders, (holders_t){0});
    found->rows.count = found->searchable = 0;
    found->points = count, found->moves = points->point.operands[number].moves;
    for (int point = 0; point < count; point++) {
        const operand_t *operand = &points[point].point.operands[number];
        sparse_t *cell = operand->cell;
        if (!cell->count) continue;
        found->views[point] =
            (cell_view_t){cell->inside + operand->at, cell->masks, cell->stride, operand->at, wanted[point]};
        if (operand->role == FRESH || !has_lookup(w, cell, signatures)) continue;
        found->views[point].lookup = *look_in(w, ground, 1 + number, cell);
        found->searchable |= (uint64_t)1 << point;
    }
}

/* Go through all that the operand has at these points, of the signatures that some rule reads. */
static void gather(loops_t *w, int number, const queued_t *points, uint64_t among) {
    const int *const first = w->grounds[points->point.ground].by[1 + number].first;
    gathered_t *found = &w->queue.operands[number];
    found->searchable &= ~among;
    EACH_POINT(among, point) {
        const operand_t *operand = &points[point].point.operands[number];
        const int end = operand->role == FRESH ? operand->cell->fresh_end : operand->cell->count;
        for (int place = operand->role == FRESH ? operand->cell->fresh : 0; place < end; place++) {
            const int signature = operand->cell->signatures[place];
            if (first[signature] == first[signature + 1]) continue;
            holders_t *holders = &found->holders.at[signature];
            if (!holders->asked) meet(w, found, signature);
            holders->asked |= (uint64_t)1 << point;
            note_row(found, holders, point, place);
        }
    }
}

/* Where the operand has a signature, at least among these points. Those that were not gathered are looked up,
 * once. */
INLINE holders_t holders_of(loops_t *w, gathered_t *found, int signature, uint64_t among) {
    holders_t *holders = &found->holders.at[signature];
    const uint64_t unknown = among & found->searchable & ~holders->asked;
    if (!unknown) return *holders;
    if (!holders->asked) meet(w, found, signature);
    holders_t known = *holders;
    known.asked |= unknown;
    EACH_POINT(unknown, point)
    note_row(found, &known, point, place_of(found->views[point].lookup, signature));
    return *holders = known;
}
