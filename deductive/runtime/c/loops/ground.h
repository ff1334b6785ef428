/* Applying a join's ground rules at one point of its loops. Such a plan has one lane, and one instance.
 *
 * One operand drives: each signature that its cell has brings the ground rules that read it. The other cells
 * are asked through lookups. So the work follows the signatures that are there, and not the size of the
 * grammar. */
#pragma once
#include <stdlib.h>

#include "loops/inputs.h"

/* FRESH is as PRESENT, for only the signatures that the last round brought. */
enum { WEIGHT, PRESENT, ABSENT, FRESH };
/* A ground rule is its number, its head's signature, and those of its operands. */
enum { NUMBER, HEAD, OPERANDS };
/* A cell gets its own lookup if it has more than MANY signatures, and at least one in FULL of its table's. */
enum { MANY = 64, FULL = 6 };
enum { ADD, ADD_TO_NEXT, SHARE, SHARE_FROM_NEXT };

typedef struct {
    sparse_t *cell;
    int role;
} operand_t;

/* `indices` choose among facts, where those stand for the ground rules. */
typedef struct {
    int ground, table;
    sparse_t *head;
    int count;
    operand_t operands[MOST_OPERANDS];
    int axes;
    const int64_t *indices;
} point_t;

#define EACH_OPERAND                                                                                         \
    _Pragma("GCC unroll 8") for (int operand = 0; operand < MOST_OPERANDS;                                   \
                                 operand++) if (operand < point->count)

/* The cell of a table that is not sparse, as one with a single signature. */
INLINE sparse_t *as_sparse(loops_t *w, int table, int64_t cell) {
    static const int only[] = {0};
    const storage_t *from = &w->tables[table];
    w->single =
        (sparse_t){from->inside + cell, from->outside + cell, from->next + cell, NULL, (int *)only, 1, 1};
    return &w->single;
}

APART void grow_cell(loops_t *w, sparse_t *cell, bool cyclic) {
    sparse_t grown = *cell;
    grown.room = 2 * cell->room + 4;
    number_t **to[] = {&grown.inside, &grown.outside, &grown.next, &grown.base};
    const number_t *from[] = {cell->inside, cell->outside, cell->next, cell->base};
    const bool has[] = {true, HAS_OUTSIDE(w->batch), cyclic, cyclic};
    const size_t size = sizeof(int) + sizeof(number_t) * (1 + has[1] + 2 * cyclic);
    w->sparse_bytes += (int64_t)size * (grown.room - cell->room);
    number_t *next = w->sparse_bytes > w->host->memory_limit ? NULL : malloc(size * grown.room);
    if (!next) host_fail(w->host, TOO_MUCH_MEMORY);
    for (int array = 0; array < 4; array++) {
        if (!has[array]) continue;
        if (cell->count) memcpy(next, from[array], cell->count * sizeof(number_t));
        *to[array] = next;
        next += grown.room;
    }
    grown.signatures = (int *)next;
    if (cell->count) memcpy(next, cell->signatures, cell->count * sizeof(int));
    free(cell->inside);
    *cell = grown;
}

static void *take_zeros(loops_t *w, size_t bytes) {
    void *memory = (w->sparse_bytes += (int64_t)bytes) > w->host->memory_limit ? NULL : calloc(1, bytes);
    if (!memory) host_fail(w->host, TOO_MUCH_MEMORY);
    return memory;
}

/* In a lookup that cells share, places count on from those of the cell before, so that nothing is erased. */
APART lookup_t *turn_to(loops_t *w, int ground, int slot, sparse_t *cell) {
    const size_t signatures = (size_t)w->grounds[ground].by[slot].signatures;
    if (!cell->lookup && slot && cell->count > MANY && (size_t)cell->count * FULL >= signatures) {
        cell->lookup = take_zeros(w, sizeof(lookup_t) + signatures * sizeof(int));
        *cell->lookup = (lookup_t){(int *)(cell->lookup + 1), cell, 1};
    }
    lookup_t *lookup = cell->lookup ? cell->lookup : &w->lookups[ground][slot];
    if (!lookup->places) *lookup = (lookup_t){take_zeros(w, (signatures + 1) * sizeof(int)), NULL, 1};
    if (lookup->base > 1 << 30)
        *lookup = (lookup_t){memset(lookup->places, 0, signatures * sizeof(int)), NULL, 1};
    if (lookup->cell != cell) *lookup = (lookup_t){lookup->places, cell, lookup->base + lookup->known};
    int *const places = lookup->places;
    const int base = lookup->base, count = cell->count;
    for (int at = lookup->known; at < count; at++) places[cell->signatures[at]] = base + at;
    lookup->known = count;
    return lookup;
}

