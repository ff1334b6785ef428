/* The steps that conclude wide items. print_c.py puts those that a spec needs into its loops. */
#pragma once
#include <string.h>

#include "sweep/cycles.h"

/* A bit for each of the first 64 uses whose left side has a row. One has about as often as not, so a branch
 * on that would be slow. */
static inline uint64_t having_rows(const column_t *column, const use_t *uses, const use_t *end) {
    uint64_t bits = 0;
    for (int i = end - uses < 64 ? (int)(end - uses) : 64; i--;)
        bits = 2 * bits + has_bit(column->keeps, uses[i].other);
    return bits;
}

/* Where a column has what waits for a signature's joins. A sweep that prunes needs that only for the items
 * that it keeps, so it has the points apart. */
static inline int joins_of(const sweep_t *sweep, int signature) {
    return signature + PRUNES * sweep->table->sources;
}

/* One list of what waits at a position, in room that is not yet taken. */
static inline waiting_t *list_waiting(sweep_t *sweep, int position, int list) {
    const table_t *table = sweep->table;
    const column_t *column = &sweep->columns.at[position];
    const bool has_joins = !PRUNES || list >= table->sources, has_points = !PRUNES || !has_joins;
    const int signature = has_points ? list : list - table->sources;
    size_t most =
        table->first_use[USE_KINDS * signature + BEFORE_POINT] - table->first_use[USE_KINDS * signature];
    waiting_t *waiting = arena_room(sweep, &sweep->arenas[LISTS], sizeof *waiting + most * sizeof(waiter_t));
    int count = 0;
    FOR_USES (table, signature, AFTER_POINT, use) {
        if (!has_points) break;
        number_t left = *point(sweep, position, use->other);
        waiting->at[count] = (waiter_t){NULL, times(left, (number_t)use->weight), use->out, use->inference};
        count += is_item(left);
    }
    waiting->points = count;
    const use_t *uses = table->uses + table->first_use[USE_KINDS * signature + JOINS];
    const use_t *end = table->uses + table->first_use[USE_KINDS * signature + JOINS + 1];
    int words = count;
    for (int first = 0; has_joins && first < end - uses; first += 64)
        for (uint64_t bits = having_rows(column, uses + first, end); bits; bits &= bits - 1) {
            const use_t *use = uses + first + __builtin_ctzll(bits);
            if (!is_open_across(sweep, use->out, position)) continue;
            waiter_t waiter = {column->kept[use->other], (number_t)use->weight, use->out, use->inference};
            if (table->signatures[use->other].traits & IS_ONE_WORD && column->word_start >= 0) {
                waiter.weight = times(lane(waiter.left, column->word_start), waiter.weight);
                words++;
            }
            waiting->at[count++] = waiter;
        }
    waiting->words = words;
    waiting->rows = count;
    return waiting;
}

/* The waiter after those that have this one's result. */
static inline const waiter_t *next_result(const waiter_t *waiter, const waiter_t *end) {
    const waiter_t *next = waiter + 1;
    while (next < end && next->out == waiter->out) next++;
    return next;
}

/* For A -> B C and A -> D C, the rows of B and D are added once, and not again for each end that a C has. */
static waiter_t summed(sweep_t *sweep, const waiter_t *first, const waiter_t *end, int blocks) {
    lanes_t *sum = take_row(sweep, &sweep->arenas[SUMS], blocks);
    for (int block = 0; block < blocks * BLOCK_SIZE; block += BLOCK_SIZE) {
        lanes_t lanes[BLOCK_SIZE];
        for (int i = 0; i < BLOCK_SIZE; i++) lanes[i] = ZERO;
        for (const waiter_t *part = first; part < end; part++)
            add_to_block(lanes, part->left + block, part->weight);
        memcpy(sum + block, lanes, sizeof lanes);
    }
    return (waiter_t){sum, ONE, first->out, SUMMED};
}

static __attribute__((noinline)) const waiting_t *gather_waiting(sweep_t *sweep, int position, int list) {
    column_t *column = &sweep->columns.at[position];
    waiting_t *waiting = list_waiting(sweep, position, list);
    int count = waiting->words;
    for (const waiter_t *first = waiting->at + count, *end = waiting->at + waiting->rows, *next; first < end;
         first = next) {
        next = next_result(first, end);
        waiting->at[count++] = next == first + 1 ? *first : summed(sweep, first, next, column->blocks);
    }
    waiting->rows = count;
    sweep->arenas[LISTS].filled += sizeof *waiting + count * sizeof(waiter_t);
    ARRAY_PUSH(sweep->host, sweep->asked, &column->waiting[list]);
    return column->waiting[list] = waiting;
}

INLINE const waiting_t *waiting_at(sweep_t *sweep, int position, int list) {
    const waiting_t *waiting = sweep->columns.at[position].waiting[list];
    return waiting ? waiting : gather_waiting(sweep, position, list);
}

