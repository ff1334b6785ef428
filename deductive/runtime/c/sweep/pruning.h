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
    const size_t cuts = (size_t)pruning->relation_count * (sweep->length + BLOCK_LANES) + 1;
    ARRAY_RESERVE(sweep->host, sweep->floors, cuts);
    ARRAY_RESERVE(sweep->host, sweep->last_places, cuts);
    memset(sweep->floors.at, 0, cuts * sizeof(double));
    memset(sweep->open.at, 0, places * bytes);
    for (size_t place = 0; place < places; place++) sweep->first_open.at[place] = sweep->length;
    for (int end = 0; end <= sweep->length + 1; end++) {
        memset(open_starts(sweep, 0, end), 0xff, bytes);
        sweep->first_open.at[(size_t)end * pruning->group_count] = 0;
    }
    for (int at = 0; at < pruning->opening_count; at++) open_cell(sweep, pruning->openings[at]);
    sweep->dropped = sweep->finished = 0;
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
    double merit = compares_scores(pruning) ? (value == ZERO ? LOG_OF_ZERO : score_of(value)) : value;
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

/* Where the column that is being filled has the floor and the last place of a relation's cell. */
static inline size_t cut_of(const sweep_t *sweep, int relation, int start) {
    return (size_t)relation * (sweep->length + BLOCK_LANES) + start;
}

/* An item's place in a beam of some size, where the worse has the higher priority. Merits that differ only by
 * rounding tie, as in search/beam.py. */
static inline entry_t place_of(const sweep_t *sweep, int signature, double merit, int start, int end) {
    return (entry_t){-floor((merit - log_scale(sweep, start, end)) * 0x1p24 + 0.5),
                     -sweep->extras.pruning.ranks[signature]};
}

static inline bool is_behind(entry_t place, entry_t last) {
    return place.priority > last.priority ||
           (place.priority == last.priority && place.sequence < last.sequence);
}

/* Each live signature that competes, with its value in the cell. Most of a beam's own time goes into this
 * loop. */
#define FOR_RIVALS(sweep, start, end, statement)                                                             \
    for (int word = 0; 64 * word < (sweep)->table->wides; word++)                                            \
        for (uint64_t bits = (sweep)->columns.at[end].live[word]; bits; bits &= bits - 1) {                  \
            const int signature = 64 * word + __builtin_ctzll(bits),                                         \
                      relation = pruning->relations[signature];                                              \
            if (relation < 0 || signature >= (sweep)->table->wides) continue;                                \
            const number_t value = rows[signature][start];                                                   \
            statement;                                                                                       \
        }

static void find_last_place(sweep_t *sweep, int own, int start, int end) {
    const pruning_t *pruning = &sweep->extras.pruning;
    lanes_t *const *rows = sweep->columns.at[end].rows;
    heap_t *worst_first = &sweep->best;
    entry_t *last = &sweep->last_places.at[cut_of(sweep, own, start)];
    *last = (entry_t){INFINITY}, worst_first->count = 0;
    FOR_RIVALS(sweep, start, end, {
        if (relation != own || !is_item(value)) continue;
        const entry_t place =
            place_of(sweep, signature, merit_of(sweep, signature, value, start, end), start, end);
        if (is_behind(place, *last) || !is_open(sweep, signature, start, end)) continue;
        heap_push(sweep->host, worst_first, place);
        if ((int)worst_first->count > pruning->beam_size) heap_pop(worst_first);
        if ((int)worst_first->count == pruning->beam_size) *last = worst_first->at[0];
    })
}

static void cut_cell(sweep_t *sweep, int start, int end) {
    const pruning_t *pruning = &sweep->extras.pruning;
    lanes_t *const *rows = sweep->columns.at[end].rows;
    double best[pruning->relation_count + 1];
    for (int relation = 0; relation < pruning->relation_count; relation++) best[relation] = -INFINITY;
    if (!pruning->factor_count && pruning->beam) {
        FOR_RIVALS(sweep, start, end,
                   if (value > best[relation] && is_open(sweep, signature, start, end)) best[relation] =
                       value)
        for (int relation = 0; relation < pruning->relation_count; relation++)
            best[relation] = is_item(best[relation]) ? merit_of(sweep, 0, best[relation], start, end) : 0;
    } else if (pruning->beam)
        FOR_RIVALS(sweep, start, end,
                   if (is_item(value) && is_open(sweep, signature, start, end)) best[relation] =
                       fmax(best[relation], merit_of(sweep, signature, value, start, end)))
    for (int relation = 0; relation < pruning->relation_count; relation++) {
        sweep->floors.at[cut_of(sweep, relation, start)] = compares_scores(pruning)
                                                               ? best[relation] + log(pruning->beam) - 1e-9
                                                               : best[relation] * pruning->beam * (1 - 1e-9);
        if (pruning->beam_size) find_last_place(sweep, relation, start, end);
    }
}

