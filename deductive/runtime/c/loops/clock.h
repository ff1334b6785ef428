/* What long loops look at now and then: the range of their numbers, the other threads, and Python. */
#pragma once
#include <fenv.h>
#include <time.h>

#include "loops/loops.h"

#define POLL_SECONDS 0.05

static void check_range(loops_t *w) {
#ifdef PLAIN
    if (fetestexcept(FE_OVERFLOW | FE_UNDERFLOW)) host_fail(w->host, OUT_OF_RANGE);
#endif
}

static void look_up(loops_t *w) {
    check_range(w);
    if (w->stopped && *w->stopped) host_fail(w->host, *w->stopped);
    struct timespec clock;
    clock_gettime(CLOCK_MONOTONIC, &clock);
    double now = (double)clock.tv_sec + 1e-9 * (double)clock.tv_nsec;
    w->ticks = w->interval = now - w->looked < POLL_SECONDS / 50 ? (int)least(2 * w->interval, 1024) : 16;
    w->looked = now;
    if (!w->polled) w->polled = now;
    if (now - w->polled < POLL_SECONDS) return;
    host_call(w->host, w->host->poll);
    feclearexcept(FE_ALL_EXCEPT);
    w->polled = now;
}

INLINE void tick(loops_t *w) {
    if (__builtin_expect(--w->ticks < 0, 0)) look_up(w);
}