/* Slot 0 is for the head, and the operands' follow. */
INLINE lookup_t *look_in(loops_t *w, int ground, int slot, sparse_t *cell) {
    lookup_t *lookup = cell->lookup ? cell->lookup : &w->lookups[ground][slot];
    return lookup->cell == cell && lookup->known == cell->count ? lookup : turn_to(w, ground, slot, cell);
}

/* Negative if the cell lacks the signature. */
INLINE int place_of(lookup_t lookup, int signature) { return lookup.places[signature] - lookup.base; }

INLINE int add_signature(loops_t *w, const point_t *point, lookup_t *lookup, int signature) {
    sparse_t *cell = point->head;
    if (cell->count == cell->room) grow_cell(w, cell, is_cyclic(point->table));
    const int place = cell->count++;
    cell->signatures[place] = signature;
    cell->inside[place] = zero();
    if (cell->outside) cell->outside[place] = zero();
    if (is_cyclic(point->table)) cell->next[place] = cell->base[place] = zero();
    lookup->places[signature] = lookup->base + lookup->known++;
    return place;
}

/* Multiply by an operand's signature, which is at this place. False if the ground rule does not apply. */
INLINE bool take_operand(operand_t operand, int place, number_t *product) {
    if (operand.role != WEIGHT)
        return (place >= 0 && !is_dead(operand.cell->inside[place])) == (operand.role != ABSENT);
    if (place >= 0) *product = times(*product, operand.cell->inside[place]);
    return place >= 0;
}

