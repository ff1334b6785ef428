/* Outside values under INSIDE: the derivative of the goal by each item. Each step has its reverse here, under
 * the same name after `undo_`. An item's outside value lies in the twin of its inside value. */
#pragma once
#include <fenv.h>
#include <string.h>

#include "sweep/run.h"

static inline double *outside_row(const double *row) { return (double *)((const char *)row + CHUNK_BYTES); }

static inline double *outside_point(const sweep_t *sweep, const double *inside) {
    return (double *)inside + (sweep->table->count - sweep->table->wides);
}

static double *outside_of(const sweep_t *sweep, int signature, int start, int end) {
    if (signature >= sweep->table->wides) return outside_point(sweep, point(sweep, end, signature));
    return outside_row(sweep->columns.at[end].rows[signature]) + start;
}

static inline double *outside_right_point(const sweep_t *sweep, int signature, int start, int end) {
    if (is_gate(sweep->table, signature))
        return &sweep->gate_outside[gate_place(sweep, signature, start, end)];
    return outside_point(sweep, point(sweep, end, signature));
}

static inline double block_sum(const double *lanes) {
    return ((lanes[0] + lanes[4]) + (lanes[2] + lanes[6])) + ((lanes[1] + lanes[5]) + (lanes[3] + lanes[7]));
}

/* From the result's outside row, add to the left's, and lane by lane to `shares` of the right's outside
 * value. */
static inline __attribute__((always_inline)) void unjoin(const double *restrict out, const double *left,
                                                         double weight, double right, double *restrict shares,
                                                         int blocks) {
    double *restrict left_outside = outside_row(left);
    for (int block = 0; block < blocks * BLOCK_SIZE; block += BLOCK_SIZE) {
#pragma omp simd
        for (int i = 0; i < BLOCK_SIZE; i++) {
            double above = out[block + i] * weight;
            shares[i] += above * left[block + i];
            left_outside[block + i] += above * right;
        }
    }
}

/* The reverse of `join_rows`. Returns the right's outside value. Most of a join's time goes into its count.
 */
static inline __attribute__((always_inline)) double unjoin_rows(const sweep_t *sweep, lanes_t *const *rows,
                                                                const waiting_t *waiting, double value,
                                                                double *counts, int blocks) {
    const waiter_t *waiter = waiting->at + waiting->words, *end = waiting->at + waiting->rows;
    double outside = 0, shares[BLOCK_SIZE] = {0};
    for (; waiter < end && !sweep->counts_joins; waiter++)
        unjoin(outside_row(rows[waiter->out]), waiter->left, waiter->weight, value, shares, blocks);
    for (; waiter < end; waiter++) {
        double own[BLOCK_SIZE] = {0};
        unjoin(outside_row(rows[waiter->out]), waiter->left, waiter->weight, value, own, blocks);
        double share = block_sum(own);
        outside += share;
        if (waiter->inference != SUMMED) counts[waiter->inference] += share * value;
    }
    return outside + block_sum(shares);
}

INLINE double *outside_item(const sweep_t *sweep, item_t item) {
    return outside_row(sweep->columns.at[item.end].rows[item.signature]) + item.start;
}

INLINE void undo_after_points(sweep_t *sweep, item_t item) {
    lanes_t *const *rows = sweep->columns.at[item.end].rows;
    double outside = 0;
    for (const waiter_t *waiter = item.waiting->at; waiter < item.waiting->at + item.waiting->points;
         waiter++) {
        double above = outside_row(rows[waiter->out])[item.start];
        if (above == 0) continue;
        const inference_t *inference = &sweep->table->inferences[waiter->inference];
        outside += above * waiter->weight;
        sweep->counts[waiter->inference] += above * waiter->weight * item.value;
        *outside_of(sweep, inference->left, item.start, item.start) += above * inference->weight * item.value;
    }
    *outside_item(sweep, item) += outside;
}

