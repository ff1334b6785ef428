/* The steps of a sweep that PRUNES. An item in a cell that is not open is never there. One that falls out of
 * a beam stays in its row, for the other items of its cell, and is missing from the kept row, which is all
 * that joins read. */
#pragma once
#include "sweep/spans.h"

static void open_cell(sweep_t *sweep, opening_t cell) {
    int *first = &sweep->first_open.at[(size_t)cell.end * sweep->extras.pruning.group_count + cell.group];
    if (cell.start < *first) *first = cell.start;
    set_bit(open_starts(sweep, cell.group, cell.end), cell.start);
    for (int middle = cell.start + 1; middle < cell.end; middle++)
        set_bit(open_starts(sweep, cell.group, sweep->length + 1), middle);
}

static void begin_pruning(sweep_t *sweep) {
    const pruning_t *pruning = &sweep->extras.pruning;
    const size_t places = (size_t)(sweep->length + 2) * pruning->group_count,
                 bytes = sweep->mask_words * sizeof(uint64_t);
    if (places * bytes > (size_t)sweep->host->memory_limit) host_fail(sweep->host, TOO_MUCH_MEMORY);
    ARRAY_RESERVE(sweep->host, sweep->open, places * sweep->mask_words);
    ARRAY_RESERVE(sweep->host, sweep->first_open, places);
    ARRAY_RESERVE(sweep->host, sweep->rivals, (size_t)sweep->table->wides + 1);
    ARRAY_RESERVE(sweep->host, sweep->floors, (size_t)pruning->relation_count + 1);
    memset(sweep->open.at, 0, places * bytes);
    for (size_t place = 0; place < places; place++) sweep->first_open.at[place] = sweep->length;
    for (int end = 0; end <= sweep->length + 1; end++) {
        memset(open_starts(sweep, 0, end), 0xff, bytes);
        sweep->first_open.at[(size_t)end * pruning->group_count] = 0;
    }
    for (int at = 0; at < pruning->opening_count; at++) open_cell(sweep, pruning->openings[at]);
    sweep->dropped = 0;
}

INLINE void keep(sweep_t *sweep, column_t *column, int signature, int start) {
    if (!column->kept[signature]) column->kept[signature] = empty_row(sweep, column);
    set_bit(column->keeps, signature);
    column->kept[signature][start] = column->rows[signature][start];
}

/* All values in a cell have one scale. So where nothing is added to them, no logs need be taken. */
static inline bool compares_scores(const pruning_t *pruning) {
#if defined(KEEPS_SCORES)
    return true;
#else
    return pruning->factor_count || pruning->beam_size;
#endif
}

static inline double merit_of(const sweep_t *sweep, int signature, number_t value, int start, int end) {
    const pruning_t *pruning = &sweep->extras.pruning;
    double merit = compares_scores(pruning) ? fmax(score_of(value), LOG_OF_ZERO) : value;
    for (const factor_t *factor = pruning->factors; factor < pruning->factors + pruning->factor_count;
         factor++)
        if (factor->rows[signature] >= 0)
            merit += factor->scores[factor->rows[signature] +
                                    factor->columns[(int64_t)end * (sweep->length + 1) + start]];
    return merit;
}

static bool is_goal(const sweep_t *sweep, int signature, int start, int end) {
    return !start &&
           sweep->table->signatures[signature].traits & (end == sweep->length ? IS_GOAL : IS_GOAL_ANYWHERE);
}

/* Of a relation's rivals, all but the best few get the merit -inf. Merits that differ only by rounding tie,
 * as in search/beam.py. */
static void cut_to_size(sweep_t *sweep, int relation, int count, double scale) {
    const pruning_t *pruning = &sweep->extras.pruning;
    heap_t *worst_first = &sweep->best;
    worst_first->count = 0;
    for (int at = 0; at < count; at++) {
        rival_t *rival = &sweep->rivals.at[at];
        if (pruning->relations[rival->signature] != relation || rival->merit < sweep->floors.at[relation])
            continue;
        const entry_t entry = {-floor((rival->merit - scale) * 0x1p24 + 0.5),
                               -pruning->ranks[rival->signature], at};
        if ((int)worst_first->count == pruning->beam_size && entry.priority > worst_first->at->priority) {
            rival->merit = -INFINITY;
            continue;
        }
        heap_push(sweep->host, worst_first, entry);
        if ((int)worst_first->count > pruning->beam_size)
            sweep->rivals.at[heap_pop(worst_first).subject].merit = -INFINITY;
    }
}

