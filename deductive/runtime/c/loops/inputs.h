/* Reading the arrays of a group of instances into lanes, and adding expected counts to them.
 *
 * An innermost loop has its entries read beforehand, as a row. Where they lie side by side, a square of LANES
 * entries by LANES instances is loaded and transposed. */
#pragma once
#include "loops/loops.h"

/* An entry of an input. Bit k of `positions` says that axis k is a position. Labels are within their axes. A
 * row starts at such an entry, and `steps` has what each index grows by from one entry to the next. */
typedef struct {
    int input, axes;
    uint32_t positions;
    const int64_t *indices, *steps;
} fact_t;

#define EACH_AXIS(entry) _Pragma("GCC unroll 4") for (int axis = 0; axis < (entry)->axes; axis++)
#define EACH_POSITION(entry) EACH_AXIS(entry) if ((entry)->positions >> axis & 1)

INLINE int64_t index_at(const fact_t *entry, int axis, int64_t at) {
    return entry->indices[axis] + (at ? at * entry->steps[axis] : 0);
}

INLINE bool is_stored(const source_t *source, const fact_t *entry, int64_t at) {
    bool stored = true;
    EACH_POSITION(entry) stored &= index_at(entry, axis, at) < source->sizes[axis];
    return stored;
}

INLINE int64_t offset_of(const source_t *source, const fact_t *entry, int64_t at) {
    int64_t offset = 0;
    EACH_AXIS(entry) offset += index_at(entry, axis, at) * source->strides[axis];
    return offset;
}

INLINE int64_t farthest(const fact_t *entry, int64_t at) {
    int64_t found = 0;
    EACH_POSITION(entry) found = most(found, index_at(entry, axis, at));
    return found;
}

INLINE double read_one(const char *at, bool single) {
    return single ? *(const float *)at : *(const double *)at;
}

/* One instance's score. */
INLINE double score_in(const loops_t *w, int kind, fact_t entry, int lane) {
    const source_t *source = &w->sources[kind][entry.input];
    if (farthest(&entry, 0) > LANE(w->lengths, lane)) return -INFINITY;
    if (!is_stored(source, &entry, 0)) return kind == FACTS ? -INFINITY : POISON;
    double score = read_one(source->lane[lane] + offset_of(source, &entry, 0), source->single);
    return kind == FACTS && score != -INFINITY ? 0 : score < POISON ? score : POISON;
}

/* The part of a number in which `fetch` leaves each kind of array. */
INLINE lanes_t *fetched(number_t *number, int kind) {
    return &number->part[ORDER && kind >= DIRECTIONS ? 1 << (kind - DIRECTIONS) : 0];
}

INLINE lanes_t capped(lanes_t x, int kind) {
    return ORDER && kind >= DIRECTIONS ? x : smaller(x, spread(POISON));
}

/* It may point past the array. */
INLINE void fetch_ahead(const char *from, int64_t bytes) {
    __builtin_prefetch((const char *)((uintptr_t)from + (uintptr_t)bytes), 0, 2);
}

INLINE void fetch_typed(const source_t *source, int kind, int64_t offset, int64_t step, int64_t count,
                        number_t *row, bool single) {
    const int64_t size = single ? sizeof(float) : sizeof(double), ahead = source->ahead;
    const char *from[LANES];
    EACH_LANE from[lane] = source->lane[lane] + offset;
    if (0 <= step && step < LINE_BYTES)
        for (int64_t at = 0, last = (count - 1) * step; at < last + LINE_BYTES; at += LINE_BYTES)
            EACH_LANE fetch_ahead(from[lane], least(at, last) + ahead);
    if (step != size || count < LANES) {
        for (int64_t at = 0; at < count; at++) {
            lanes_t found = spread(0);
            EACH_LANE LANE(found, lane) = read_one(from[lane] + at * step, single);
            *fetched(row + at, kind) = capped(found, kind);
        }
        return;
    }
    for (int64_t done = 0; done < count; done += LANES) {
        const int64_t at = least(done, count - LANES);
        lanes_t square[LANES];
        EACH_LANE square[lane] = load(from[lane] + at * size, single);
        transpose(square);
        EACH_LANE *fetched(row + at + lane, kind) = capped(square[lane], kind);
    }
}

/* `offset` and `step` are in bytes. */
APART void fetch_stored(const source_t *source, int kind, int64_t offset, int64_t step, int64_t count,
                        number_t *row) {
    if (source->single) return fetch_typed(source, kind, offset, step, count, row, true);
    fetch_typed(source, kind, offset, step, count, row, false);
}

