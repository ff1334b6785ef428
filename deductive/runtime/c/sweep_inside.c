/* Fill the chart: the columns from left to right, and in each the cells from the narrowest to the widest.
 * It is compiled in one unit after sweep_memory.c. */
#include <fenv.h>
#include <string.h>

#include "sweep.h"

/* A bit for each of the first 64 uses whose left side has a row. One has about as often as not, so a branch
 * on that would be slow. */
static inline uint64_t having_rows(const column_t *column, const use_t *uses, const use_t *end) {
    uint64_t bits = 0;
    for (int i = end - uses < 64 ? (int)(end - uses) : 64; i--;)
        bits = 2 * bits + is_live(column, uses[i].other);
    return bits;
}

/* All that waits at a position for a signature, in room that is not yet taken. */
static inline waiting_t *list_waiting(sweep_t *sweep, int position, int signature) {
    const table_t *table = sweep->table;
    const column_t *column = &sweep->columns.at[position];
    size_t most =
        table->first_use[USE_KINDS * signature + BEFORE_POINT] - table->first_use[USE_KINDS * signature];
    waiting_t *waiting = arena_room(sweep, &sweep->arenas[LISTS], sizeof *waiting + most * sizeof(waiter_t));
    int count = 0;
    FOR_USES (table, signature, AFTER_POINT, use) {
        number_t left = *point(sweep, position, use->other);
        waiting->at[count] = (waiter_t){NULL, times(left, (number_t)use->weight), use->out, use->inference};
        count += is_item(left);
    }
    waiting->points = count;
    const use_t *uses = table->uses + table->first_use[USE_KINDS * signature + JOINS];
    const use_t *end = table->uses + table->first_use[USE_KINDS * signature + JOINS + 1];
    int words = count;
    for (int first = 0; first < end - uses; first += 64)
        for (uint64_t bits = having_rows(column, uses + first, end); bits; bits &= bits - 1) {
            const use_t *use = uses + first + __builtin_ctzll(bits);
            waiter_t waiter = {column->rows[use->other], (number_t)use->weight, use->out, use->inference};
            if (use->detail && column->word_start >= 0) {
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

static __attribute__((noinline)) const waiting_t *gather_waiting(sweep_t *sweep, int position,
                                                                 int signature) {
    column_t *column = &sweep->columns.at[position];
    waiting_t *waiting = list_waiting(sweep, position, signature);
    int count = waiting->words;
    for (const waiter_t *first = waiting->at + count, *end = waiting->at + waiting->rows, *next; first < end;
         first = next) {
        next = next_result(first, end);
        waiting->at[count++] = next == first + 1 ? *first : summed(sweep, first, next, column->blocks);
    }
    waiting->rows = count;
    sweep->arenas[LISTS].filled += sizeof *waiting + count * sizeof(waiter_t);
    ARRAY_PUSH(sweep->host, sweep->asked, &column->waiting[signature]);
    return column->waiting[signature] = waiting;
}

/* Inlined with constant `blocks`, so that the inner loop is unrolled for the usual widths. */
static inline __attribute__((always_inline)) void
join_rows(sweep_t *sweep, column_t *here, const waiting_t *waiting, number_t value, int blocks) {
    for (const waiter_t *waiter = waiting->at + waiting->words, *end = waiting->at + waiting->rows;
         waiter < end; waiter++) {
        lanes_t *out = row_of(sweep, here, waiter->out);
        const lanes_t *left = waiter->left;
        number_t factor = times_item(waiter->weight, value);
        for (int block = 0; block < blocks; block++)
            add_to_block(out + block * BLOCK_SIZE, left + block * BLOCK_SIZE, factor);
    }
}

/* Make every inference that the finished item (signature, start, end) is the last operand of. */
static inline void spread(sweep_t *sweep, int signature, int start, int end, number_t value) {
    column_t *here = &sweep->columns.at[end];
    const column_t *there = &sweep->columns.at[start];
    const waiting_t *waiting = there->waiting[signature];
    if (!waiting) waiting = gather_waiting(sweep, start, signature);
    for (int i = 0; i < waiting->words; i++) {
        lanes_t *out = row_of(sweep, here, waiting->at[i].out);
        add_to_lane(out, i < waiting->points ? start : there->word_start,
                    times_item(waiting->at[i].weight, value));
    }
    switch (there->blocks) {
    case 1:
        join_rows(sweep, here, waiting, value, 1);
        break;
    case 2:
        join_rows(sweep, here, waiting, value, 2);
        break;
    case 3:
        join_rows(sweep, here, waiting, value, 3);
        break;
    default:
        join_rows(sweep, here, waiting, value, there->blocks);
    }
    FOR_USES (sweep->table, signature, BEFORE_POINT, use) {
        number_t right = *point(sweep, end, use->other);
        if (is_item(right))
            add_to_lane(row_of(sweep, here, use->out), start,
                        times(times(value, right), (number_t)use->weight));
    }
}

static inline number_t *cycle_point(const sweep_t *sweep, const use_t *use, int start, int end) {
    return use->detail < 0 ? point(sweep, end, -use->detail) : point(sweep, start, use->detail);
}

static void check_rounds(sweep_t *sweep, int round, int members) {
    if (round > 2 * members + EXTRA_ROUNDS) host_fail(sweep->host, UNSETTLED);
}

/* The inferences of a cycle that can be made in this cell, sorted by their result. */
static void list_links(sweep_t *sweep, int first, int start, int end) {
    sweep->links.count = 0;
    FOR_USES (sweep->table, first, IN_CYCLE, use) {
        number_t factor = times_item(*cycle_point(sweep, use, start, end), (number_t)use->weight);
        if (is_item(factor)) ARRAY_PUSH(sweep->host, sweep->links, (link_t){factor, use->out, use->other});
    }
}

static inline number_t along(const link_t *link, const number_t *cell) {
    return in_cycle(times_item(cell[link->other], link->factor));
}

/* Iterate a cycle within a wide cell to its least fixed point. */
static __attribute__((noinline)) void close_cycle(sweep_t *sweep, int first, int last, int start, int end) {
    number_t *cell = sweep->cell, *base = sweep->base;
    list_links(sweep, first, start, end);
    if (!sweep->links.count) return;
    const link_t *links = sweep->links.at, *links_end = links + sweep->links.count;
    for (int member = first; member < last; member++)
        cell[member] = base[member] = item_value(sweep, member, start, end);
    for (int round = 0, changed = true; changed; round++) {
        check_rounds(sweep, round, last - first);
        changed = false;
        for (const link_t *link = links; link < links_end;) {
            int out = link->out;
            number_t sum = base[out];
            /* Four at a time, where there are many, so that each addition does not wait for the last. */
            for (; links_end - link > 4 && link[4].out == out; link += 4)
                sum = plus(sum, plus(plus(along(link, cell), along(link + 1, cell)),
                                     plus(along(link + 2, cell), along(link + 3, cell))));
            do sum = plus(sum, along(link, cell));
            while (++link < links_end && link->out == out);
            changed = changed || moved(cell[out], sum);
            cell[out] = sum;
        }
    }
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

static void fill_cell(sweep_t *sweep, int start, int end) {
    const table_t *table = sweep->table;
    const column_t *column = &sweep->columns.at[end];
    int closed = 0;
    FOR_LIVE (column, 0, table->sources, signature) {
        number_t value = lane(column->rows[signature], start);
        if (!is_item(value)) continue;
        const signature_t *about = &table->signatures[signature];
        if (about->cycle_end > closed && about->cycle_start < about->cycle_end) {
            close_cycle(sweep, about->cycle_start, closed = about->cycle_end, start, end);
            signature = about->cycle_start - 1;
        } else
            spread(sweep, signature, start, end, value);
    }
}

/* Which lanes of a row have an item. It is kept until the next call. */
static const uint64_t *row_mask(sweep_t *sweep, const column_t *column, int signature) {
    uint64_t *mask = flag_mask(sweep, sweep->table->flags), word = 0;
    for (int block = 0; block < column->blocks; block++) {
        int lane = block * BLOCK_LANES;
        word = (lane & 63 ? word : 0) | block_mask(column->rows[signature] + block * BLOCK_SIZE)
                                            << (lane & 63);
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

static void finish_rows(sweep_t *sweep, int end) {
    const table_t *table = sweep->table;
    column_t *column = &sweep->columns.at[end];
    FOR_LIVE_AMONG (column, sweep->used_whole, 0, table->wides, signature) {
        const lanes_t *row = column->rows[signature];
        const uint64_t *mask = NULL;
        FOR_USES (table, signature, WHOLE_ROW, use) {
            if (use->other != table->position &&
                !meets(sweep, mask = mask ? mask : row_mask(sweep, column, signature), use->other, end))
                continue;
            lanes_t *out = row_of(sweep, column, use->out);
            const uint64_t *gate = flag_mask(sweep, use->other);
            for (int block = 0; block < column->blocks; block++)
                add_to_masked_block(out + block * BLOCK_SIZE, row + block * BLOCK_SIZE, (number_t)use->weight,
                                    mask_of_block(gate, block));
        }
    }
}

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
    FOR_LIVE (column, table->flags, table->count, signature) {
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

static void fill_spans(sweep_t *sweep, int end, const arc_t *arcs, const arc_t *arcs_end) {
    column_t *column = &sweep->columns.at[end];
    FOR_LIVE (column, 0, sweep->table->wides, signature)
        for (int i = 0; i < column->blocks * BLOCK_SIZE; i++) column->rows[signature][i] = ZERO;
    for (const arc_t *arc = arcs; arc < arcs_end; arc++) {
        int shift = column->exponent - sweep->columns.at[arc->start].exponent;
        add_to_lane(row_of(sweep, column, arc->signature), arc->start, (number_t)ldexp(arc->weight, shift));
        column->word_start = arc->start == arcs->start ? arc->start : -1;
    }
    for (int start = end - 1; start >= 0; start--) fill_cell(sweep, start, end);
    finish_rows(sweep, end);
}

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

/* The first position at which a span of this column sets a new flag, or else the next column. */
static int look_ahead(sweep_t *sweep, int end) {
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

/* Where flags are read off the spans that end at a position, its points come after those, and otherwise
 * before. A predicted empty span may in turn extend those spans, which are then filled again, until no such
 * point is new. */
static void fill_column(sweep_t *sweep, int end, const arc_t *arcs, const arc_t *arcs_end) {
    if (!sweep->table->projects) fill_points(sweep, end);
    do fill_spans(sweep, end, arcs, arcs_end);
    while (sweep->table->projects && fill_points(sweep, end));
}

/* Where a span sets a new flag at its start, the sweep goes back there. Flags only come and never go, so that
 * ends. `totals` gets the sum of the goal items that end at each position, and then the exponent with which
 * it is kept. */
static void fill(sweep_t *sweep, const arc_t *arcs, const arc_t *arcs_end, bool limited, double *totals) {
    const table_t *table = sweep->table;
    const arc_t *arc = arcs;
    begin_input(sweep);
    for (const arc_t *word = arcs; word < arcs_end && table->looks_ahead; word++)
        foresee(sweep, word->signature, word->start);
    begin_rounding(sweep);
    for (int end = 0, rounds = 0; end <= sweep->length; rounds++) {
        while (arc > arcs && arc[-1].end >= end) arc--;
        const arc_t *first = arc;
        while (arc < arcs_end && arc->end == end) arc++;
        int exponent = end ? next_exponent(sweep, end - 1) : 0;
        begin_column(sweep, end)->exponent = exponent;
        fill_column(sweep, end, first, arc);
        number_t total = ZERO;
        for (const goal_t *goal = table->goals; goal < table->goals + table->goal_count; goal++)
            if (goal->anywhere || end == sweep->length)
                total = plus(total, item_value(sweep, goal->signature, 0, end));
        totals[2 * end] = total;
        totals[2 * end + 1] = exponent;
        if (limited && (sweep->items += count_items(sweep, end)) > sweep->host->item_limit)
            host_fail(sweep->host, TOO_MANY_ITEMS);
        if (end == sweep->length || rounds % 16 == 15 || end > 64) check_range(sweep);
        end = table->looks_ahead ? look_ahead(sweep, end) : end + 1;
        go_back(sweep, end);
    }
}

static int guarded_fill(sweep_t *sweep, const arc_t *arcs, int count, bool limited, double *totals) {
    GUARDED(sweep->host, fill(sweep, arcs, arcs + count, limited, totals));
}

/* Arcs are sorted by their end and start. */
int sweep_fill(sweep_t *sweep, int length, const arc_t *arcs, int count, int rounding, bool limited,
               double *totals) {
    sweep->length = length;
    sweep->rounding = rounding;
    sweep->underflowed = false;
    return end_rounding(sweep, guarded_fill(sweep, arcs, count, limited, totals));
}

int64_t sweep_items(const sweep_t *sweep) {
    int64_t items = 0;
    for (int end = 0; end <= sweep->length; end++) items += count_items(sweep, end);
    return items;
}
