/* Running a spec's loops on a batch: groups, their memory, and threads. A group's members do not depend on
 * the number of threads, so neither does any bit of the results. */
#pragma once
#include <fenv.h>
#include <pthread.h>
#include <stdatomic.h>

#include "loops/beam.h"
#include "loops/cycles.h"
#include "loops/forest.h"
#include "loops/selection.h"

int loops_lanes(void) { return LANES; }
int loops_doubles(void) { return sizeof(number_t) / sizeof(double); }

/* From the scores of ground rules to their weights. */
int loops_weigh(int64_t count, const double *scores, void *weights) {
    feclearexcept(FE_ALL_EXCEPT);
    for (int64_t at = 0; at < count; at++) ((number_t *)weights)[at] = from_score(spread(scores[at]));
#ifdef PLAIN
    if (fetestexcept(FE_OVERFLOW | FE_UNDERFLOW)) return OUT_OF_RANGE;
#endif
    return DONE;
}

/* The same entry in a later slice, along the first axis whose slices fit in the cache. */
static int64_t bytes_ahead(const array_t *array, int axes) {
    enum { NEAREST = 1 << 10, FARTHEST = 1 << 16 };
    for (int axis = 0; axis < axes; axis++) {
        const int64_t slice = llabs(array->strides[axis]);
        if (slice && slice <= FARTHEST) return array->strides[axis] * (1 + NEAREST / slice);
    }
    return 0;
}

static void aim(source_t *source, const array_t *array, const int64_t *instances, int axes) {
    EACH_LANE source->lane[lane] = array->data ? array->data + instances[lane] * array->batch_stride : NULL;
    source->single = array->single;
    source->ahead = bytes_ahead(array, axes);
    memcpy(source->sizes, array->sizes, (size_t)axes * sizeof(int64_t));
    memcpy(source->strides, array->strides, (size_t)axes * sizeof(int64_t));
}

static void take_group(loops_t *w, int64_t group) {
    const batch_t *batch = w->batch;
    w->live = (int)least(LANES, batch->instances - group * LANES);
    w->distinct = 0;
    w->suspect = false;
    w->unweighted = batch->unweighted;
    for (int lane = 0; lane < LANES; lane++) {
        w->instances[lane] = batch->order[group * LANES + least(lane, w->live - 1)];
        int64_t length = batch->lengths[w->instances[lane]];
        LANE(w->lengths, lane) = (double)length;
        if (!lane || length != w->distinct_lengths[w->distinct - 1])
            w->distinct_lengths[w->distinct++] = length;
    }
    w->longest = w->distinct_lengths[0];
    w->shortest = w->distinct_lengths[w->distinct - 1];
    for (int kind = batch->marginals ? MARGINALS : WEIGHTS; kind < DIRECTIONS + ORDER; kind++)
        for (int input = 0; input < INPUTS; input++) {
            const array_t *arrays =
                kind == MARGINALS ? batch->marginals : batch->inputs + (kind - WEIGHTS) * INPUTS;
            aim(&w->sources[kind][input], arrays + input, w->instances, count_axes(input));
        }
}

/* After `lay_out` has counted. */
static double count_bytes(const loops_t *w) {
    double bytes = sizeof(number_t);
    for (int table = 0; table < TABLES; table++) {
        const size_t numbers = bytes_per_number(w, table);
        bytes += w->tables[table].cells * (is_sparse(table) ? sizeof(sparse_t) : numbers);
    }
    for (int level = 0; level < OFFSETS; level++) bytes += (double)w->offset_counts[level] * sizeof(int64_t);
    return bytes;
}

static number_t *take_cells(number_t **free_from, double cells, bool zeroed) {
    number_t *first = *free_from, *end = *free_from += (size_t)cells;
    const int64_t count = zeroed ? end - first : 0;
    ALONG_THE_HEAD for (int64_t cell = 0; cell < count; cell++) first[cell] = zero();
    return first;
}