INLINE void undo_after_spans(sweep_t *sweep, item_t item) {
    lanes_t *const *rows = sweep->columns.at[item.end].rows;
    const column_t *there = &sweep->columns.at[item.start];
    const waiting_t *waiting = item.waiting;
    double outside = 0, value = item.value, *counts = sweep->counts;
    /* The word's value is in the waiter's weight. To divide it out takes less time than to fetch the
     * inference. */
    for (int i = waiting->points, word = there->word_start; i < waiting->words; i++) {
        const waiter_t *waiter = &waiting->at[i];
        double share = outside_row(rows[waiter->out])[word] * waiter->weight;
        if (waiter->weight == 0) continue;
        outside += share;
        outside_row(waiter->left)[word] += share * value / waiter->left[word];
        if (sweep->counts_joins) counts[waiter->inference] += share * value;
    }
    int blocks = there->blocks;
    outside += blocks == 1   ? unjoin_rows(sweep, rows, waiting, value, counts, 1)
               : blocks == 2 ? unjoin_rows(sweep, rows, waiting, value, counts, 2)
                             : unjoin_rows(sweep, rows, waiting, value, counts, blocks);
    *outside_item(sweep, item) += outside;
}

INLINE void undo_before(sweep_t *sweep, item_t item, int kind) {
    FOR_USES (sweep->table, item.signature, kind, use) {
        const double right = *right_point(sweep, use->other, item.start, item.end);
        if (right == 0) continue;
        double above = outside_row(sweep->columns.at[item.end].rows[use->out])[item.start] * use->weight;
        *outside_item(sweep, item) += above * right;
        sweep->counts[use->inference] += above * right * item.value;
        *outside_right_point(sweep, use->other, item.start, item.end) += above * item.value;
    }
}

INLINE void undo_before_points(sweep_t *sweep, item_t item) { undo_before(sweep, item, BEFORE_POINT); }
INLINE void undo_through_gates(sweep_t *sweep, item_t item) { undo_before(sweep, item, GATED); }

/* Push each member's outside value round the cycle, in ever smaller amounts. `cell` has what is still to be
 * pushed. */
static void unclose_cycle(sweep_t *sweep, int first, int last, int start, int end, double *counts) {
    const table_t *table = sweep->table;
    const use_t *uses = table->uses + table->first_use[USE_KINDS * first + IN_CYCLE];
    const use_t *uses_end = table->uses + table->first_use[USE_KINDS * first + IN_CYCLE + 1];
    double *due = sweep->cell, *inside = sweep->base;
    for (int member = first; member < last; member++) {
        inside[member] = item_value(sweep, member, start, end);
        due[member] = inside[member] ? *outside_of(sweep, member, start, end) : 0;
    }
    for (int round = 0, changed = true; changed; round++) {
        check_rounds(sweep, round, last - first);
        changed = false;
        double amount = 0;
        for (const use_t *use = uses_end; use-- > uses;) {
            if (use + 1 == uses_end || use[1].out != use->out) amount = due[use->out], due[use->out] = 0;
            const double *factor = cycle_point(sweep, use, start, end);
            double pushed = amount * use->weight * *factor;
            if (pushed == 0 || inside[use->other] == 0) continue;
            double *outside = outside_of(sweep, use->other, start, end);
            due[use->other] += pushed, changed |= moved(*outside, *outside + pushed), *outside += pushed;
            counts[use->inference] += pushed * inside[use->other];
            double *factor_outside = use->detail < 0 ? outside_right_point(sweep, -use->detail, start, end)
                                                     : outside_point(sweep, factor);
            *factor_outside += amount * use->weight * inside[use->other];
        }
    }
}

/* The cell's items go on the stack, where `left` of them are still to come. */
INLINE item_t after_items(sweep_t *sweep, int start, int end) {
    const column_t *column = &sweep->columns.at[end];
    item_t item = {.signature = -1, .start = start, .end = end};
    FOR_LIVE (column, 0, sweep->table->sources, signature)
        sweep->stack[item.left] = signature, item.left += column->rows[signature][start] != 0;
    return item;
}