/* The entries from `first` on, if the array has them all. */
INLINE bool fetch_whole(const source_t *source, int kind, const fact_t *entry, int64_t first, int64_t count,
                        number_t *row) {
    if (!is_stored(source, entry, first) || !is_stored(source, entry, first + count - 1)) return false;
    const int64_t offset = offset_of(source, entry, first);
    fetch_stored(source, kind, offset, count > 1 ? offset_of(source, entry, first + 1) - offset : 0, count,
                 row);
    return true;
}

/* The same for any array. Entries that it is too short for are `missing`. */
APART void fetch(const loops_t *w, int kind, const fact_t *entry, int64_t first, int64_t count, number_t *row,
                 double missing) {
    if (fetch_whole(&w->sources[kind][entry->input], kind, entry, first, count, row)) return;
    if (count == 1) return (void)(*fetched(row, kind) = spread(missing));
    fetch(w, kind, entry, first, count / 2, row, missing);
    fetch(w, kind, entry, first + count / 2, count - count / 2, row + count / 2, missing);
}

/* An entry beyond an instance's length is no fact there. Returns whether the entry is beyond any. */
INLINE bool cut_off(const loops_t *w, const fact_t *entry, int64_t at, number_t *row) {
    int64_t reach = farthest(entry, at);
    if (reach <= w->shortest) return false;
    row[at].part[0] = pick(w->lengths >= (double)reach, row[at].part[0], spread(-INFINITY));
    return true;
}

/* A row is farthest at its ends. This is inlined where the entry's axes are known, so it has no loops over
 * them.
 */
INLINE void fetch_scores(const loops_t *w, int kind, const fact_t *entry, int64_t count, number_t *row) {
    if (!fetch_whole(&w->sources[kind][entry->input], kind, entry, 0, count, row))
        fetch(w, kind, entry, 0, count, row, kind == FACTS ? -INFINITY : POISON);
    int64_t first = 0, last = count - 1;
    while (first <= last && cut_off(w, entry, last, row)) last--;
    while (first < last && cut_off(w, entry, first, row)) first++;
}

APART void read_facts(loops_t *w, const fact_t *entry, int64_t count, number_t *row) {
    fetch_scores(w, FACTS, entry, count, row);
    for (int64_t at = 0; at < count; at++) row[at] = truth(row[at].part[0] != -INFINITY);
}

#ifndef BEST
/* From a row of scores to their weights. */
APART void weigh_row(loops_t *w, const fact_t *entry, int64_t count, number_t *row) {
    for (int direction = 0; direction < ORDER; direction++)
        fetch(w, DIRECTIONS + direction, entry, 0, count, row, 0);
    for (number_t *one = row; one < row + count; one++) {
        lanes_t score = one->part[0];
        if (__builtin_expect(any(score == POISON), 0)) {
            w->suspect = true;
            score = pick(score == POISON, spread(-INFINITY), score);
        }
        number_t found = w->unweighted ? truth(score != -INFINITY) : from_score(score);
        _Pragma("GCC unroll 4") for (int direction = 0; direction < ORDER; direction++) {
            lanes_t slope = pick(is_present(found), *fetched(one, DIRECTIONS + direction), spread(0));
            EACH_PART(p) if (p >> direction == 1) found.part[p] = found.part[p ^ 1 << direction] * slope;
        }
        *one = found;
    }
}
#endif

INLINE void read_weights(loops_t *w, const fact_t *entry, int64_t count, number_t *row) {
    fetch_scores(w, WEIGHTS, entry, count, row);
#ifndef BEST
    weigh_row(w, entry, count, row);
#endif
}

#if defined(BEST) && LANES > 1
/* The labels are the lane, so only one square is transposed. */
INLINE lanes_t best_typed(const source_t *source, int64_t offset, int64_t count, bool single) {
    const int64_t size = single ? sizeof(float) : sizeof(double);
    lanes_t square[LANES], best = spread(-INFINITY);
    EACH_LANE square[lane] = best;
    for (int64_t done = 0; done < count; done += LANES) EACH_LANE {
            const char *from = source->lane[lane] + offset + least(done, count - LANES) * size;
            fetch_ahead(from, source->ahead);
            square[lane] = larger(square[lane], capped(load(from, single), WEIGHTS));
        }
    transpose(square);
    EACH_LANE best = larger(best, square[lane]);
    return best;
}

#elif defined(BEST)
INLINE lanes_t best_typed(const source_t *source, int64_t offset, int64_t count, bool single) {
    const char *from = source->lane[0] + offset;
    double best = -INFINITY;
#pragma omp simd reduction(max : best)
    for (int64_t at = 0; at < count; at++) {
        const double score = single ? ((const float *)from)[at] : ((const double *)from)[at];
        const double capped = score < POISON ? score : POISON;
        best = capped > best ? capped : best;
    }
    return spread(best);
}
#endif

