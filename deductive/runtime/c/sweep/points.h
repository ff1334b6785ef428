/* The steps that conclude points and flags. */
#pragma once
#include "sweep/spans.h"

static inline void reach(sweep_t *sweep, column_t *column, int signature, int *top) {
    const int position = (int)(column - sweep->columns.at);
    if (is_live(column, signature) || !is_open(sweep, signature, position, position)) return;
    set_bit(column->live, signature);
    sweep->stack[(*top)++] = signature;
}

/* Of the signature's inferences, those that read nothing from `first` on. */
static number_t point_sum(const sweep_t *sweep, int position, int signature, int first) {
    number_t sum = ZERO;
    FOR_INFERENCES (sweep->table, signature, signature + 1, inference)
        if (inference->left < first && inference->right < first)
            sum = plus(sum, times(times(*point(sweep, position, inference->left),
                                        *point(sweep, position, inference->right)),
                                  (number_t)inference->weight));
    return sum;
}

/* Newton's method, with no subtraction (Esparza, Kiefer and Luttenberger 2010). A step solves the cycle as if
 * it were linear, and leaves to the next what the rules make of two of its increments. The values end in
 * `so_far`. */
static void close_points(sweep_t *sweep, int first, int last, int position) {
    number_t *const step = sweep->cell, *const rest = sweep->base, *const so_far = sweep->so_far;
    const column_t *column = &sweep->columns.at[position];
    for (int member = first; member < last; member++) step[member] = so_far[member] = ZERO;
    FOR_LIVE (column, first, last, member) step[member] = point_sum(sweep, position, member, first);
    for (int round = 0, changed = true, is_curved = true; changed && is_curved; round++) {
        if (round > last - first + 64) host_fail(sweep->host, UNSETTLED);
        link_points(sweep, first, last, position);
        solve_cycle(sweep, first, last, false);
        changed = is_curved = false;
        FOR_LIVE (column, first, last, member) {
            changed |= moved(so_far[member], plus(so_far[member], step[member]));
            so_far[member] = plus(so_far[member], step[member]);
            rest[member] = ZERO;
            FOR_INFERENCES (sweep->table, member, member + 1, inference)
                if (inference->left >= first && inference->right >= first)
                    rest[member] = plus(rest[member],
                                        in_cycle(times(times(step[inference->left], step[inference->right]),
                                                       (number_t)inference->weight)));
            is_curved |= is_item(rest[member]);
        }
        FOR_LIVE (column, first, last, member) step[member] = rest[member];
    }
}

/* `again` is set if the value is news to the wide items of the column. */
static inline void set_point(sweep_t *sweep, int position, int signature, number_t value, bool *again) {
    *again |= sweep->table->signatures[signature].traits & IS_TRAILING &&
              moved(*point(sweep, position, signature), value);
    *point(sweep, position, signature) = value;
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
    FOR_LIVE_AMONG (column, column->keeps, 0, table->projects ? table->wides : 0, signature) {
        const uint64_t *mask = NULL;
        FOR_USES (table, signature, PROJECTIONS, use)
            if (!is_live(column, use->out) &&
                meets(sweep, mask = mask ? mask : row_mask(sweep, column, column->kept[signature]),
                      use->other, position))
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
            set_point(sweep, position, signature, point_sum(sweep, position, signature, signature), &again);
            continue;
        }
        close_points(sweep, first, last, position);
        FOR_LIVE (column, first, last, member)
            set_point(sweep, position, member, sweep->so_far[member], &again);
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