/* The reverse of `next_item`. */
INLINE bool previous_item(sweep_t *sweep, item_t *item) {
    const int *stack = sweep->stack, left = item->left;
    const signature_t *done = item->signature < 0 ? NULL : &sweep->table->signatures[item->signature];
    if (done && done->cycle_start < done->cycle_end && (!left || stack[left - 1] < done->cycle_start))
        unclose_cycle(sweep, done->cycle_start, done->cycle_end, item->start, item->end, sweep->counts);
    if (!left) return false;
    const waiting_t *const *waiting = sweep->columns.at[item->start].waiting;
    if (left > 2) __builtin_prefetch(waiting[stack[left - 3]]);
    item->signature = stack[--item->left];
    item->value = sweep->columns.at[item->end].rows[item->signature][item->start];
    item->waiting = waiting[item->signature];
    return true;
}

/* The reverse of `summed`, for all the sums at a position. Their parts are listed again. */
static void unsum_rows(sweep_t *sweep, int position, double *counts) {
    const column_t *column = &sweep->columns.at[position];
    for (int signature = 0; signature < sweep->table->sources; signature++) {
        const waiting_t *waiting = column->waiting[signature];
        if (!waiting || waiting->words == waiting->rows) continue;
        const waiting_t *parts = list_waiting(sweep, position, signature);
        const waiter_t *part = parts->at + parts->words, *end = parts->at + parts->rows;
        for (const waiter_t *sum = waiting->at + waiting->words; part < end; sum++)
            for (const waiter_t *next = next_result(part, end); part < next; part++) {
                if (sum->inference != SUMMED) continue;
                double shares[BLOCK_SIZE] = {0};
                unjoin(outside_row(sum->left), part->left, part->weight, 1, shares, column->blocks);
                if (sweep->counts_joins) counts[part->inference] += block_sum(shares);
            }
    }
}

static inline void undo_gate_row(sweep_t *sweep, const double *row, const use_t *use, int end) {
    const double *above = outside_row(sweep->columns.at[end].rows[use->out]);
    const double *gate = right_point(sweep, use->other, 0, end);
    double *gate_outside = outside_right_point(sweep, use->other, 0, end), count = 0;
    for (int start = 0; start < end; start++) {
        const double share = above[start] * use->weight;
        outside_row(row)[start] += share * gate[start];
        gate_outside[start] += share * row[start];
        count += share * gate[start] * row[start];
    }
    sweep->counts[use->inference] += count;
}

static inline void undo_whole_rows(sweep_t *sweep, int end) {
    const column_t *column = &sweep->columns.at[end];
    int top = 0;
    FOR_LIVE_AMONG (column, sweep->used_whole, 0, sweep->table->wides, signature)
        sweep->stack[top++] = signature;
    while (top--)
        FOR_USES (sweep->table, sweep->stack[top], WHOLE_ROW, use) {
            const double *row = column->rows[sweep->stack[top]], *out = column->rows[use->out];
            if (is_gate(sweep->table, use->other)) {
                undo_gate_row(sweep, row, use, end);
                continue;
            }
            for (int block = 0; out && block < column->blocks; block++) {
                const double *gate = gates[mask_of_block(flag_mask(sweep, use->other), block) & 255];
                double above[BLOCK_SIZE], shares[BLOCK_SIZE] = {0};
                for (int i = 0; i < BLOCK_SIZE; i++)
                    above[i] = outside_row(out)[block * BLOCK_SIZE + i] * gate[i];
                unjoin(above, row + block * BLOCK_SIZE, use->weight, 1, shares, 1);
                sweep->counts[use->inference] += block_sum(shares);
            }
        }
}

/* Pass an amount of a point's outside value on to its operands, and say whether that moved one from `first`
 * on. */
static bool push_point(sweep_t *sweep, int position, int signature, double amount, int first,
                       double *counts) {
    bool changed = false;
    FOR_INFERENCES (sweep->table, signature, signature + 1, inference) {
        int operands[2] = {inference->left, inference->right};
        double values[2] = {*point(sweep, position, operands[0]), *point(sweep, position, operands[1])};
        if (values[0] == 0 || values[1] == 0) continue;
        counts[inference - sweep->table->inferences] += amount * inference->weight * values[0] * values[1];
        for (int side = 0; side < 2; side++) {
            double pushed = amount * inference->weight * values[!side],
                   *outside = outside_of(sweep, operands[side], position, position);
            if (operands[side] >= first)
                sweep->cell[operands[side]] += pushed, changed |= moved(*outside, *outside + pushed);
            *outside += pushed;
        }
    }
    return changed;
}

