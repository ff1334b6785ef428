/* Running a spec's loops on one input: the columns' scales, the limits, and the range of a double. */
#pragma once
#include <fenv.h>

#include "sweep/points.h"
#if PRUNES
#include "sweep/pruning.h"
#endif

static int64_t count_items(const sweep_t *sweep, int end) {
    int64_t count = 0;
    FOR_LIVE (&sweep->columns.at[end], 0, sweep->table->count, signature)
        if (sweep->table->signatures[signature].traits & IS_VISIBLE)
            for (int start = signature < sweep->table->wides ? 0 : end; start <= end; start++)
                count += is_item(item_value(sweep, signature, start, end));
    return count;
}

/* The exponent of the column after this one. It keeps the largest item that starts at 0 near one, so that no
 * length of input leaves the range of a double. With no such item, the exponents go on at their mean rate. */
static int next_exponent(const sweep_t *sweep, int end) {
#if defined(INSIDE)
    const column_t *column = &sweep->columns.at[end];
    double largest = 0;
    FOR_LIVE (column, 0, sweep->table->wides, signature)
        if (column->rows[signature][0] > largest && !(sweep->table->signatures[signature].traits & IS_WORD))
            largest = column->rows[signature][0];
    if (largest > 0 && largest < INFINITY) return column->exponent - ilogb(largest);
    return end ? column->exponent + column->exponent / end : 0;
#else
    return 0;
#endif
}

static void begin_rounding(const sweep_t *sweep) {
    if (sweep->rounding != TO_NEAREST) fesetround(sweep->rounding == UPWARDS ? FE_UPWARD : FE_TOWARDZERO);
    feclearexcept(FE_ALL_EXCEPT);
}

static int end_rounding(const sweep_t *sweep, int status) {
    fesetround(FE_TONEAREST);
    return status == DONE && sweep->underflowed ? UNDERFLOWED : status;
}

/* The hardware says when a product has left the range of a double, so the lanes need not look. */
static void check_range(sweep_t *sweep) {
#if defined(INSIDE)
    sweep->underflowed |= fetestexcept(FE_UNDERFLOW) != 0;
    if (fetestexcept(FE_OVERFLOW | FE_INVALID)) host_fail(sweep->host, OUT_OF_RANGE);
#endif
    fesetround(FE_TONEAREST);
    host_call(sweep->host, sweep->host->poll);
    begin_rounding(sweep);
}

/* Empty the chart from this column on, and find the words that end there. */
static void open_column(sweep_t *sweep, int end) {
    go_back(sweep, end);
    const arc_t *arc = sweep->words_end;
    while (arc > sweep->arcs && arc[-1].end >= end) arc--;
    sweep->words = arc;
    while (arc < sweep->arcs_end && arc->end == end) arc++;
    sweep->words_end = arc;
    int exponent = end ? next_exponent(sweep, end - 1) : 0;
    begin_column(sweep, end)->exponent = exponent;
}

static void close_column(sweep_t *sweep, int end) {
    const table_t *table = sweep->table;
    number_t total = ZERO;
    for (const goal_t *goal = table->goals; goal < table->goals + table->goal_count; goal++)
        if (goal->anywhere || end == sweep->length)
            total = plus(total, item_value(sweep, goal->signature, 0, end));
    sweep->totals[2 * end] = total;
    sweep->totals[2 * end + 1] = sweep->columns.at[end].exponent;
    if (sweep->limited && (sweep->items += count_items(sweep, end)) > sweep->host->item_limit)
        host_fail(sweep->host, TOO_MANY_ITEMS);
    if (end == sweep->length || ++sweep->columns_filled % 16 == 0 || end > 64) check_range(sweep);
}

static void fill(sweep_t *sweep) {
    begin_input(sweep);
#if PRUNES
    begin_pruning(sweep);
#endif
    for (const arc_t *word = sweep->arcs; word < sweep->arcs_end && sweep->table->looks_ahead; word++)
        foresee(sweep, word->signature, word->start);
    for (int at = 0; at < sweep->extras.hint_count; at++)
        foresee(sweep, sweep->extras.hints[at].signature, sweep->extras.hints[at].start);
    begin_rounding(sweep);
    forward(sweep);
}

static int guarded_fill(sweep_t *sweep) { GUARDED(sweep->host, fill(sweep)); }

/* Arcs are sorted by their end and start. `totals` gets the sum of the goal items that end at each position,
 * and then the exponent with which it is kept. */
int sweep_fill(sweep_t *sweep, int length, const arc_t *arcs, int count, int rounding, bool limited,
               double *totals) {
    sweep->length = length;
    sweep->arcs = sweep->words_end = arcs;
    sweep->arcs_end = arcs + count;
    sweep->rounding = rounding;
    sweep->limited = limited;
    sweep->totals = totals;
    sweep->underflowed = false;
    return end_rounding(sweep, guarded_fill(sweep));
}

void sweep_set_extras(sweep_t *sweep, const extras_t *extras) { sweep->extras = *extras; }

int64_t sweep_items(const sweep_t *sweep) {
    int64_t items = 0;
    for (int end = 0; end <= sweep->length; end++) items += count_items(sweep, end);
    return items;
}