INLINE bool survives(const sweep_t *sweep, int signature, number_t value, int start, int end) {
    const pruning_t *pruning = &sweep->extras.pruning;
    if (!pruning->relations || pruning->relations[signature] < 0) return true;
    if (pruning->leader) {
        const lanes_t *row = pruning->leader->columns.at[end].kept[signature];
        return row && memcmp(row + start, &pruning->leader->zero, sizeof(double));
    }
    const size_t cut = cut_of(sweep, pruning->relations[signature], start);
    const double merit = merit_of(sweep, signature, value, start, end);
    const bool is_late = pruning->beam_size &&
                         is_behind(place_of(sweep, signature, merit, start, end), sweep->last_places.at[cut]);
    return (merit >= sweep->floors.at[cut] && merit > -INFINITY && !is_late) ||
           is_goal(sweep, signature, start, end);
}

INLINE bool judge(sweep_t *sweep, column_t *column, int signature, int start, int end) {
    const bool is_kept = survives(sweep, signature, column->rows[signature][start], start, end);
    if (is_kept) keep(sweep, column, signature, start);
    sweep->dropped += !is_kept;
    return is_kept;
}

/* The cell is complete. Its kept items that may stand on the right of a join go on the stack, where `left` of
 * them are still to come. The signatures after the sources are left to `keep_rows`. */
static item_t prune_cell(sweep_t *sweep, int start, int end) {
    column_t *column = &sweep->columns.at[end];
    item_t item = {.start = start, .end = end};
    if (sweep->extras.pruning.relations && !sweep->extras.pruning.leader) cut_cell(sweep, start, end);
    for (int at = 0; at < sweep->finished; at++)
        if (judge(sweep, column, sweep->stack[at], start, end)) sweep->stack[item.left++] = sweep->stack[at];
    sweep->finished = 0;
    return item;
}

/* Where values are merits, and a floor is all that a beam has, a whole row is judged at once. */
static void keep_above(sweep_t *sweep, column_t *column, int signature, const double *restrict floors) {
    const int lanes = column->blocks * BLOCK_SIZE;
    const lanes_t *restrict row = column->rows[signature];
    lanes_t *restrict kept = arena_room(sweep, &sweep->arenas[ROWS], lanes * sizeof *kept);
    int64_t items = 0, left = 0;
#pragma omp simd reduction(+ : items, left)
    for (int i = 0; i < lanes; i++) {
        kept[i] = row[i] >= floors[i] ? row[i] : ZERO;
        items += is_item(row[i]), left += is_item(kept[i]);
    }
    sweep->dropped += items - left;
    if (!left) return;
    column->kept[signature] = take_row(sweep, &sweep->arenas[ROWS], column->blocks);
    set_bit(column->keeps, signature);
}

static void keep_rows(sweep_t *sweep, int end) {
    const pruning_t *pruning = &sweep->extras.pruning;
    const bool has_only_floors =
        pruning->relations && !(pruning->leader || pruning->factor_count || pruning->beam_size);
    column_t *column = &sweep->columns.at[end];
    FOR_LIVE (column, sweep->table->sources, sweep->table->wides, signature) {
        shut_row(sweep, signature, end);
        const int relation =
            has_only_floors && !is_goal(sweep, signature, 0, end) ? pruning->relations[signature] : -1;
        if (relation >= 0)
            keep_above(sweep, column, signature, sweep->floors.at + cut_of(sweep, relation, 0));
        for (int block = 0; relation < 0 && block < column->blocks; block++)
            for (uint64_t bits = block_mask(column->rows[signature] + block * BLOCK_SIZE); bits;
                 bits &= bits - 1)
                judge(sweep, column, signature, block * BLOCK_LANES + __builtin_ctzll(bits), end);
    }
}

/* The same items again, for the outside pass. */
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