static void undo_fill_points(sweep_t *sweep, int position) {
    const table_t *table = sweep->table;
    for (int last = table->count, first; last > table->gates; last = first) {
        const signature_t *about = &table->signatures[last - 1];
        first = about->cycle_start < about->cycle_end ? about->cycle_start : last - 1;
        for (int member = first; member < last; member++)
            sweep->cell[member] = *outside_of(sweep, member, position, position);
        for (int round = 0, changed = true; changed; round++) {
            check_rounds(sweep, round, last - first);
            changed = false;
            for (int member = last - 1; member >= first; member--) {
                double amount = sweep->cell[member];
                sweep->cell[member] = 0;
                if (amount) changed |= push_point(sweep, position, member, amount, first, sweep->counts);
            }
        }
    }
    for (int gate = table->flags; gate < table->gates; gate++)
        *outside_right_point(sweep, gate, position, position) += *outside_of(sweep, gate, position, position);
}

static void undo_close_column(sweep_t *sweep, int end) { unsum_rows(sweep, end, sweep->counts); }

static void undo_open_column(sweep_t *sweep, int end) {
    if (end % 16 == 0 || end > 64) check_range(sweep);
}

static void clear_twins(const arena_t *arena) {
    for (size_t i = 0; i < arena->used; i++)
        memset(arena->chunks.at[i] + CHUNK_BYTES, 0, i + 1 < arena->used ? CHUNK_BYTES : arena->filled);
}

static void unfill(sweep_t *sweep, const double *seeds) {
    const table_t *table = sweep->table;
    clear_twins(&sweep->arenas[ROWS]);
    clear_twins(&sweep->arenas[SUMS]);
    for (int end = 0; end <= sweep->length; end++) {
        memset(outside_of(sweep, table->wides, end, end), 0, (table->count - table->wides) * sizeof(double));
        for (const goal_t *goal = table->goals; goal < table->goals + table->goal_count; goal++)
            if ((goal->anywhere || end == sweep->length) && item_value(sweep, goal->signature, 0, end))
                *outside_of(sweep, goal->signature, 0, end) = seeds[end];
    }
    begin_rounding(sweep);
    backward(sweep);
}

static int guarded_unfill(sweep_t *sweep, const double *seeds) { GUARDED(sweep->host, unfill(sweep, seeds)); }

/* `seeds` has the outside value of the goal items at each end. `counts` gets each inference's expected count
 * added, though that of a join of two spans only with `counts_joins`. */
int sweep_outside(sweep_t *sweep, int rounding, const double *seeds, double *counts, bool counts_joins) {
    sweep->counts = counts;
    sweep->counts_joins = counts_joins;
    sweep->rounding = rounding;
    sweep->underflowed = false;
    return end_rounding(sweep, guarded_unfill(sweep, seeds));
}

/* After `sweep_outside`, the items with one of these traits and at least this posterior, as far as there is
 * room. Returns how many there are. */
int64_t sweep_posteriors(const sweep_t *sweep, int traits, double least, arc_t *found, int64_t room) {
    int64_t count = 0;
    for (int end = 0; end <= sweep->length; end++)
        FOR_LIVE (&sweep->columns.at[end], 0, sweep->table->count, signature) {
            if (!(sweep->table->signatures[signature].traits & traits)) continue;
            bool wide = signature < sweep->table->wides;
            int first = wide ? 0 : end, starts = wide ? end : 1;
            const double *inside =
                wide ? sweep->columns.at[end].rows[signature] : point(sweep, end, signature);
            const double *outside = outside_of(sweep, signature, first, end);
            for (int i = 0; i < starts; i++) {
                double posterior = inside[i] * outside[i];
                if (posterior >= least && posterior > 0 && count++ < room)
                    found[count - 1] = (arc_t){posterior, signature, first + i, end};
            }
        }
    return count;
}