static void make_tables(loops_t *w) {
    lay_out(w, false);
    size_t bytes = (size_t)count_bytes(w);
    if (bytes > w->room) {
        free(w->memory);
        w->room = (w->memory = host_large_pages(malloc(bytes + 64), bytes)) ? bytes : 0;
        if (!w->memory) host_fail(w->host, TOO_MUCH_MEMORY);
    }
    number_t *next = (number_t *)(((uintptr_t)w->memory + 63) & ~(uintptr_t)63);
    for (int number = 0; number < TABLES; number++) {
        storage_t *table = &w->tables[number];
        if (is_sparse(number)) {
            table->sparse = memset(next, 0, (size_t)table->cells * sizeof(sparse_t));
            next = (number_t *)(table->sparse + (size_t)table->cells);
            continue;
        }
        table->inside = take_cells(&next, table->cells, !starts_unset(number));
        table->outside = take_cells(&next, table->cells * HAS_OUTSIDE(w->batch), true);
        table->next = take_cells(&next, table->cells * is_cyclic(number), true);
        table->past = (past_t *)take_cells(&next, table->cells * is_cyclic(number) * PAST_NUMBERS, false);
    }
    w->offsets[0] = (int64_t *)next;
    for (int level = 0; level < OFFSETS; level++)
        w->offsets[level + 1] = w->offsets[level] + w->offset_counts[level];
    lay_out(w, true);
}

static void fill(loops_t *w) {
    make_tables(w);
#ifdef PLAIN
    feclearexcept(FE_ALL_EXCEPT);
#endif
    forward(w);
    check_range(w);
    number_t total = w->tables[0].inside[0];
    for (int lane = 0; lane < w->live; lane++) {
        w->batch->totals[w->instances[lane]] = LANE(total.part[PARTS - 1], lane);
        if (ORDER && LANE(total.part[0], lane))
            w->batch->totals[w->instances[lane]] /= LANE(total.part[0], lane);
#ifdef WIDE
        w->batch->exponents[w->instances[lane]] = LANE(total.part[0], lane) ? LANE(total.exponent, lane) : 0;
#endif
    }
}

static bool is_poisoned(const loops_t *w, int lane) {
#ifdef BEST
    return w->batch->totals[w->instances[lane]] > POISON / 2;
#else
    return false;
#endif
}

static void find_structures(loops_t *w) {
    for (int input = 0; input < INPUTS; input++) {
        const source_t *source = &w->sources[MARGINALS][input];
        size_t bytes = source->single ? sizeof(float) : sizeof(double);
        for (int axis = 0; axis < count_axes(input); axis++) bytes *= (size_t)source->sizes[axis];
        for (int lane = 0; lane < w->live && source->lane[0]; lane++) memset(source->lane[lane], 0, bytes);
    }
#ifdef OUTSIDE
    const lanes_t once = one().part[0];
    for (int lane = 0; lane < w->live; lane++) LANE(w->tables[0].outside->part[0], lane) = LANE(once, lane);
    backward(w);
    check_range(w);
#elif defined(BEST)
    for (int lane = 0; lane < w->live; lane++)
        if (!is_poisoned(w, lane)) credit_best(w, lane);
#endif
}

static int try_group(loops_t *w) { GUARDED(w->host, fill(w); if (w->batch->marginals) find_structures(w)); }

/* A failure that is the group's own goes in its instances' statuses. Any other is returned. */
static int run_group(loops_t *w, int64_t group) {
    take_group(w, group);
    int status = try_group(w);
    for (int lane = 0; lane < w->live; lane++)
        w->batch->statuses[w->instances[lane]] = status != DONE         ? status
                                                 : is_poisoned(w, lane) ? NOT_A_NUMBER
                                                 : w->suspect           ? SUSPECT
                                                                        : DONE;
    return status == OUT_OF_RANGE || status == UNSETTLED ? DONE : status;
}

int loops_fill(loops_t *w, int64_t group) {
    host_drop_gil(w->host);
    int status = run_group(w, group);
    host_take_gil(w->host);
    return status;
}

