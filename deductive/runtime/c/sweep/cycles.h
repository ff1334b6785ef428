/* The least solution of a linear cycle: each member is what `cell` has for it, plus its `links`.
 *
 * Most cycles settle in a few rounds. A sum that does not is solved by elimination (Lehmann 1977), and the
 * solution is kept for whichever cell or sentence has the same links. Which way is taken depends on the cycle
 * alone, so no result depends on what was parsed before. */
#pragma once
#include <fenv.h>

#include "sweep/memory.h"

static inline number_t along(const link_t *link, const number_t *cell) {
    return in_cycle(times_item(cell[link->other], link->factor));
}

/* The links are sorted by their result. Returns whether the cycle has settled. */
static bool go_round(sweep_t *sweep, const link_t *links, const link_t *end, int64_t rounds) {
    number_t *const cell = sweep->cell;
    for (bool changed = true; changed;) {
        if (!rounds--) return false;
        changed = false;
        for (const link_t *link = links; link < end;) {
            const int out = link->out;
            number_t sum = sweep->base[out];
            /* Four at a time, where there are many, so that each addition does not wait for the last. */
            for (; end - link > 4 && link[4].out == out; link += 4)
                sum = plus(sum, plus(plus(along(link, cell), along(link + 1, cell)),
                                     plus(along(link + 2, cell), along(link + 3, cell))));
            do sum = plus(sum, along(link, cell));
            while (++link < end && link->out == out);
            changed = changed || moved(cell[out], sum);
            cell[out] = sum;
        }
    }
    return true;
}

/* The links, each turned round, and sorted again by counting. */
static const link_t *turned(sweep_t *sweep, int first, int last) {
    const link_t *const links = sweep->links.at, *const end = links + sweep->links.count;
    ARRAY_RESERVE(sweep->host, sweep->turned_links, sweep->links.count + (size_t)(last - first) + 1);
    link_t *const sorted = sweep->turned_links.at, *const starts = sorted + sweep->links.count;
    for (int at = 0; at <= last - first; at++) starts[at].out = 0;
    for (const link_t *link = links; link < end; link++) starts[link->other - first + 1].out++;
    for (int at = 0; at < last - first; at++) starts[at + 1].out += starts[at].out;
    for (const link_t *link = links; link < end; link++)
        sorted[starts[link->other - first].out++] = (link_t){link->factor, link->other, link->out};
    return sorted;
}

#if defined(ADDS_UP)
/* Nearer to divergence than this, rounding could decide whether a sum is finite. */
#define LEAST_LEAK 1e-6

static void eliminate(sweep_t *sweep, number_t *paths, int first, int64_t size) {
    for (int64_t at = 0; at < size * size; at++) paths[at] = ZERO;
    for (const link_t *link = sweep->links.at; link < sweep->links.at + sweep->links.count; link++)
        add_to_lane(paths + (link->other - first) * size, link->out - first, link->factor);
    for (int64_t through = 0; through < size; through++) {
        number_t *const onward = paths + through * size;
        const double leak = 1 - weight_of(onward[through]);
        if (!(leak > LEAST_LEAK)) host_fail(sweep->host, UNSETTLED);
        for (int64_t to = 0; to < size; to++) onward[to] = over(onward[to], from_weight(leak));
        for (number_t *row = paths; row < paths + size * size; row += size) {
            const number_t factor = row[through];
            if (row == onward || !is_item(factor)) continue;
#pragma omp simd
            for (int64_t to = 0; to < size; to++) row[to] = plus(row[to], times_item(onward[to], factor));
        }
    }
}

/* Paths that were rounded one way, or that left the range of a double, are not kept. Large cycles share
 * fewer places. */
