/* Applying a join's ground rules at the points that are queued.
 *
 * One operand drives: each signature that it has brings the ground rules that read it. So the work follows
 * the signatures that are there, and not the size of the grammar. The product of a rule's operands is added
 * up over the points where all of them are, in registers, and serves every rule with the same operands. */
#pragma once
#include "loops/clock.h"
#include "loops/points.h"

/* A ground rule is its number, its head's signature, and those of its operands. */
enum { NUMBER, HEAD, OPERANDS };
enum { MOST_BLOCKS = 3 };

/* Some points with the same run of the same head. They are `plain` if there are one or two operands, each of
 * which gives a row of weights. For the operands in hand, `rows` has theirs by point, and `sum` their
 * product's sum. */
typedef struct {
    const queued_t *points;
    const point_t *point;
    const ground_t *ground;
    const number_t *scales;
    number_t *counts, *sum, *above;
    int64_t run, width;
    bool is_plain, to_next;
    lookup_t *heads;
    const row_t *rows[MOST_OPERANDS + 1];
    uint64_t holding[MOST_OPERANDS];
} pass_t;

#define EACH_IN_BLOCKS(count)                                                                                \
    _Pragma("GCC unroll 3") for (int block = 0; block < (count); block += BLOCK)                             \
        _Pragma("omp simd") for (int at = block; at < block + ((count) > 1 ? BLOCK : 1); at++)

/* What a product takes of an operand that has this value. */
INLINE number_t factor_of(const operand_t *operand, number_t value) {
    return operand->role == WEIGHT ? value : is_dead(value) == (operand->role == ABSENT) ? one() : zero();
}

static number_t product_at(const pass_t *pass, int64_t point, int64_t at) {
    number_t product = pass->scales[point * pass->width + at];
    for (int number = 0; number < pass->point->count; number++) {
        const operand_t *operand = &pass->point->operands[number];
        const bool holds = pass->holding[number] >> point & 1;
        product = times(
            product, factor_of(operand, holds ? pass->rows[number][point].at[at * operand->moves] : zero()));
    }
    return product;
}

/* `count` is a constant, so that the sums stay in registers. */
INLINE uint64_t add_up_blocks(const pass_t *pass, uint64_t points, int64_t first, int count) {
    number_t sum[MOST_BLOCKS * BLOCK];
    uint64_t mask = 0;
    EACH_IN_BLOCKS(count) sum[at] = zero();
    EACH_POINT(points, point) {
        const row_t left = pass->rows[0][point], right = pass->rows[1][point];
        const number_t *const scale = pass->scales + point * pass->width + first;
        mask |= left.mask & right.mask;
        EACH_IN_BLOCKS(count)
        sum[at] = plus(sum[at], times(times(scale[at], left.at[first + at]), right.at[first + at]));
    }
    number_t *const into = pass->sum + first;
    EACH_IN_BLOCKS(count) into[at] = sum[at];
    return mask;
}

/* Fills `sum`, and returns its mask. */
INLINE uint64_t add_up(const pass_t *pass, uint64_t points) {
    if (!pass->is_plain) {
        for (int64_t at = 0; at < pass->width; at++) pass->sum[at] = zero();
        EACH_POINT(points, point)
        for (int64_t at = 0; at < pass->run; at++)
            pass->sum[at] = plus(pass->sum[at], product_at(pass, point, at));
        return mask_of(pass->sum, pass->run);
    }
    if (pass->width == 1) return add_up_blocks(pass, points, 0, 1);
    uint64_t mask = 0;
    for (int64_t first = 0, left; (left = pass->width - first) > 0; first += MOST_BLOCKS * BLOCK)
        mask = left == BLOCK       ? add_up_blocks(pass, points, first, BLOCK)
               : left == 2 * BLOCK ? add_up_blocks(pass, points, first, 2 * BLOCK)
                                   : add_up_blocks(pass, points, first, MOST_BLOCKS * BLOCK);
    return mask;
}

#define ALONG_THE_RUN(pass, statement)                                                                       \
    if ((pass)->width == 1) {                                                                                \
        const int64_t at = 0;                                                                                \
        statement;                                                                                           \
    } else                                                                                                   \
        for (int64_t block = 0, width = (pass)->width; block < width; block += BLOCK)                        \
        _Pragma("omp simd") for (int64_t at = block; at < block + BLOCK; at++) statement

