/* The steps that conclude points and flags. */
#pragma once
#include "sweep/spans.h"

static inline void reach(sweep_t *sweep, column_t *column, int signature, int *top) {
    if (is_live(column, signature)) return;
    set_bit(column->live, signature);
    sweep->stack[(*top)++] = signature;
}

static number_t point_sum(const sweep_t *sweep, int position, int signature) {
    const table_t *table = sweep->table;
    const signature_t *about = &table->signatures[signature];
    number_t sum = ZERO;
    FOR_INFERENCES (table, signature, signature + 1, inference) {
        number_t term =
            times(times(*point(sweep, position, inference->left), *point(sweep, position, inference->right)),
                  (number_t)inference->weight);
        bool circular = about->cycle_start < about->cycle_end &&
                        (inference->left >= about->cycle_start || inference->right >= about->cycle_start);
        sum = plus(sum, circular ? in_cycle(term) : term);
    }
    return sum;
}

/* Returns whether the value has moved. `again` is set if that is news to the wide items of the column. */
static inline bool set_point(sweep_t *sweep, int position, int signature, number_t value, bool *again) {
    bool changed = moved(*point(sweep, position, signature), value);
    *point(sweep, position, signature) = value;
    *again |= changed && sweep->table->signatures[signature].traits & IS_TRAILING;
    return changed;
}

/* First find which points hold, since flags feed each other in no order, and then value them in their order.
 * Returns whether a trailing point has changed. */
static bool fill_points(sweep_t *sweep, int position) {
    const table_t *table = sweep->table;
    column_t *column = &sweep->columns.at[position];
    int top = 0;
    bool again = false;
    reach(sweep, column, table->position, &top);
    if (position == 0) reach(sweep, column, table->origin, &top);
    if (position == sweep->length) reach(sweep, column, table->length, &top);
    for (int word = 0; table->looks_ahead && 64 * word < table->flags; word++)
        for (uint64_t bits = column->foreseen[word]; bits; bits &= bits - 1)
            reach(sweep, column, 64 * word + __builtin_ctzll(bits), &top);
    for (int gate = table->flags; gate < table->gates; gate++)
        if (is_item(*point(sweep, position, gate) = *right_point(sweep, gate, position, position)))
            reach(sweep, column, gate, &top);
    FOR_LIVE (column, 0, table->projects ? table->wides : 0, signature) {
        const uint64_t *mask = NULL;
        FOR_USES (table, signature, PROJECTIONS, use)
            if (!is_live(column, use->out) &&
                meets(sweep, mask = mask ? mask : row_mask(sweep, column, signature), use->other, position))
                reach(sweep, column, use->out, &top);
    }
    while (top) {
        int signature = sweep->stack[--top];
        FOR_USES (table, signature, JOINS, use)
            if (is_live(column, use->other)) reach(sweep, column, use->out, &top);
    }
    FOR_LIVE (column, table->wides, table->flags, flag) {
        set_point(sweep, position, flag, ONE, &again);
        set_bit(flag_mask(sweep, flag), position);
    }
    FOR_LIVE (column, table->gates, table->count, signature) {
        int first = table->signatures[signature].cycle_start, last = table->signatures[signature].cycle_end;
        if (first == last) {
            set_point(sweep, position, signature, point_sum(sweep, position, signature), &again);
            continue;
        }
        for (int round = 0, changed = true; changed; round++) {
            check_rounds(sweep, round, last - first);
            changed = false;
            FOR_LIVE (column, first, last, member)
                changed |= set_point(sweep, position, member, point_sum(sweep, position, member), &again);
        }
        signature = last - 1;
    }
    return again;
}

/* Set the flags that a span sets at its start. Returns whether one of them is new. */
static bool foresee(sweep_t *sweep, int signature, int start) {
    bool news = false;
    FOR_USES (sweep->table, signature, LOOK_AHEADS, use) {
        news |= !has_bit(sweep->columns.at[start].foreseen, use->out) &&
                !is_live(&sweep->columns.at[start], use->out);
        set_bit(sweep->columns.at[start].foreseen, use->out);
    }
    return news;
}

/* The first position at which a span of this column sets a new flag, or else the next column. Flags only
 * come and never go, so going back there ends. */
static inline int look_ahead(sweep_t *sweep, int end) {
    if (!sweep->table->looks_ahead) return end + 1;
    const column_t *column = &sweep->columns.at[end];
    int resume = end + 1;
    FOR_LIVE (column, 0, sweep->table->wides, signature) {
        const int *uses = sweep->table->first_use + USE_KINDS * signature + LOOK_AHEADS;
        for (int start = 0; start < end && uses[0] < uses[1]; start++)
            if (is_item(lane(column->rows[signature], start)) && foresee(sweep, signature, start) &&
                start < resume)
                resume = start;
    }
    return resume;
}