static inline void load_words(sweep_t *sweep, int end) {
    column_t *column = &sweep->columns.at[end];
    FOR_LIVE (column, 0, sweep->table->wides, signature)
        for (int i = 0; i < column->blocks * BLOCK_SIZE; i++) column->rows[signature][i] = ZERO;
    FOR_LIVE_AMONG (column, column->keeps, 0, PRUNES * sweep->table->wides, signature)
        for (int i = 0; i < column->blocks * BLOCK_SIZE; i++) column->kept[signature][i] = ZERO;
    for (const arc_t *arc = sweep->words; arc < sweep->words_end; arc++) {
        int shift = column->exponent - sweep->columns.at[arc->start].exponent;
        add_to_lane(row_of(sweep, column, arc->signature), arc->start, (number_t)ldexp(arc->weight, shift));
        column->word_start = arc->start == sweep->words->start ? arc->start : -1;
    }
}

INLINE void after_points(sweep_t *sweep, item_t item) {
    column_t *here = &sweep->columns.at[item.end];
    for (const waiter_t *waiter = item.waiting->at; waiter < item.waiting->at + item.waiting->points;
         waiter++)
        add_to_lane(row_of(sweep, here, waiter->out), item.start, times_item(waiter->weight, item.value));
}

/* Inlined with constant `blocks`, so that the inner loop is unrolled for the usual widths. */
INLINE void join_rows(sweep_t *sweep, column_t *here, item_t item, int blocks) {
    for (const waiter_t *waiter = item.waiting->at + item.waiting->words,
                        *end = item.waiting->at + item.waiting->rows;
         waiter < end; waiter++) {
        if (!is_open_before(sweep, waiter->out, item.start, item.end)) continue;
        lanes_t *out = row_of(sweep, here, waiter->out);
        const lanes_t *left = waiter->left;
        number_t factor = times_item(waiter->weight, item.value);
        for (int block = 0; block < blocks; block++)
            add_to_block(out + block * BLOCK_SIZE, left + block * BLOCK_SIZE, factor);
    }
}

INLINE void after_spans(sweep_t *sweep, item_t item) {
    column_t *here = &sweep->columns.at[item.end];
    const column_t *there = &sweep->columns.at[item.start];
    const waiting_t *waiting = item.waiting;
    for (const waiter_t *waiter = waiting->at + waiting->points; waiter < waiting->at + waiting->words;
         waiter++)
        if (is_open(sweep, waiter->out, there->word_start, item.end))
            add_to_lane(row_of(sweep, here, waiter->out), there->word_start,
                        times_item(waiter->weight, item.value));
    switch (there->blocks) {
    case 1:
        return join_rows(sweep, here, item, 1);
    case 2:
        return join_rows(sweep, here, item, 2);
    case 3:
        return join_rows(sweep, here, item, 3);
    default:
        return join_rows(sweep, here, item, there->blocks);
    }
}

#if !defined(BOOLEAN)
INLINE void join_gated_rows(sweep_t *sweep, item_t item, const number_t *restrict gate, int blocks) {
    column_t *here = &sweep->columns.at[item.end];
    for (const waiter_t *waiter = item.waiting->at + item.waiting->words,
                        *end = item.waiting->at + item.waiting->rows;
         waiter < end; waiter++) {
        lanes_t *restrict out = row_of(sweep, here, waiter->out);
        const lanes_t *restrict left = waiter->left;
        const number_t factor = times_item(waiter->weight, item.value);
        for (int block = 0; block < blocks * BLOCK_SIZE; block += BLOCK_SIZE)
#pragma omp simd
            for (int i = 0; i < BLOCK_SIZE; i++)
                out[block + i] =
                    plus(out[block + i], times_item(times(left[block + i], gate[block + i]), factor));
    }
}

/* `after_spans`, for a spec in which some rule has a gate for each split. */
INLINE void across_splits(sweep_t *sweep, item_t item) {
    const int64_t place = split_place(sweep, item.signature, item.start, item.end);
    if (place < 0) return after_spans(sweep, item);
    const number_t *const gate = (const number_t *)sweep->extras.split_values + place;
    const column_t *there = &sweep->columns.at[item.start];
    for (int at = item.waiting->points, word = there->word_start; at < item.waiting->words; at++)
        add_to_lane(row_of(sweep, &sweep->columns.at[item.end], item.waiting->at[at].out), word,
                    times_item(times(item.waiting->at[at].weight, gate[word]), item.value));
    there->blocks == 1   ? join_gated_rows(sweep, item, gate, 1)
    : there->blocks == 2 ? join_gated_rows(sweep, item, gate, 2)
                         : join_gated_rows(sweep, item, gate, there->blocks);
}
#endif

