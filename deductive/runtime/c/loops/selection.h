/* The items of one instance's tables, with their inside or outside values. */
#pragma once
#include "loops/sparse.h"

/* It calls `select_cell` for each of the table's items. */
static void list_cells(loops_t *w, int table);

INLINE void select_number(loops_t *w, int signature, const number_t *inside, const number_t *outside,
                          int count, const int *indices) {
    selection_t *found = &w->selection;
    if (is_dead(*inside) || (found->outside && is_dead(*outside))) return;
    if (found->least > 0 && LANE(as_count(times(*inside, *outside)).part[0], 0) < found->least) return;
    ARRAY_PUSH(w->host, found->indices, signature);
    for (int at = 0; at < count; at++) ARRAY_PUSH(w->host, found->indices, indices[at]);
    ARRAY_PUSH(w->host, found->logs, log_of(*inside, 0));
    ARRAY_PUSH(w->host, found->logs, found->outside ? log_of(*outside, 0) : 0);
}

/* `at` is the place in the rows of a sparse cell. */
APART void select_cell(loops_t *w, int table, int64_t place, int64_t at, int count, const int *indices) {
    const sparse_t *cell = is_sparse(table) ? &w->tables[table].sparse[place] : as_sparse(w, table, place);
    for (int own = 0; own < cell->count; own++, at += cell->stride)
        select_number(w, cell->signatures[own], cell->inside + at, cell->outside + at, count, indices);
}

static int guarded_select(loops_t *w, int table) { GUARDED(w->host, list_cells(w, table)); }

int loops_select(loops_t *w, int table, bool outside, double least, selected_t *found) {
    w->selection.indices.count = w->selection.logs.count = 0;
    w->selection.outside = outside;
    w->selection.least = least;
    const int status = guarded_select(w, table);
    *found =
        (selected_t){w->selection.indices.at, w->selection.logs.at, (int64_t)w->selection.logs.count / 2};
    return status;
}

/* An item's outside value is that of its uses after its cycle, plus that of its uses in the cycle's core. */
void loops_add_core(loops_t *w, int table, int core) {
    for (int64_t place = 0; place < (int64_t)w->tables[table].cells; place++) {
        const sparse_t *to = &w->tables[table].sparse[place], *from = &w->tables[core].sparse[place];
        for (int source = 0; source < from->count; source++)
            for (int target = 0; target < to->count; target++)
                for (int64_t at = 0; to->signatures[target] == from->signatures[source] && at < to->stride;
                     at++) {
                    number_t *sum = &to->outside[target * to->stride + at];
                    *sum = plus(*sum, from->outside[source * from->stride + at]);
                }
    }
}
