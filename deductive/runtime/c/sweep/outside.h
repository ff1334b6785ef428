/* Outside values: the derivative of the goal by each item, over the goal's value. Each step has its reverse
 * here, under the same name after `undo_`. Counts are numbers of the same kind as values. */
#pragma once
#include "sweep/run.h"

#define ADD(place, amount) ((place) = plus(place, amount))
INLINE double product(double a, double b, double c) { return times_item(times_item(a, b), c); }

static inline double *outside_right_point(const sweep_t *sweep, int signature, int start, int end) {
    if (is_gate(sweep->table, signature))
        return &sweep->extras.gate_outside[gate_place(sweep, signature, start, end)];
    return outside_point(sweep, point(sweep, end, signature));
}

#define EMPTY_BLOCK {ZERO, ZERO, ZERO, ZERO, ZERO, ZERO, ZERO, ZERO}
static inline double block_sum(const double *lanes) {
    return plus(plus(plus(lanes[0], lanes[4]), plus(lanes[2], lanes[6])),
                plus(plus(lanes[1], lanes[5]), plus(lanes[3], lanes[7])));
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
            const double above = times_item(out[block + i], weight);
            ADD(shares[i], times_item(above, left[block + i]));
            ADD(left_outside[block + i], times_item(above, right));
        }
    }
}

/* The reverse of `join_rows`. Returns the right's outside value. Most of a join's time goes into its count.
 */
static inline __attribute__((always_inline)) double
unjoin_rows(const sweep_t *sweep, lanes_t *const *rows, const waiting_t *waiting, double value, int blocks) {
    const waiter_t *waiter = waiting->at + waiting->words, *end = waiting->at + waiting->rows;
    double outside = ZERO, shares[BLOCK_SIZE] = EMPTY_BLOCK;
    for (; waiter < end && !sweep->counts_joins; waiter++)
        if (!SHUTS || rows[waiter->out])
            unjoin(outside_row(rows[waiter->out]), waiter->left, waiter->weight, value, shares, blocks);
    for (; waiter < end; waiter++) {
        if (SHUTS && !rows[waiter->out]) continue;
        double own[BLOCK_SIZE] = EMPTY_BLOCK;
        unjoin(outside_row(rows[waiter->out]), waiter->left, waiter->weight, value, own, blocks);
        const double share = block_sum(own);
        ADD(outside, share);
        if (waiter->inference != SUMMED) ADD(sweep->counts[waiter->inference], times_item(share, value));
    }
    return plus(outside, block_sum(shares));
}

INLINE void credit_item(const sweep_t *sweep, item_t item, double amount) {
    ADD(outside_row(sweep->columns.at[item.end].rows[item.signature])[item.start], amount);
}

INLINE void undo_after_points(sweep_t *sweep, item_t item) {
    lanes_t *const *rows = sweep->columns.at[item.end].rows;
    double outside = ZERO;
    for (const waiter_t *waiter = item.waiting->at; waiter < item.waiting->at + item.waiting->points;
         waiter++) {
        const double above = outside_row(rows[waiter->out])[item.start];
        if (above == ZERO) continue;
        const inference_t *inference = &sweep->table->inferences[waiter->inference];
        ADD(outside, times_item(above, waiter->weight));
        ADD(sweep->counts[waiter->inference], product(above, waiter->weight, item.value));
        ADD(*outside_of(sweep, inference->left, item.start, item.start),
            product(above, inference->weight, item.value));
    }
    credit_item(sweep, item, outside);
}

/* The joins with one word's item, through this gate. Returns the right's outside value, but for the gate. The
 * word's value is in the waiter's weight, and to divide it out takes less time than to fetch the inference.
 */
INLINE double unjoin_words(sweep_t *sweep, item_t item, double gate) {
    lanes_t *const *rows = sweep->columns.at[item.end].rows;
    const int word = sweep->columns.at[item.start].word_start;
    const double value = times_item(item.value, gate);
    double outside = ZERO;
    for (const waiter_t *waiter = item.waiting->at + item.waiting->points;
         waiter < item.waiting->at + item.waiting->words; waiter++) {
        if (waiter->weight == ZERO || waiter->weight < LOG_OF_ZERO / 2 || (SHUTS && !rows[waiter->out]))
            continue;
        const double share = times_item(outside_row(rows[waiter->out])[word], waiter->weight);
        ADD(outside, share);
        ADD(outside_row(waiter->left)[word], over(times_item(share, value), waiter->left[word]));
        if (sweep->counts_joins) ADD(sweep->counts[waiter->inference], times_item(share, value));
    }
    return outside;
}