/* `kind` is BEFORE_POINT or GATED. */
INLINE void before(sweep_t *sweep, item_t item, int kind) {
    column_t *const here = &sweep->columns.at[item.end];
    const number_t *const points = here->points;
    const int wides = sweep->table->wides;
    FOR_USES (sweep->table, item.signature, kind, use) {
        number_t right = kind == GATED ? *right_point(sweep, use->other, item.start, item.end)
                                       : points[use->other - wides];
        if (is_item(right))
            add_to_lane(row_of(sweep, here, use->out), item.start,
                        times(times(item.value, right), (number_t)use->weight));
    }
}

INLINE void before_points(sweep_t *sweep, item_t item) { before(sweep, item, BEFORE_POINT); }
INLINE void through_gates(sweep_t *sweep, item_t item) { before(sweep, item, GATED); }

static __attribute__((noinline)) void close_cycle(sweep_t *sweep, int first, int last, int start, int end) {
    number_t *cell = sweep->cell;
    link_spans(sweep, first, start, end);
    if (!sweep->links.count) return;
    for (int member = first; member < last; member++)
        cell[member] = is_open(sweep, member, start, end) ? item_value(sweep, member, start, end) : ZERO;
    solve_cycle(sweep, first, last, false);
    for (int member = first; member < last; member++) {
        if (!is_item(cell[member])) continue;
        lanes_t *row = row_of(sweep, &sweep->columns.at[end], member);
#if defined(BOOLEAN)
        add_to_lane(row, start, ONE);
#else
        row[start] = cell[member];
#endif
    }
}

INLINE item_t before_items(int start, int end) {
    return (item_t){.signature = -1, .start = start, .end = end};
}

/* Go on to the cell's next item. It is finished, since a cycle is closed when its first member is met. */
INLINE bool next_item(sweep_t *sweep, item_t *item) {
    const column_t *column = &sweep->columns.at[item->end];
    FOR_LIVE (column, item->signature + 1, sweep->table->sources, signature) {
        if (!is_item(item->value = lane(column->rows[signature], item->start))) continue;
        if (!is_open(sweep, signature, item->start, item->end)) {
            column->rows[signature][item->start] = ZERO;
            continue;
        }
        const signature_t *about = &sweep->table->signatures[signature];
        if (about->cycle_end > item->closed && about->cycle_start < about->cycle_end) {
            close_cycle(sweep, about->cycle_start, item->closed = about->cycle_end, item->start, item->end);
            signature = about->cycle_start - 1;
            continue;
        }
        if (PRUNES) sweep->stack[sweep->finished++] = signature;
        item->signature = signature;
        item->waiting = waiting_at(sweep, item->start, signature);
        return true;
    }
    return false;
}

/* Which lanes of a column's row have an item. It holds until the next call. */
static const uint64_t *row_mask(sweep_t *sweep, const column_t *column, const lanes_t *row) {
    uint64_t *mask = flag_mask(sweep, sweep->table->flags), word = 0;
    for (int block = 0; block < column->blocks; block++) {
        int lane = block * BLOCK_LANES;
        word = (lane & 63 ? word : 0) | block_mask(row + block * BLOCK_SIZE) << (lane & 63);
        mask[lane >> 6] = word;
    }
    return mask;
}

/* Whether a flag holds at the start of some item in a row that ends at `end`. */
static inline bool meets(const sweep_t *sweep, const uint64_t *mask, int flag, int end) {
    for (int word = 0; 64 * word < end; word++)
        if (mask[word] & flag_mask(sweep, flag)[word]) return true;
    return false;
}

static inline void gate_row(sweep_t *sweep, const lanes_t *row, const use_t *use, int end) {
    const number_t *gate = right_point(sweep, use->other, 0, end);
    add_gated_row(row_of(sweep, &sweep->columns.at[end], use->out), row, gate, (number_t)use->weight, end);
}

static inline void shut_row(sweep_t *sweep, int signature, int end) {
    for (int start = 0; SHUTS && sweep->extras.pruning.groups[signature] && start < end; start++)
        if (!is_open(sweep, signature, start, end)) sweep->columns.at[end].rows[signature][start] = ZERO;
}

static inline void whole_rows(sweep_t *sweep, int end) {
    const table_t *table = sweep->table;
    column_t *column = &sweep->columns.at[end];
    FOR_LIVE_AMONG (column, sweep->used_whole, 0, table->wides, signature) {
        shut_row(sweep, signature, end);
        const lanes_t *row = column->rows[signature];
        const uint64_t *mask = NULL;
        FOR_USES (table, signature, WHOLE_ROW, use) {
            if (is_gate(table, use->other)) {
                gate_row(sweep, row, use, end);
                continue;
            }
            if (use->other != table->position &&
                !meets(sweep, mask = mask ? mask : row_mask(sweep, column, row), use->other, end))
                continue;
            lanes_t *out = row_of(sweep, column, use->out);
            const uint64_t *gate = flag_mask(sweep, use->other);
            for (int block = 0; block < column->blocks; block++)
                add_to_masked_block(out + block * BLOCK_SIZE, row + block * BLOCK_SIZE, (number_t)use->weight,
                                    mask_of_block(gate, block));
        }
    }
}