static bool was_kept(const sweep_t *leader, int signature, int start, int end) {
    const lanes_t *row = leader->columns.at[end].kept[signature];
    return row && memcmp(row + start, &leader->zero, sizeof(double));
}

/* The cell is complete. Without a beam, the signatures after the sources are left to `keep_rows`. */
static void prune_cell(sweep_t *sweep, int start, int end) {
    const pruning_t *pruning = &sweep->extras.pruning;
    column_t *column = &sweep->columns.at[end];
    rival_t *const rivals = sweep->rivals.at;
    double *const floors = sweep->floors.at;
    int count = 0;
    FOR_LIVE (column, 0, pruning->relations ? sweep->table->wides : sweep->table->sources, signature) {
        rivals[count] = (rival_t){column->rows[signature][start], signature};
        count += is_item(column->rows[signature][start]);
    }
    for (int relation = 0; relation < pruning->relation_count; relation++) floors[relation] = -INFINITY;
    int competing = 0;
    for (const rival_t *rival = rivals; rival < rivals + count; rival++) {
        const int signature = rival->signature,
                  relation = pruning->relations ? pruning->relations[signature] : -1;
        if (!is_open(sweep, signature, start, end))
            column->rows[signature][start] = ZERO;
        else if (relation < 0 || (pruning->leader && was_kept(pruning->leader, signature, start, end)))
            keep(sweep, column, signature, start);
        else if (!pruning->leader) {
            const double merit = merit_of(sweep, signature, rival->merit, start, end);
            if (merit > floors[relation]) floors[relation] = merit;
            rivals[competing++] = (rival_t){merit, signature};
        }
    }
    for (int relation = 0; relation < pruning->relation_count && competing; relation++) {
        floors[relation] = compares_scores(pruning) ? floors[relation] + log(pruning->beam) - 1e-9
                                                    : floors[relation] * pruning->beam * (1 - 1e-9);
        if (pruning->beam_size && competing > pruning->beam_size)
            cut_to_size(sweep, relation, competing, log_scale(sweep, start, end));
    }
    for (const rival_t *rival = rivals; rival < rivals + competing; rival++)
        if ((rival->merit >= floors[pruning->relations[rival->signature]] && rival->merit > -INFINITY) ||
            is_goal(sweep, rival->signature, start, end))
            keep(sweep, column, rival->signature, start);
        else
            sweep->dropped++;
}

static void keep_rows(sweep_t *sweep, int end) {
    column_t *column = &sweep->columns.at[end];
    FOR_LIVE (column, sweep->table->sources, sweep->extras.pruning.relations ? 0 : sweep->table->wides,
              signature) {
        shut_row(sweep, signature, end);
        for (int start = 0; start < end; start++)
            if (is_item(column->rows[signature][start])) keep(sweep, column, signature, start);
    }
}

/* The cell's kept items that stand on the right of some join go on the stack, where `left` of them are still
 * to come. */
INLINE item_t kept_items(sweep_t *sweep, int start, int end) {
    const column_t *column = &sweep->columns.at[end];
    item_t item = {.start = start, .end = end};
    FOR_LIVE_AMONG (column, column->keeps, 0, sweep->table->sources, signature)
        sweep->stack[item.left] = signature, item.left += is_item(column->kept[signature][start]);
    return item;
}

INLINE bool next_kept(sweep_t *sweep, item_t *item) {
    if (!item->left) return false;
    item->signature = sweep->stack[--item->left];
    item->value = sweep->columns.at[item->end].kept[item->signature][item->start];
    item->waiting = waiting_at(sweep, item->start, joins_of(sweep, item->signature));
    return true;
}

int64_t sweep_dropped(const sweep_t *sweep) { return sweep->dropped; }