INLINE void undo_after_spans(sweep_t *sweep, item_t item) {
    lanes_t *const *rows = sweep->columns.at[item.end].rows;
    const int blocks = sweep->columns.at[item.start].blocks;
    const double outside = blocks == 1   ? unjoin_rows(sweep, rows, item.waiting, item.value, 1)
                           : blocks == 2 ? unjoin_rows(sweep, rows, item.waiting, item.value, 2)
                                         : unjoin_rows(sweep, rows, item.waiting, item.value, blocks);
    credit_item(sweep, item, plus(outside, unjoin_words(sweep, item, ONE)));
}

static inline void undo_across_splits(sweep_t *sweep, item_t item) {
    const int64_t place = split_place(sweep, item.signature, item.start, item.end);
    if (place < 0) return undo_after_spans(sweep, item);
    const double *restrict gate = (const double *)sweep->extras.split_values + place;
    double *restrict gate_outside = sweep->extras.split_outside + place;
    const column_t *there = &sweep->columns.at[item.start];
    double outside = ZERO;
    if (item.waiting->points < item.waiting->words) {
        const double share = unjoin_words(sweep, item, gate[there->word_start]);
        ADD(gate_outside[there->word_start], times_item(share, item.value));
        outside = times_item(share, gate[there->word_start]);
    }
    for (const waiter_t *waiter = item.waiting->at + item.waiting->words;
         waiter < item.waiting->at + item.waiting->rows; waiter++) {
        const double *restrict out = outside_row(sweep->columns.at[item.end].rows[waiter->out]),
                               *restrict left = waiter->left;
        double *restrict left_outside = outside_row(left), shares[BLOCK_SIZE] = EMPTY_BLOCK;
        for (int block = 0; block < there->blocks * BLOCK_SIZE; block += BLOCK_SIZE)
#pragma omp simd
            for (int i = 0; i < BLOCK_SIZE; i++) {
                const double above = times_item(out[block + i], waiter->weight);
                ADD(shares[i], product(above, left[block + i], gate[block + i]));
                ADD(left_outside[block + i], product(above, gate[block + i], item.value));
                ADD(gate_outside[block + i], product(above, left[block + i], item.value));
            }
        ADD(outside, block_sum(shares));
        if (waiter->inference != SUMMED)
            ADD(sweep->counts[waiter->inference], times_item(block_sum(shares), item.value));
    }
    credit_item(sweep, item, outside);
}

INLINE void undo_before(sweep_t *sweep, item_t item, int kind) {
    FOR_USES (sweep->table, item.signature, kind, use) {
        const double right = *right_point(sweep, use->other, item.start, item.end);
        if (right == ZERO) continue;
        const double above = times_item(*outside_of(sweep, use->out, item.start, item.end), use->weight);
        credit_item(sweep, item, times_item(above, right));
        ADD(sweep->counts[use->inference], product(above, right, item.value));
        ADD(*outside_right_point(sweep, use->other, item.start, item.end), times_item(above, item.value));
    }
}

INLINE void undo_before_points(sweep_t *sweep, item_t item) { undo_before(sweep, item, BEFORE_POINT); }
INLINE void undo_through_gates(sweep_t *sweep, item_t item) { undo_before(sweep, item, GATED); }

/* Given the cycle's links, complete the outside values of its members. They are left in `cell` too. */
static void solve_outside(sweep_t *sweep, int first, int last, int start, int end) {
    for (int member = first; member < last; member++)
        sweep->cell[member] =
            item_value(sweep, member, start, end) == ZERO ? ZERO : *outside_of(sweep, member, start, end);
    solve_cycle(sweep, first, last, true);
    for (int member = first; member < last; member++)
        if (item_value(sweep, member, start, end) != ZERO)
            *outside_of(sweep, member, start, end) = sweep->cell[member];
}

static void unclose_cycle(sweep_t *sweep, int first, int last, int start, int end) {
    link_spans(sweep, first, start, end);
    solve_outside(sweep, first, last, start, end);
    FOR_USES (sweep->table, first, IN_CYCLE, use) {
        /* A flag has no outside value. */
        if (!sweep->counts_joins && abs(use->point) < sweep->table->flags) continue;
        if (!is_open(sweep, use->out, start, end)) continue;
        const double *factor = cycle_point(sweep, use, start, end);
        const double share =
            product(sweep->cell[use->out], use->weight, item_value(sweep, use->other, start, end));
        double *factor_outside = use->point < 0 ? outside_right_point(sweep, -use->point, start, end)
                                                : outside_point(sweep, factor);
        ADD(sweep->counts[use->inference], times_item(share, *factor));
        ADD(*factor_outside, share);
    }
}

