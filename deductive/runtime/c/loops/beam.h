/* Cutting a complete cell of a table of kept items (compiler/loops/beams.py). Each place in its rows is a
 * cell of the beam. */
#pragma once
#include "loops/points.h"

/* Merits that differ only by rounding tie, as in search/beam.py. */
static int compare_rivals(const void *first, const void *second) {
    const rival_t *a = first, *b = second;
    const double gap = floor(b->merit * 0x1p24 + 0.5) - floor(a->merit * 0x1p24 + 0.5);
    return gap ? (gap > 0) - (gap < 0) : a->rank - b->rank;
}

static void cut_at(loops_t *w, sparse_t *cell, const int *ranks, int64_t at) {
    rival_t *const rivals = w->rivals.at;
    double best = -INFINITY;
    int count = 0, kept = 0;
    for (int place = 0; place < cell->count; place++) {
        number_t *const number = cell->inside + place * cell->stride + at;
        if (is_dead(*number)) continue;
        rivals[count] = (rival_t){log_of(*number, 0), number, ranks[cell->signatures[place]]};
        best = fmax(best, rivals[count++].merit);
    }
    for (const rival_t *rival = rivals; rival < rivals + count; rival++)
        if (rival->merit >= best + w->beam->log_share - 1e-9)
            rivals[kept++] = *rival;
        else
            *(number_t *)rival->number = zero();
    if (kept > w->beam->size) qsort(rivals, kept, sizeof *rivals, compare_rivals);
    while (kept > w->beam->size) *(number_t *)rivals[--kept].number = zero();
    w->dropped += count - kept;
}

/* Keep what the same cell has in tables that were filled before, maybe with another kind of number. */
static void follow(const beam_t *beam, sparse_t *cell, const sparse_t *leader) {
    for (int place = 0, next = 0; place < cell->count; place++) {
        /* The signatures mostly come in the same order. */
        int tried = 0;
        for (; tried < leader->count && leader->signatures[next] != cell->signatures[place]; tried++)
            next = (next + 1) % leader->count;
        const double *const row =
            (const double *)leader->inside + next * leader->stride * beam->leader_doubles;
        for (int64_t at = 0; at < cell->stride; at++)
            if (tried == leader->count || row[at * beam->leader_doubles] == beam->leader_zero)
                cell->inside[place * cell->stride + at] = zero();
    }
}

APART void cut_cell(loops_t *w, int table, sparse_t *cell) {
    if (!cell->count) return;
    const contest_t contest = w->beam->contests[table];
    ARRAY_RESERVE(w->host, w->rivals, (size_t)cell->count);
    if (contest.leader)
        follow(w->beam, cell, (const sparse_t *)contest.leader + (cell - w->tables[table].sparse));
    for (int64_t at = 0; !contest.leader && at < cell->stride; at++) cut_at(w, cell, contest.ranks, at);
    /* A signature with nothing left goes, so the lookup that the copy was made with is out of date. */
    int count = 0;
    for (int place = 0; place < cell->count; place++) {
        const number_t *const row = cell->inside + place * cell->stride;
        if (!(cell->masks[count] = mask_of(row, cell->stride))) continue;
        memmove(cell->inside + count * cell->stride, row, cell->stride * sizeof *row);
        cell->signatures[count++] = cell->signatures[place];
    }
    cell->count = count;
    for (int ground = 0; ground < GROUNDS; ground++)
        if (w->lookups[ground][0].cell == cell) w->lookups[ground][0].cell = NULL;
}

void loops_set_beam(loops_t *w, const beam_t *beam) { w->beam = beam; }
int64_t loops_dropped(const loops_t *w) { return w->dropped; }
const void *loops_cells(const loops_t *w, int table) { return w->tables[table].sparse; }