#ifdef BEST
APART lanes_t best_stored(const source_t *source, int64_t offset, int64_t count) {
    return source->single ? best_typed(source, offset, count, true)
                          : best_typed(source, offset, count, false);
}
#endif

/* Of a row whose entries all have the same positions. */
INLINE number_t sum_weights(loops_t *w, const fact_t *entry, int64_t count) {
    number_t sum = zero();
#ifdef BEST
    const source_t *source = &w->sources[WEIGHTS][entry->input];
    const int64_t offset = offset_of(source, entry, 0),
                  size = source->single ? sizeof(float) : sizeof(double);
    if (count >= LANES && is_stored(source, entry, 0) && offset_of(source, entry, 1) == offset + size) {
        sum.part[0] = best_stored(source, offset, count);
        cut_off(w, entry, 0, &sum);
        return sum;
    }
#endif
    number_t *row = take_rows(w, 1, count);
    read_weights(w, entry, count, row);
    UNROLLED for (int64_t at = 0; at < count; at++) sum = plus(sum, row[at]);
    return sum;
}

INLINE number_t weight(loops_t *w, const fact_t *entry) {
    number_t found;
    return read_weights(w, entry, 1, &found), found;
}

INLINE number_t fact(loops_t *w, const fact_t *entry) {
    number_t found;
    return read_facts(w, entry, 1, &found), found;
}

#ifndef BEST
INLINE void credit_stored(const source_t *source, const fact_t *entry, int64_t count, const number_t *row,
                          bool single) {
    const int64_t offset = offset_of(source, entry, 0), size = single ? sizeof(float) : sizeof(double);
    const int64_t step = count > 1 ? offset_of(source, entry, 1) - offset : 0;
    int64_t at = 0;
    for (; step == size && at + LANES <= count; at += LANES) {
        lanes_t square[LANES];
        EACH_LANE square[lane] = row[at + lane].part[PARTS - 1];
        transpose(square);
        EACH_LANE {
            char *to = source->lane[lane] + offset + at * size;
            store(to, load(to, single) + square[lane], single);
        }
    }
    for (; at < count; at++) EACH_LANE {
            char *to = source->lane[lane] + offset + at * step;
            double sum = read_one(to, single) + LANE(row[at].part[PARTS - 1], lane);
            single ? (void)(*(float *)to = (float)sum) : (void)(*(double *)to = sum);
        }
}

/* Add a row of expected counts to the marginals. The entries that an array has are one stretch of the row. */
APART void credit_row(loops_t *w, const fact_t *entry, int64_t count, const number_t *row) {
    const source_t *source = &w->sources[MARGINALS][entry->input];
    if (!source->lane[0]) return;
    int64_t first = 0, indices[MOST_AXES];
    while (count && !is_stored(source, entry, count - 1)) count--;
    while (first < count && !is_stored(source, entry, first)) first++;
    EACH_AXIS(entry) indices[axis] = index_at(entry, axis, first);
    const fact_t stored = {entry->input, entry->axes, entry->positions, indices, entry->steps};
    if (source->single) return credit_stored(source, &stored, count - first, row + first, true);
    credit_stored(source, &stored, count - first, row + first, false);
}

INLINE void credit(loops_t *w, const fact_t *entry, number_t count) { credit_row(w, entry, 1, &count); }
#endif

/* The copy of an input that has no positions and that the batch shares, as the bits of SHARED say, keeps only
 * one lane. It is then small enough for the nearest cache. */
#define VECTORS (int)(sizeof(number_t) / sizeof(lanes_t))
#define EACH_VECTOR _Pragma("GCC unroll 8") for (int vector = 0; vector < VECTORS; vector++)

INLINE bool is_shared(int input) { return input < 64 && (uint64_t)SHARED >> input & 1; }

INLINE void set_copy(number_t *table, int input, int64_t cell, number_t value) {
    if (!is_shared(input)) return (void)(table[cell] = value);
    EACH_VECTOR((double *)table)[cell * VECTORS + vector] = LANE(((lanes_t *)&value)[vector], 0);
}

INLINE number_t copy_of(const number_t *table, int input, int64_t cell) {
    if (!is_shared(input)) return table[cell];
    number_t value;
    EACH_VECTOR((lanes_t *)&value)[vector] = spread(((const double *)table)[cell * VECTORS + vector]);
    return value;
}