/* The cell's items go on the stack, where `left` of them are still to come. */
INLINE item_t after_items(sweep_t *sweep, int start, int end) {
    const column_t *column = &sweep->columns.at[end];
    item_t item = {.signature = -1, .start = start, .end = end};
    FOR_LIVE (column, 0, sweep->table->sources, signature)
        sweep->stack[item.left] = signature, item.left += column->rows[signature][start] != ZERO;
    return item;
}

/* The reverse of `next_item`. */
INLINE bool previous_item(sweep_t *sweep, item_t *item) {
    const int *stack = sweep->stack, left = item->left;
    const signature_t *done = item->signature < 0 ? NULL : &sweep->table->signatures[item->signature];
    if (done && done->cycle_start < done->cycle_end && (!left || stack[left - 1] < done->cycle_start))
        unclose_cycle(sweep, done->cycle_start, done->cycle_end, item->start, item->end);
    if (!left) return false;
    const waiting_t *const *waiting = sweep->columns.at[item->start].waiting;
    if (left > 2) __builtin_prefetch(waiting[stack[left - 3]]);
    item->signature = stack[--item->left];
    item->value = sweep->columns.at[item->end].rows[item->signature][item->start];
    item->waiting = waiting[item->signature];
    return true;
}

/* The reverse of `summed`, for all the sums at a position. Their parts are listed again. */
static void undo_close_column(sweep_t *sweep, int position) {
    const column_t *column = &sweep->columns.at[position];
    for (int signature = 0; signature < sweep->table->sources; signature++) {
        const waiting_t *waiting = column->waiting[joins_of(sweep, signature)];
        if (!waiting || waiting->words == waiting->rows) continue;
        const waiting_t *parts = list_waiting(sweep, position, joins_of(sweep, signature));
        const waiter_t *part = parts->at + parts->words, *end = parts->at + parts->rows;
        for (const waiter_t *sum = waiting->at + waiting->words; part < end; sum++)
            for (const waiter_t *next = next_result(part, end); part < next; part++) {
                if (sum->inference != SUMMED) continue;
                double shares[BLOCK_SIZE] = EMPTY_BLOCK;
                unjoin(outside_row(sum->left), part->left, part->weight, ONE, shares, column->blocks);
                if (sweep->counts_joins) ADD(sweep->counts[part->inference], block_sum(shares));
            }
    }
}

/* What joins have added to the lanes of a kept row goes to the items that are there, and no further. */
static inline void undo_keep_rows(sweep_t *sweep, int end) {
    const column_t *column = &sweep->columns.at[end];
    FOR_LIVE_AMONG (column, column->keeps, 0, sweep->table->wides, signature) {
        const double *kept = column->kept[signature];
        double *outside = outside_row(column->rows[signature]);
        for (int start = 0; start < end; start++)
            ADD(outside[start], is_item(kept[start]) ? outside_row(kept)[start] : ZERO);
    }
}

static inline void undo_gate_row(sweep_t *sweep, const double *row, const use_t *use, int end) {
    const double *above = outside_row(sweep->columns.at[end].rows[use->out]);
    const double *gate = right_point(sweep, use->other, 0, end);
    double *gate_outside = outside_right_point(sweep, use->other, 0, end), count = ZERO;
    for (int start = 0; start < end; start++) {
        const double share = times_item(above[start], use->weight);
        ADD(outside_row(row)[start], times_item(share, gate[start]));
        ADD(gate_outside[start], times_item(share, row[start]));
        ADD(count, product(share, gate[start], row[start]));
    }
    ADD(sweep->counts[use->inference], count);
}