/* These rules have the same operands, which are all at these points. */
static void add_to_heads(loops_t *w, const pass_t *pass, const int *rule, const int *end, uint64_t points) {
    const uint64_t mask = add_up(pass, points);
    const number_t *const sum = pass->sum, *const weights = pass->ground->weights;
    const operand_t head = pass->point->head;
    for (; mask && rule < end; rule += OPERANDS + pass->point->count) {
        int place = place_of(*pass->heads, rule[HEAD]);
        if (place < 0)
            place =
                add_signature(w, head.cell, pass->point->table, pass->point->length, pass->heads, rule[HEAD]);
        number_t *const row =
            (pass->to_next ? head.cell->next : head.cell->inside) + place * head.cell->stride + head.at;
        const number_t weight = weights[rule[NUMBER]];
        head.cell->masks[place] |= rotated(mask, head.at);
        ALONG_THE_RUN(pass, row[at] = plus(row[at], times(sum[at], weight)));
    }
}

#ifdef OUTSIDE
/* Where an operand's expected counts at a point go. */
INLINE number_t *due_of(const pass_t *pass, int number, int64_t point) {
    const operand_t *operand = &pass->points[point].point.operands[number];
    const sparse_t *cell = operand->cell;
    return (operand->due == TO_NEXT ? cell->next : cell->outside) +
           (pass->rows[number][point].at - cell->inside);
}

static void share_with_operands(const pass_t *pass, uint64_t points) {
    const operand_t *operands = pass->point->operands;
    const number_t *const above = pass->above;
    EACH_POINT(points, point) {
        number_t *const counts = pass->counts + point * pass->width;
        if (pass->is_plain) {
            /* The counts of an operand that gets none go to a row that is no longer needed. */
            const bool has_right = pass->point->count > 1 && operands[pass->point->count - 1].due;
            number_t *const to_left = operands[0].due ? due_of(pass, 0, point) : pass->sum;
            number_t *const to_right = has_right ? due_of(pass, 1, point) : pass->sum;
            const number_t *const scale = pass->scales + point * pass->width;
            const number_t *const left = pass->rows[0][point].at, *const right = pass->rows[1][point].at;
            number_t *const own = pass->above + pass->width;
            ALONG_THE_RUN(pass,
                          own[at] = as_count(times(times(times(scale[at], left[at]), right[at]), above[at])));
            ALONG_THE_RUN(pass, (counts[at] = add_parts(counts[at], own[at]),
                                 to_left[at] = add_parts(to_left[at], own[at])));
            ALONG_THE_RUN(pass, to_right[at] = add_parts(to_right[at], own[at]));
            continue;
        }
        for (int64_t at = 0; at < pass->run; at++) {
            const number_t count = as_count(times(product_at(pass, point, at), above[at]));
            counts[at] = add_parts(counts[at], count);
            for (int number = 0; number < pass->point->count; number++) {
                number_t *due =
                    operands[number].due ? due_of(pass, number, point) + at * operands[number].moves : NULL;
                if (due) *due = add_parts(*due, count);
            }
        }
    }
}

/* The reverse of `add_to_heads`. `above` gets the outside value of the operands' product. */
static void take_from_heads(const pass_t *pass, const int *rule, const int *end, uint64_t points) {
    const number_t *const sum = pass->sum, *const weights = pass->ground->weights;
    number_t *const above = pass->above;
    const operand_t head = pass->point->head;
    double *const counts = pass->point->credits_rules ? pass->ground->counts : NULL;
    bool is_used = false;
    for (; rule < end; rule += OPERANDS + pass->point->count) {
        const int place = place_of(*pass->heads, rule[HEAD]);
        if (place < 0) continue;
        const number_t *const row =
            (pass->to_next ? head.cell->next : head.cell->outside) + place * head.cell->stride + head.at;
        int64_t live = 0;
        while (live < pass->run && is_dead(row[live])) live++;
        if (live == pass->run) continue;
        if (!is_used && counts) add_up(pass, points);
        if (!is_used) ALONG_THE_RUN(pass, above[at] = zero());
        is_used = true;
        const number_t weight = weights[rule[NUMBER]];
        ALONG_THE_RUN(pass, above[at] = plus(above[at], times(row[at], weight)));
        for (; counts && live < pass->run; live++)
            counts[rule[NUMBER]] += LANE(as_count(times(times(sum[live], weight), row[live])).part[0], 0);
    }
    if (is_used) share_with_operands(pass, points);
}
#endif

