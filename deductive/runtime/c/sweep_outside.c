/* Outside values under INSIDE: the derivative of the goal by each item, by running sweep_inside.c backwards.
 * It is compiled in one unit after that file. An item's outside value lies in the twin of its inside value.
 */
#include <fenv.h>
#include <string.h>

#include "sweep.h"

static inline double *outside_row(const double *row) { return (double *)((const char *)row + CHUNK_BYTES); }

static inline double *outside_point(const sweep_t *sweep, const double *inside) {
    return (double *)inside + (sweep->table->count - sweep->table->wides);
}

static double *outside_of(const sweep_t *sweep, int signature, int start, int end) {
    if (signature >= sweep->table->wides) return outside_point(sweep, point(sweep, end, signature));
    return outside_row(sweep->columns.at[end].rows[signature]) + start;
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

/* The reverse of `spread`. */
static void unspread(sweep_t *sweep, int signature, int start, int end, double *counts) {
    lanes_t *const *rows = sweep->columns.at[end].rows;
    const column_t *there = &sweep->columns.at[start];
    const waiting_t *waiting = there->waiting[signature];
    double value = rows[signature][start], outside = 0;
    for (const waiter_t *waiter = waiting->at; waiter < waiting->at + waiting->points; waiter++) {
        double above = outside_row(rows[waiter->out])[start];
        if (above == 0) continue;
        const inference_t *inference = &sweep->table->inferences[waiter->inference];
        outside += above * waiter->weight, counts[waiter->inference] += above * waiter->weight * value;
        *outside_of(sweep, inference->left, start, start) += above * inference->weight * value;
    }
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
    FOR_USES (sweep->table, signature, BEFORE_POINT, use) {
        const double *right = point(sweep, end, use->other);
        if (*right == 0) continue;
        double above = outside_row(rows[use->out])[start] * use->weight;
        outside += above * *right, counts[use->inference] += above * *right * value;
        *outside_point(sweep, right) += above * value;
    }
    outside_row(rows[signature])[start] += outside;
}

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
            *outside_point(sweep, factor) += amount * use->weight * inside[use->other];
        }
    }
}

static void unfill_cell(sweep_t *sweep, int start, int end, double *counts) {
    const column_t *column = &sweep->columns.at[end];
    int top = 0;
    FOR_LIVE (column, 0, sweep->table->sources, signature)
        sweep->stack[top] = signature, top += column->rows[signature][start] != 0;
    const waiting_t *const *waiting = sweep->columns.at[start].waiting;
    while (top--) {
        if (top > 1) __builtin_prefetch(waiting[sweep->stack[top - 2]]);
        const signature_t *about = &sweep->table->signatures[sweep->stack[top]];
        unspread(sweep, sweep->stack[top], start, end, counts);
        if (about->cycle_start < about->cycle_end && (!top || sweep->stack[top - 1] < about->cycle_start))
            unclose_cycle(sweep, about->cycle_start, about->cycle_end, start, end, counts);
    }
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

/* The reverse of `finish_rows`. */
static void unfinish_rows(sweep_t *sweep, int end, double *counts) {
    const column_t *column = &sweep->columns.at[end];
    int top = 0;
    FOR_LIVE_AMONG (column, sweep->used_whole, 0, sweep->table->wides, signature)
        sweep->stack[top++] = signature;
    while (top--)
        FOR_USES (sweep->table, sweep->stack[top], WHOLE_ROW, use) {
            const double *row = column->rows[sweep->stack[top]], *out = column->rows[use->out];
            for (int block = 0; out && block < column->blocks; block++) {
                const double *gate = gates[mask_of_block(flag_mask(sweep, use->other), block) & 255];
                double above[BLOCK_SIZE], shares[BLOCK_SIZE] = {0};
                for (int i = 0; i < BLOCK_SIZE; i++)
                    above[i] = outside_row(out)[block * BLOCK_SIZE + i] * gate[i];
                unjoin(above, row + block * BLOCK_SIZE, use->weight, 1, shares, 1);
                counts[use->inference] += block_sum(shares);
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

static void unfill_points(sweep_t *sweep, int position, double *counts) {
    const table_t *table = sweep->table;
    for (int last = table->count, first; last > table->flags; last = first) {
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
                if (amount) changed |= push_point(sweep, position, member, amount, first, counts);
            }
        }
    }
}

static void clear_twins(const arena_t *arena) {
    for (size_t i = 0; i < arena->used; i++)
        memset(arena->chunks.at[i] + CHUNK_BYTES, 0, i + 1 < arena->used ? CHUNK_BYTES : arena->filled);
}

static void unfill(sweep_t *sweep, const double *seeds, double *counts) {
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
    for (int end = sweep->length; end >= 0; end--) {
        unsum_rows(sweep, end, counts);
        unfinish_rows(sweep, end, counts);
        for (int start = 0; start < end; start++) unfill_cell(sweep, start, end, counts);
        unfill_points(sweep, end, counts);
        if (end % 16 == 0 || end > 64) check_range(sweep);
    }
}

static int guarded_unfill(sweep_t *sweep, const double *seeds, double *counts) {
    GUARDED(sweep->host, unfill(sweep, seeds, counts));
}

/* `seeds` has the outside value of the goal items at each end. `counts` gets each inference's expected count
 * added, though that of a join of two spans only with `counts_joins`. */
int sweep_outside(sweep_t *sweep, int rounding, const double *seeds, double *counts, bool counts_joins) {
    sweep->counts_joins = counts_joins;
    sweep->rounding = rounding;
    sweep->underflowed = false;
    return end_rounding(sweep, guarded_unfill(sweep, seeds, counts));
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