static inline void undo_whole_rows(sweep_t *sweep, int end) {
    const column_t *column = &sweep->columns.at[end];
    int top = 0;
    FOR_LIVE_AMONG (column, sweep->used_whole, 0, sweep->table->wides, signature)
        sweep->stack[top++] = signature;
    while (top--) {
        FOR_USES (sweep->table, sweep->stack[top], WHOLE_ROW, use) {
            const double *row = column->rows[sweep->stack[top]], *out = column->rows[use->out];
            if (is_gate(sweep->table, use->other)) {
                undo_gate_row(sweep, row, use, end);
                continue;
            }
            for (int block = 0; out && block < column->blocks; block++) {
                const double *gate = gates[mask_of_block(flag_mask(sweep, use->other), block) & 255];
                double above[BLOCK_SIZE], shares[BLOCK_SIZE] = EMPTY_BLOCK;
                for (int i = 0; i < BLOCK_SIZE; i++)
                    above[i] = times_item(outside_row(out)[block * BLOCK_SIZE + i], gate[i]);
                unjoin(above, row + block * BLOCK_SIZE, use->weight, ONE, shares, 1);
                ADD(sweep->counts[use->inference], block_sum(shares));
            }
        }
        double *row = column->rows[sweep->stack[top]];
        for (int start = 0; SHUTS && start < end; start++)
            if (!is_item(row[start])) outside_row(row)[start] = ZERO;
    }
}

/* Pass a point's outside value on to those of its operands that come before `first`. */
static void push_point(sweep_t *sweep, int position, int signature, int first) {
    const double above = *outside_of(sweep, signature, position, position);
    if (above == ZERO || !is_open(sweep, signature, position, position)) return;
    FOR_INFERENCES (sweep->table, signature, signature + 1, inference) {
        const int operands[2] = {inference->left, inference->right};
        const double values[2] = {*point(sweep, position, operands[0]), *point(sweep, position, operands[1])};
        const double share = times_item(above, inference->weight);
        if (values[0] == ZERO || values[1] == ZERO) continue;
        ADD(sweep->counts[inference - sweep->table->inferences], product(share, values[0], values[1]));
        for (int side = 0; side < 2; side++)
            if (operands[side] < first)
                ADD(*outside_of(sweep, operands[side], position, position), times_item(share, values[!side]));
    }
}

static void undo_fill_points(sweep_t *sweep, int position) {
    const table_t *table = sweep->table;
    for (int last = table->count, first; last > table->gates; last = first) {
        const signature_t *about = &table->signatures[last - 1];
        first = about->cycle_start < about->cycle_end ? about->cycle_start : last - 1;
        if (about->cycle_start < about->cycle_end) {
            memcpy(sweep->so_far + first, point(sweep, position, first),
                   (size_t)(last - first) * sizeof(double));
            link_points(sweep, first, last, position);
            solve_outside(sweep, first, last, position, position);
        }
        for (int member = first; member < last; member++) push_point(sweep, position, member, first);
    }
    for (int gate = table->flags; gate < table->gates; gate++)
        ADD(*outside_right_point(sweep, gate, position, position),
            *outside_of(sweep, gate, position, position));
}

static void undo_open_column(sweep_t *sweep, int end) {
    if (end % 16 == 0 || end > 64) check_range(sweep);
}

static void clear_numbers(double *numbers, size_t count) {
#pragma omp simd
    for (size_t at = 0; at < count; at++) numbers[at] = ZERO;
}

static void clear_twins(const arena_t *arena) {
    for (size_t i = 0; i < arena->used; i++)
        clear_numbers((double *)(arena->chunks.at[i] + CHUNK_BYTES),
                      (i + 1 < arena->used ? CHUNK_BYTES : arena->filled) / sizeof(double));
}

static void unfill(sweep_t *sweep, const double *seeds) {
    const table_t *table = sweep->table;
    clear_twins(&sweep->arenas[ROWS]);
    clear_twins(&sweep->arenas[SUMS]);
    for (int end = 0; end <= sweep->length; end++) {
        clear_numbers(outside_of(sweep, table->wides, end, end), (size_t)(table->count - table->wides));
        for (const goal_t *goal = table->goals; goal < table->goals + table->goal_count; goal++)
            if ((goal->anywhere || end == sweep->length) &&
                item_value(sweep, goal->signature, 0, end) != ZERO)
                *outside_of(sweep, goal->signature, 0, end) = seeds[end];
    }
    begin_rounding(sweep);
    backward(sweep);
}

static int guarded_unfill(sweep_t *sweep, const double *seeds) { GUARDED(sweep->host, unfill(sweep, seeds)); }

/* `seeds` has the outside value of the goal items at each end. `counts` gets each inference's expected count
 * added, though that of a join of two spans, or within a cycle, only with `counts_joins`. */
int sweep_outside(sweep_t *sweep, int rounding, const double *seeds, double *counts, bool counts_joins) {
    sweep->counts = counts;
    sweep->counts_joins = counts_joins;
    sweep->rounding = rounding;
    sweep->underflowed = false;
    return end_rounding(sweep, guarded_unfill(sweep, seeds));
}
