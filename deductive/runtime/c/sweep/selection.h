/* The items of a filled sweep, with their values, and how many they and their inferences are. */
#pragma once
#include "sweep/forest.h"

/* The items of the wanted signatures, as far as there is room. Returns how many there are. With `outside`,
 * only those on a derivation that weighs anything, and whose expected count is `least` or more. If that is 0,
 * no count is given. */
int64_t sweep_select(const sweep_t *sweep, const int *wanted, bool outside, double least, found_t *found,
                     int64_t room) {
    int64_t count = 0;
    for (int end = 0; end <= sweep->length; end++)
        FOR_LIVE (&sweep->columns.at[end], 0, sweep->table->count, signature) {
            if (!wanted[signature]) continue;
            const bool is_wide = signature < sweep->table->wides;
            const int first = is_wide ? 0 : end, starts = is_wide ? end : 1;
#if defined(OUTSIDE)
            const double *const inside =
                is_wide ? sweep->columns.at[end].rows[signature] : point(sweep, end, signature);
            const double *const above = outside_of(sweep, signature, first, end);
#endif
            for (int at = 0; at < starts; at++) {
                found_t one = {.signature = signature, .start = first + at, .end = end};
#if defined(OUTSIDE)
                if (outside) {
                    if ((least && (one.count = weight_of(times_item(inside[at], above[at]))) < least) ||
                        above[at] == ZERO)
                        continue;
                    one.outside = score_of(above[at]) + log_scale(sweep, one.start, end);
                }
#endif
                if (!holds(sweep, signature, one.start, end)) continue;
                one.is_kept = !is_wide || is_kept(sweep, signature, one.start, end);
                one.inside = item_score(sweep, signature, one.start, end);
                if ((!outside || one.inside + one.outside > LOG_OF_ZERO / 2) && count++ < room)
                    found[count - 1] = one;
            }
        }
    return count;
}

/* An edge from an untested item stands for all the inferences of that item. One with a summed tail stands for
 * an inference with each term of that sum. */
static int64_t count_inferences(forest_t *forest, int64_t node) {
    const sweep_forest_t *self = (sweep_forest_t *)forest;
    const signature_t *signatures = self->sweep->table->signatures;
    edges_t *stack = &forest->stack;
    const size_t first = stack->list.count, tails = stack->tails.count;
    int64_t count = 0;
    UNPACK(node);
    forest_incoming(forest, node, stack, ANY_ORDER);
    for (size_t at = first, last = stack->list.count; at < last; at++) {
        const edge_t edge = stack->list.at[at];
        const inference_t *inference = &self->sweep->table->inferences[edge.origin];
        int64_t product = self->multiples[edge.origin];
        if (edge.rule == PASS_RULE) {
            signature = signatures[inference->left].traits & IS_UNTESTED ? inference->left : inference->right;
            product = count_inferences(forest, node_of(signature, start, end));
        }
        for (int tail = edge.first; tail < edge.first + edge.count && edge.rule != PASS_RULE; tail++)
            if (signatures[stack->tails.at[tail] >> 36].traits & IS_SUMMED)
                product *= count_inferences(forest, stack->tails.at[tail]);
        count += product;
    }
    stack->list.count = first, stack->tails.count = tails;
    return count;
}

#if defined(BOOLEAN)
static int64_t count_lanes(const column_t *column, int signature) {
    int64_t count = 0;
    for (int block = 0; column->rows[signature] && block < column->blocks; block++)
        count += __builtin_popcountll(column->rows[signature][block]);
    return count;
}

/* The inferences of a whole row of items, or -1 if they have to be counted one item at a time. */
static int64_t count_row(const sweep_forest_t *self, int signature, int end) {
    const table_t *table = self->sweep->table;
    const column_t *columns = self->sweep->columns.at;
    int64_t count = 0;
    FOR_INFERENCES (table, signature, signature + 1, inference) {
        const int left = inference->left, right = inference->right;
        if (inference->rule == PASS_RULE || is_gate(table, right) ||
            (table->signatures[left].traits | table->signatures[right].traits) & IS_SUMMED)
            return -1;
        if (!is_live(&columns[end], right)) continue;
        int64_t own = right < table->wides ? 0 : count_lanes(&columns[end], left);
        for (int block = 0; right < table->wides && block < columns[end].blocks; block++)
            for (uint64_t bits = columns[end].rows[right][block]; bits; bits &= bits - 1) {
                const column_t *middle = &columns[64 * block + __builtin_ctzll(bits)];
                own += left < table->wides ? count_lanes(middle, left) : is_live(middle, left);
            }
        count += own * self->multiples[inference - table->inferences];
    }
    return count;
}
#endif

static void count_items_of(forest_t *forest, int signature, int end, int64_t *work) {
    const sweep_t *sweep = ((sweep_forest_t *)forest)->sweep;
    const bool is_wide = signature < sweep->table->wides;
#if defined(BOOLEAN)
    const int64_t inferences = is_wide ? count_row((sweep_forest_t *)forest, signature, end) : -1;
    if (inferences >= 0) {
        work[0] += count_lanes(&sweep->columns.at[end], signature), work[1] += inferences;
        return;
    }
#endif
    for (int start = is_wide ? 0 : end; start <= end; start++)
        if (holds(sweep, signature, start, end))
            work[0]++, work[1] += count_inferences(forest, node_of(signature, start, end));
}

static void count_work(forest_t *forest, int64_t *work) {
    const sweep_t *sweep = ((sweep_forest_t *)forest)->sweep;
    for (int end = 0; end <= sweep->length; end++) {
        FOR_LIVE (&sweep->columns.at[end], 0, sweep->table->count, signature)
            if (sweep->table->signatures[signature].traits & IS_VISIBLE)
                count_items_of(forest, signature, end, work);
        host_call(sweep->host, sweep->host->poll);
    }
}

/* Items and inferences, counted afterwards so that filling the chart does not pay for it. */
int sweep_work(forest_t *forest, const int64_t *multiples, int64_t *work) {
    ((sweep_forest_t *)forest)->multiples = multiples;
    GUARDED(forest->host, count_work(forest, work));
}