/* The rules are sorted by their operands, and their driver is at the `driven` points. */
INLINE void apply_stretch(loops_t *w, pass_t *pass, const int *rule, const int *end, uint64_t driven,
                          bool backwards) {
    const int count = pass->point->count, size = OPERANDS + count;
    for (const int *next; rule < end; rule = next) {
        uint64_t points = driven;
        for (int number = 0; number < MOST_OPERANDS && number < count; number++) {
            gathered_t *found = &w->queue.operands[number];
            const holders_t holders = holders_of(w, found, rule[OPERANDS + number], points);
            pass->rows[number] = found->rows.at + holders.first;
            pass->holding[number] = holders.points;
            points &= pass->point->operands[number].role == ABSENT ? driven : holders.points;
        }
        next = rule + size;
        if (!points) continue;
        for (bool is_alike = true; next < end && is_alike; next += is_alike * size)
            for (int number = 0; number < count; number++)
                is_alike &= next[OPERANDS + number] == rule[OPERANDS + number];
#ifdef OUTSIDE
        if (backwards) take_from_heads(pass, rule, next, points);
#endif
        if (!backwards) add_to_heads(w, pass, rule, next, points);
    }
}

/* The first fact whose indices are not below these or, with `past`, are above them. */
static int search_facts(const ground_t *ground, int axes, const int64_t *indices, bool past) {
    int low = 0, high = ground->count;
    while (low < high) {
        const int middle = low + (high - low) / 2, *own = ground->indices + (int64_t)middle * axes;
        int axis = 0;
        while (axis < axes && own[axis] == indices[axis]) axis++;
        if (axis == axes ? past : own[axis] < indices[axis])
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

/* The operand whose signatures are likely to cost least, or -1 if none has to be there. To take up a
 * signature costs as much as a few ground rules. */
static int choose_driver(const pass_t *pass, int count) {
    int driver = -1;
    double least_cost = INFINITY;
    for (int number = 0; number < pass->point->count; number++) {
        const sorting_t *by = &pass->ground->by[1 + number];
        if (pass->point->operands[number].role == FRESH) return number;
        double cost = 0;
        for (int point = 0; point < count; point++)
            cost += pass->points[point].point.operands[number].cell->count;
        cost *= 4 + (double)pass->ground->count / by->signatures;
        if (pass->point->operands[number].role != ABSENT && cost < least_cost)
            driver = number, least_cost = cost;
    }
    return driver;
}

/* With no lane and plain operands, a product costs less than to gather its rows would. */
static void add_directly(loops_t *w, const pass_t *pass, const point_t *point, int driver, number_t scale) {
    const sorting_t by = pass->ground->by[1 + driver];
    const operand_t own = point->operands[driver], other = point->operands[point->count - 1 - driver],
                    head = point->head;
    const int size = OPERANDS + point->count, other_column = size - 1 - driver;
    const number_t *const weights = pass->ground->weights;
    const lookup_t lookup =
        size > OPERANDS + 1 ? *look_in(w, point->ground, 1 + !driver, other.cell) : (lookup_t){0};
    lookup_t *const heads = look_in(w, point->ground, 0, head.cell);
    for (int place = 0, count = own.cell->count; place < count; place++) {
        const int *const first = by.first + own.cell->signatures[place];
        const number_t known = times(scale, own.cell->inside[place * own.cell->stride + own.at]);
        for (const int *rule = by.rules + (int64_t)first[0] * size;
             rule < by.rules + (int64_t)first[1] * size && !is_dead(known); rule += size) {
            const int there = lookup.places ? place_of(lookup, rule[other_column]) : 0;
            if (there < 0) continue;
            const number_t product =
                lookup.places ? times(known, other.cell->inside[there * other.cell->stride + other.at])
                              : known;
            if (is_dead(product)) continue;
            int out = place_of(*heads, rule[HEAD]);
            if (out < 0) out = add_signature(w, head.cell, point->table, point->length, heads, rule[HEAD]);
            number_t *const sum =
                (pass->to_next ? head.cell->next : head.cell->inside) + out * head.cell->stride + head.at;
            *sum = plus(*sum, times(product, weights[rule[NUMBER]]));
            head.cell->masks[out] |= rotated(1, head.at);
        }
    }
}

INLINE void apply_at(loops_t *w, const queued_t *points, int count, bool to_next, bool backwards) {
    const point_t *point = &points->point;
    const int64_t width = width_of(points->run), size = OPERANDS + point->count;
    number_t *const rows = take_rows(w, 4, width), *const ones = rows + 3 * width;
    pass_t pass = {points,
                   point,
                   &w->grounds[point->ground],
                   w->queue.scales.at + points->scales,
                   backwards ? w->queue.counts.at + points->scales : NULL,
                   rows,
                   rows + width,
                   points->run,
                   width,
                   point->count == 1 || point->count == 2,
                   to_next};
    for (int number = 0; number < point->count; number++)
        pass.is_plain &=
            point->operands[number].role == WEIGHT && (point->operands[number].moves || width == 1);
    const int driver = choose_driver(&pass, count);
    if (pass.is_plain && width == 1 && !backwards) {
        for (int at = 0; at < count; at++) add_directly(w, &pass, &points[at].point, driver, pass.scales[at]);
        return;
    }
    /* A lone operand is paired with ones. */
    row_t partners[MOST_POINTS];
    for (int64_t at = 0; at < width; at++) ones[at] = one(), pass.sum[at] = zero();
    for (int at = 0; at < count && point->count == 1; at++) partners[at] = (row_t){ones, ~(uint64_t)0};
    pass.rows[1] = partners;
    uint64_t wanted[MOST_POINTS];
    for (int at = 0; at < count; at++) wanted[at] = mask_of(pass.scales + at * width, pass.run);
    const uint64_t every = ~(uint64_t)0 >> (64 - count);
    const sorting_t *by = &pass.ground->by[1 + driver];
    /* If the rules read fewer signatures than the driver has, those are looked up as the other operands' are.
     */
    const bool asks = driver >= 0 && point->operands[driver].role != FRESH &&
                      by->used_count < point->operands[driver].cell->count;
    for (int number = 0; number < point->count; number++) {
        view_operand(w, number, points, count, wanted);
        gather(w, number, points,
               number == driver && !asks ? every : every & ~w->queue.operands[number].searchable);
    }
    gathered_t *found = driver < 0 ? NULL : &w->queue.operands[driver];
    const size_t signatures = !found ? 1 : asks ? (size_t)by->used_count : found->signatures.count;
    if (signatures) pass.heads = look_in(w, point->ground, 0, point->head.cell);
    for (size_t at = 0; at < signatures; at++) {
        int first = 0, end = pass.ground->count;
        const int signature = !found ? 0 : asks ? by->used[at] : found->signatures.at[at];
        if (found) first = by->first[signature], end = by->first[signature + 1];
        if (point->axes) {
            const int64_t *const indices = w->queue.indices.at + (points - w->queue.points.at) * point->axes;
            first = search_facts(pass.ground, point->axes, indices, false),
            end = search_facts(pass.ground, point->axes, indices, true);
        }
        const uint64_t driven = found ? holders_of(w, found, signature, every).points : every;
        if (driven)
            apply_stretch(w, &pass, by->rules + first * size, by->rules + end * size, driven, backwards);
    }
}

INLINE void apply_queued(loops_t *w, bool to_next, bool backwards) {
    queue_t *queue = &w->queue;
    for (const queued_t *first = queue->points.at, *next; first < queue->points.at + queue->points.count;
         first = next) {
        const queued_t *const end = first + least(first->point.axes ? 1 : MOST_POINTS,
                                                  queue->points.at + queue->points.count - first);
        for (next = first + 1;
             next < end && next->run == first->run && next->point.head.at == first->point.head.at;)
            next++;
        apply_at(w, first, (int)(next - first), to_next, backwards);
        tick(w);
    }
    queue->points.count = queue->scales.count = queue->indices.count = 0;
}

/* Add each rule's products, times the scales, to the head's inside values or else to its `next`. */
APART void apply(loops_t *w, bool to_next) { apply_queued(w, to_next, false); }

/* Give the operands their expected counts, and keep those of the points for `next_counts`. */
APART void share_out(loops_t *w, bool from_next) {
    w->queue.counts.count = 0;
    ARRAY_RESERVE(w->host, w->queue.counts, w->queue.scales.count);
    for (size_t at = 0; at < w->queue.scales.count; at++) w->queue.counts.at[at] = zero();
    apply_queued(w, from_next, true);
}