/* The first fact whose indices are not below the point's or, with `past`, are above them. */
static int search_facts(const ground_t *ground, const point_t *point, bool past) {
    int low = 0, high = ground->count;
    while (low < high) {
        const int middle = low + (high - low) / 2, *own = ground->indices + (int64_t)middle * point->axes;
        int axis = 0;
        while (axis < point->axes && own[axis] == point->indices[axis]) axis++;
        if (axis == point->axes ? past : own[axis] < point->indices[axis])
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

/* What one call has looked up, and the expected count of its inferences so far. */
typedef struct {
    lookup_t *growing, head, operands[MOST_OPERANDS];
    number_t count;
} pass_t;

/* Apply a stretch of ground rules. The driver, if there is one, is at this place, and `known` has its part.
 */
INLINE void apply_stretch(loops_t *w, const point_t *point, int job, pass_t *pass, int first, int end,
                          int driver, int place, number_t known) {
    const ground_t *ground = &w->grounds[point->ground];
    const number_t *const weights = ground->weights;
    const int width = OPERANDS + point->count, *const rules = ground->by[1 + driver].rules;
    for (const int *rule = rules + (int64_t)first * width; rule < rules + (int64_t)end * width;
         rule += width) {
        number_t product = known;
        int places[MOST_OPERANDS];
        bool applies = true;
        EACH_OPERAND {
            places[operand] =
                operand == driver ? place : place_of(pass->operands[operand], rule[OPERANDS + operand]);
            applies = applies && (operand == driver ||
                                  take_operand(point->operands[operand], places[operand], &product));
        }
        if (!applies) continue;
        product = times(product, weights[rule[NUMBER]]);
        int head = place_of(pass->head, rule[HEAD]);
        if (job == ADD || job == ADD_TO_NEXT) {
            if (__builtin_expect(head < 0, 0)) head = add_signature(w, point, pass->growing, rule[HEAD]);
            number_t *sum = (job == ADD ? point->head->inside : point->head->next) + head;
            *sum = plus(*sum, product);
            continue;
        }
#ifndef BEST
        const number_t *const ratios = job == SHARE ? point->head->outside : point->head->next;
        if (head < 0 || is_dead(ratios[head])) continue;
        const number_t count = as_count(times(product, ratios[head]));
        EACH_OPERAND if (point->operands[operand].role == WEIGHT) {
            number_t *due = &point->operands[operand].cell->outside[places[operand]];
            *due = add_parts(*due, count);
        }
        ground->counts[rule[NUMBER]] += LANE(count.part[0], 0);
        pass->count = add_parts(pass->count, count);
#endif
    }
}

INLINE void drive(loops_t *w, const point_t *point, int job, pass_t *pass, int driver, number_t scale) {
    const operand_t own = point->operands[driver];
    const int *const first = w->grounds[point->ground].by[1 + driver].first;
    const int count = own.role == FRESH ? own.cell->fresh_end : own.cell->count;
    for (int place = own.role == FRESH ? own.cell->fresh : 0; place < count; place++) {
        const int signature = own.cell->signatures[place], from = first[signature],
                  end = first[signature + 1];
        number_t known = scale;
        if (from < end && take_operand(own, place, &known))
            apply_stretch(w, point, job, pass, from, end, driver, place, known);
    }
}

/* The operand whose signatures are likely to bring the fewest ground rules, or -1 if none has to be there. */
INLINE int choose_driver(const ground_t *ground, const point_t *point) {
    int driver = -1;
    int64_t least_cost = INT64_MAX;
    EACH_OPERAND {
        const int64_t cost = (int64_t)point->operands[operand].cell->count * ground->by[1 + operand].fan_out;
        if (point->operands[operand].role == FRESH) return operand;
        if (point->operands[operand].role != ABSENT && cost < least_cost) driver = operand, least_cost = cost;
    }
    return driver;
}

/* Each product is times `scale`. Sharing gives the operands their expected counts, and returns the total. */
INLINE number_t apply_inline(loops_t *w, int job, const point_t *point, number_t scale) {
    const ground_t *ground = &w->grounds[point->ground];
    const int driver = choose_driver(ground, point);
    pass_t pass = {.count = zero()};
    if (is_dead(scale)) return pass.count;
    int first = 0, end = ground->count;
    if (point->axes) first = search_facts(ground, point, false), end = search_facts(ground, point, true);
    if (first == end) return pass.count;
    pass.head = *(pass.growing = look_in(w, point->ground, 0, point->head));
    EACH_OPERAND if (operand != driver) pass.operands[operand] =
        *look_in(w, point->ground, 1 + operand, point->operands[operand].cell);
    EACH_OPERAND if (operand == driver) drive(w, point, job, &pass, operand, scale);
    if (driver < 0) apply_stretch(w, point, job, &pass, first, end, -1, 0, scale);
    tick(w);
    return pass.count;
}

APART number_t apply_apart(loops_t *w, int job, const point_t *point, number_t scale) {
    return job < SHARE ? apply_inline(w, job == ADD ? ADD : ADD_TO_NEXT, point, scale)
                       : apply_inline(w, job == SHARE ? SHARE : SHARE_FROM_NEXT, point, scale);
}

/* A copy for each join is faster, and takes time to build. So only the likely hot spots get one. */
INLINE number_t apply(loops_t *w, int job, const point_t *point, number_t scale) {
#ifndef WIDE
    if (point->count > (job >= SHARE)) return apply_inline(w, job, point, scale);
#endif
    return apply_apart(w, job, point, scale);
}

/* Begin a round of a cycle that reads only FRESH signatures. Whether the cell has any. */
INLINE bool refresh(sparse_t *cell) {
    cell->fresh = cell->fresh_end;
    cell->fresh_end = cell->count;
    return cell->fresh < cell->fresh_end;
}

/* The ground rules that conclude a signature at a point, one after another. `tails` is the log of what the
 * operands give to the latest. */
typedef struct {
    const int *rule, *next, *end;
    int signature;
    double score, tails;
} match_t;

INLINE match_t first_match(loops_t *w, const point_t *point, int signature) {
    const ground_t *ground = &w->grounds[point->ground];
    const int *const rules = ground->by[0].rules, *const first = ground->by[0].first;
    const int64_t from = first ? first[signature] : search_facts(ground, point, false);
    const int64_t end = first ? first[signature + 1] : search_facts(ground, point, true);
    const int width = OPERANDS + point->count;
    return (match_t){NULL, rules + from * width, rules + end * width, signature};
}

APART bool next_match(loops_t *w, const point_t *point, match_t *match) {
    while ((match->rule = match->next) < match->end) {
        match->next += OPERANDS + point->count;
        number_t product = one();
        bool applies = match->rule[HEAD] == match->signature;
        for (int at = 0; applies && at < point->count; at++) {
            const lookup_t lookup = *look_in(w, point->ground, 1 + at, point->operands[at].cell);
            applies =
                take_operand(point->operands[at], place_of(lookup, match->rule[OPERANDS + at]), &product);
        }
        if (!applies || is_dead(product)) continue;
        const number_t *const weights = w->grounds[point->ground].weights;
        match->score = log_of(weights[match->rule[NUMBER]], 0);
        match->tails = log_of(product, 0);
        return true;
    }
    return false;
}

static void free_sparse(loops_t *w) {
    for (const storage_t *table = w->tables; table < w->tables + TABLES; table++)
        for (int64_t cell = 0; table->sparse && cell < (int64_t)table->cells; cell++) {
            free(table->sparse[cell].inside);
            free(table->sparse[cell].lookup);
        }
    for (int ground = 0; ground < GROUNDS; ground++)
        for (int slot = 0; slot <= MOST_OPERANDS; slot++) free(w->lookups[ground][slot].places);
}
