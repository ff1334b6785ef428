/* The rounds of a cycle. Values go round forwards and expected counts backwards, until they settle.
 *
 * A heavy cycle would take thousands of rounds. But once its steps shrink at a steady rate, the rest of them
 * is a geometric series, which is added at once (Aitken's method). The rounds that follow mend any error in
 * that. */
#pragma once
#include "loops/clock.h"

/* Steps are measured over this many rounds, a multiple of the length of most cycles. */
enum { WINDOW = 12 };

/* A count of derivations that does not settle soon is endless, or is left to the forest. */
INLINE int begin_round(loops_t *w, int round) {
    if (round == (GROUNDS && w->unweighted ? 5 * WINDOW : MOST_ROUNDS)) host_fail(w->host, UNSETTLED);
    tick(w);
    return 0;
}

/* A series at the edge of divergence is left alone: its steps would become too small to see, long before its
 * end. */
INLINE number_t extrapolated(number_t now, past_t *past, int round) {
#ifndef BEST
    if (round % WINDOW) return now;
    number_t older = past->older, old = past->old;
#ifdef WIDE
    older = at_exponent(older, now.exponent), old = at_exponent(old, now.exponent);
#endif
    if (round && round % (3 * WINDOW) == 2 * WINDOW) EACH_PART(p) {
            const lanes_t before = old.part[p] - older.part[p], step = now.part[p] - old.part[p];
            const lanes_t rate = step / pick(before != 0, before, spread(INFINITY));
            const lanes_t gain =
                rate / (1 - pick((rate > 0) & (rate < 0.9999) & (larger(step, -step) > 1e-13 * now.part[0]),
                                 rate, spread(-INFINITY)));
            const lanes_t leap = now.part[p] + step * gain;
            now.part[p] = p ? leap : pick(leap > 0, leap, now.part[p]);
        }
    past->older = past->old, past->old = now;
#endif
    return now;
}

/* Rounding can leave a cycle going round between values that are all but equal. A window's length shows that.
 */
INLINE number_t to_compare(number_t latest, const past_t *past, int round) {
#ifndef BEST
    if (round && round % WINDOW == 0) return past->old;
#endif
    return latest;
}

/* The cell has what came from outside the cycle. */
INLINE void begin_values(number_t *inside, number_t *next, past_t *past) {
    *next = *inside = normalized(*inside);
    *past = (past_t){*inside, *inside, *inside, *inside};
}

INLINE bool settle_value(number_t *inside, number_t *next, past_t *past, int round) {
    const number_t before = to_compare(*inside, past, round);
    *inside = extrapolated(normalized(*next), past, round);
    *next = past->base;
    return differ(*inside, before);
}

/* While counts go round they collect in `next`, so that a cell of an earlier rank gets its own only once. */
INLINE void begin_counts(const number_t *inside, number_t *outside, number_t *next, past_t *past) {
    *next = *outside;
    *past = (past_t){*next, *next, *next, *next};
    *outside = ratio(*next, *inside);
}

INLINE bool settle_count(const number_t *inside, number_t *outside, number_t *next, past_t *past, int round) {
    const number_t before = to_compare(past->latest, past, round);
    past->latest = extrapolated(*next, past, round);
    *outside = ratio(past->latest, *inside);
    *next = past->base;
    return parts_differ(past->latest, before);
}

/* Begin a round of a cycle that reads only fresh signatures. Returns whether the cell has any. */
INLINE bool refresh(sparse_t *cell) {
    cell->fresh = cell->fresh_end;
    cell->fresh_end = cell->count;
    return cell->fresh < cell->fresh_end;
}