static const number_t *paths_of(sweep_t *sweep, int first, int64_t size) {
    const size_t count = sweep->links.count, bytes = count * sizeof(link_t);
    uint64_t hash = (uint64_t)first, places = 1 + (1 << 21) / (uint64_t)(size * size);
    for (size_t at = 0; at < count; at++)
        hash = 31 * hash + (uint64_t)(sweep->links.at[at].out * size + sweep->links.at[at].other);
    closure_t *closure = &sweep->closures[hash % (places < CLOSURES ? places : CLOSURES)];
    if (sweep->rounding == TO_NEAREST && closure->first == first && closure->links.count == count &&
        !memcmp(closure->links.at, sweep->links.at, bytes))
        return closure->paths.at;
    closure->links.count = 0;
    ARRAY_RESERVE(sweep->host, closure->links, count);
    ARRAY_RESERVE(sweep->host, closure->paths, (size_t)(size * size));
    const int lost = FE_UNDERFLOW | FE_OVERFLOW | FE_INVALID, earlier = fetestexcept(lost);
    feclearexcept(lost);
    eliminate(sweep, closure->paths.at, first, size);
    memcpy(closure->links.at, sweep->links.at, bytes);
    closure->first = first;
    if (sweep->rounding == TO_NEAREST && !fetestexcept(lost)) closure->links.count = count;
    feraiseexcept(earlier);
    return closure->paths.at;
}

static void follow_paths(sweep_t *sweep, int first, int64_t size, bool backwards) {
    const number_t *const paths = paths_of(sweep, first, size), *const base = sweep->base + first;
    const int64_t from_step = backwards ? 1 : size, to_step = backwards ? size : 1;
    number_t *const cell = memcpy(sweep->cell + first, base, (size_t)size * sizeof *base);
    for (int64_t from = 0; from < size; from++)
        for (int64_t to = 0; to < size && is_item(base[from]); to++)
            cell[to] = plus(cell[to], times_item(paths[from * from_step + to * to_step], base[from]));
}
#endif

/* `backwards` is for outside values, which go against the links. */
static __attribute__((noinline)) void solve_cycle(sweep_t *sweep, int first, int last, bool backwards) {
    const int64_t size = last - first, count = (int64_t)sweep->links.count;
    if (!count) return;
    const link_t *const links = backwards ? turned(sweep, first, last) : sweep->links.at;
    memcpy(sweep->base + first, sweep->cell + first, (size_t)size * sizeof(number_t));
    int64_t rounds = 2 * size + 4;
#if defined(ADDS_UP)
    rounds += MOST_ROUNDS;
    if ((double)size * size * size < 32.0 * MOST_ROUNDS * count) {
        if (!go_round(sweep, links, links + count, 16 + size * size / count))
            follow_paths(sweep, first, size, backwards);
        return;
    }
#endif
    if (!go_round(sweep, links, links + count, rounds)) host_fail(sweep->host, UNSETTLED);
}

INLINE void add_link(sweep_t *sweep, number_t factor, int out, int other) {
    if (is_item(factor)) ARRAY_PUSH(sweep->host, sweep->links, (link_t){factor, out, other});
}

/* The inferences of a cycle that can be made in a wide cell. */
static void link_spans(sweep_t *sweep, int first, int start, int end) {
    const table_t *table = sweep->table;
    const int *const among = table->first_use + USE_KINDS * first + IN_CYCLE;
    const number_t *const ends[] = {sweep->columns.at[start].points, sweep->columns.at[end].points};
    sweep->links.count = 0;
    ARRAY_RESERVE(sweep->host, sweep->links, (size_t)(among[1] - among[0]));
    link_t *link = sweep->links.at;
    const int wides = table->wides, gates = table->gates, flags = table->flags;
    FOR_USES (table, first, IN_CYCLE, use) {
        const int other = abs(use->point);
        const number_t factor = flags <= other && other < gates ? *cycle_point(sweep, use, start, end)
                                                                : ends[use->point < 0][other - wides];
        *link = (link_t){times_item(factor, (number_t)use->weight), use->out, use->other};
        link += is_item(link->factor) && is_open(sweep, use->out, start, end);
    }
    sweep->links.count = (size_t)(link - sweep->links.at);
}

/* A cycle of points may use two members at once. Its links are its slopes, where the members are `so_far`. */
static void link_points(sweep_t *sweep, int first, int last, int position) {
    sweep->links.count = 0;
    FOR_LIVE (&sweep->columns.at[position], first, last, member)
        FOR_INFERENCES (sweep->table, member, member + 1, inference)
            for (int side = 0; side < 2; side++) {
                const int own = side ? inference->right : inference->left,
                          other = side ? inference->left : inference->right;
                if (own < first || !is_live(&sweep->columns.at[position], own)) continue;
                const number_t factor = other < first ? *point(sweep, position, other) : sweep->so_far[other];
                add_link(sweep, times_item(factor, (number_t)inference->weight), member, own);
            }
}