loops_t *loops_new(host_t *host, const batch_t *batch, const ground_t *grounds) {
    loops_t *w = aligned_alloc(_Alignof(loops_t), sizeof(loops_t));
    if (w)
        *w = (loops_t){
            .host = host, .batch = batch, .grounds = grounds, .cell_limit = INFINITY, .keeps_all = true};
    return w;
}

static void clear_loops(loops_t *w) {
    free_sparse(w);
    if (w->forest) forest_free(w->forest);
    void *blocks[] = {w->memory, w->rows, w->selection.indices.at, w->selection.logs.at, w->rivals.at};
    for (size_t at = 0; at < sizeof blocks / sizeof *blocks; at++) free(blocks[at]);
}

void loops_free(loops_t *w) {
    clear_loops(w);
    free(w);
}

/* What one thread needs for the group that needs most. Counting stops soon after the limit. */
double loops_bytes(const batch_t *batch, bool for_forests, double limit) {
    loops_t w = {
        .batch = batch, .keeps_all = for_forests || batch->marginals, .cell_limit = limit / sizeof(number_t)};
    take_group(&w, 0);
    w.shortest = batch->lengths[batch->order[batch->instances - 1]];
    lay_out(&w, false);
    return count_bytes(&w);
}

typedef struct {
    const batch_t *batch;
    _Atomic int64_t next_group;
    _Atomic int stopped;
    pthread_t caller;
    host_t *host;
} crew_t;

static void work(crew_t *crew) {
    host_t *host = pthread_equal(pthread_self(), crew->caller) ? crew->host : &(host_t){0};
    loops_t w = {.host = host,
                 .batch = crew->batch,
                 .cell_limit = INFINITY,
                 .keeps_all = crew->batch->marginals,
                 .stopped = &crew->stopped};
    int status = DONE;
    for (int64_t group;
         !status && !crew->stopped && (group = crew->next_group++) * LANES < crew->batch->instances;)
        status = run_group(&w, group);
    if (status && crew->stopped != RAISED) crew->stopped = status;
    clear_loops(&w);
}

/* OpenMP's threads are not ours, and each has a floating-point environment of its own. */
static void work_as_guest(void *crew) {
    fenv_t theirs;
    fegetenv(&theirs);
    fesetenv(FE_DFL_ENV);
    work(crew);
    fesetenv(&theirs);
}

static void *help(void *crew) {
    work(crew);
    return NULL;
}

/* The calling thread works too, and it alone lets Python see Ctrl-C. `openmp` is NULL, or GOMP_parallel. */
static int run_batch(host_t *host, const batch_t *batch, int threads, void *openmp) {
    crew_t crew = {.batch = batch, .caller = pthread_self(), .host = host};
    pthread_t helpers[threads];
    int started = 0;
    host_drop_gil(host);
    while (!openmp && started < threads - 1 && !pthread_create(&helpers[started], NULL, help, &crew))
        started++;
    if (openmp)
        ((void (*)(void (*)(void *), void *, unsigned, unsigned))openmp)(work_as_guest, &crew, threads, 0);
    else
        work(&crew);
    while (started) pthread_join(helpers[--started], NULL);
    host_take_gil(host);
    for (int64_t at = 0; at < batch->instances && !crew.stopped; at++)
        if (batch->statuses[batch->order[at]] != DONE) return SUSPECT;
    return crew.stopped;
}

/* It sets the default floating-point environment itself, which the threads that it starts inherit. */
int loops_run(python_t arrays, bool unweighted, python_t poll, int threads, void *openmp, double room) {
    batch_t *batch = batch_new(arrays, (DIRECTIONS + ORDER - WEIGHTS) * INPUTS, unweighted);
    if (!batch) return TOO_MUCH_MEMORY;
    fenv_t callers;
    fegetenv(&callers);
    fesetenv(FE_DFL_ENV);
    int status = DONE;
    if (batch->instances)
        status = room < INFINITY && loops_bytes(batch, false, room) > room
                     ? TOO_MANY_ITEMS
                     : run_batch(&(host_t){.poll = poll}, batch, threads, openmp);
    fesetenv(&callers);
    batch_free(batch);
    return status;
}
