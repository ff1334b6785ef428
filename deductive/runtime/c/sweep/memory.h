/* A sweep's memory. It serves one sentence after another, and only what a sentence touched is cleared. */
#pragma once
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

#include "shared/shelf.h"
#include "sweep/sweep.h"

#if defined(OUTSIDE)
enum { TWINS = 2 };
#else
enum { TWINS = 1 };
#endif

/* Memory beyond this is given back after a sentence. */
enum { MOST_BYTES_KEPT = 1 << 28 };

static int64_t sweep_bytes(const sweep_t *sweep) {
    int64_t bytes = (int64_t)sweep->columns.count * sweep->column_bytes;
    for (int kind = 0; kind < ARENAS; kind++)
        bytes += (int64_t)sweep->arenas[kind].chunks.count * CHUNK_BYTES;
    return bytes;
}

static int64_t bytes_taken(const arena_t *arena) {
    return arena->used ? (int64_t)((arena->used - 1) * CHUNK_BYTES + arena->filled) : 0;
}

int64_t sweep_row_bytes(const sweep_t *sweep) {
    return bytes_taken(&sweep->arenas[ROWS]) + bytes_taken(&sweep->arenas[SUMS]);
}

static void next_chunk(sweep_t *sweep, arena_t *arena, size_t bytes) {
    if (bytes > CHUNK_BYTES || sweep_bytes(sweep) > sweep->host->memory_limit)
        host_fail(sweep->host, TOO_MUCH_MEMORY);
    if (arena->used == arena->chunks.count) {
        ARRAY_RESERVE(sweep->host, arena->chunks, 1);
        char *chunk = aligned_alloc(CHUNK_BYTES / 2, TWINS * CHUNK_BYTES);
        if (!chunk) host_fail(sweep->host, TOO_MUCH_MEMORY);
#if defined(MADV_HUGEPAGE)
        /* Rows are read in no order, so small pages miss in the TLB. */
        madvise(chunk, TWINS * CHUNK_BYTES, MADV_HUGEPAGE);
#endif
        arena->chunks.at[arena->chunks.count++] = chunk;
    }
    arena->used++, arena->filled = 0;
}

/* Room for this many bytes. The caller adds to `filled` what it takes. */
static inline void *arena_room(sweep_t *sweep, arena_t *arena, size_t bytes) {
    if (!arena->used || arena->filled + bytes > CHUNK_BYTES) next_chunk(sweep, arena, bytes);
    return arena->chunks.at[arena->used - 1] + arena->filled;
}

static inline lanes_t *take_row(sweep_t *sweep, arena_t *arena, int blocks) {
    size_t bytes = (size_t)blocks * BLOCK_SIZE * sizeof(lanes_t);
    lanes_t *row = arena_room(sweep, arena, bytes);
    arena->filled += bytes;
    return row;
}

static inline lanes_t *empty_row(sweep_t *sweep, const column_t *column) {
    size_t size = (size_t)column->blocks * BLOCK_SIZE;
    lanes_t *row = take_row(sweep, &sweep->arenas[ROWS], column->blocks);
    for (size_t block = 0; block < size; block += BLOCK_SIZE)
        for (int i = 0; i < BLOCK_SIZE; i++) row[block + i] = ZERO;
    return row;
}

static __attribute__((noinline)) lanes_t *new_row(sweep_t *sweep, column_t *column, int signature) {
    column->rows[signature] = empty_row(sweep, column);
    set_bit(column->live, signature);
    return column->rows[signature];
}

static inline lanes_t *row_of(sweep_t *sweep, column_t *column, int signature) {
    lanes_t *row = column->rows[signature];
    return row ? row : new_row(sweep, column, signature);
}

static void free_column(column_t *column) {
    void *blocks[] = {column->rows, column->points, column->waiting, column->live, column->foreseen};
    for (size_t i = 0; i < sizeof blocks / sizeof *blocks; i++) free(blocks[i]);
}

static void add_column(sweep_t *sweep) {
    const table_t *table = sweep->table;
    int points = table->count - table->wides, words = table->count / 64 + 1;
    ARRAY_RESERVE(sweep->host, sweep->columns, 1);
    column_t column = {.rows = calloc((1 + PRUNES) * table->wides + 1, sizeof(void *)),
                       .points = malloc(TWINS * points * sizeof(number_t)),
                       .waiting = calloc((1 + PRUNES) * table->sources + 1, sizeof(void *)),
                       .live = calloc((1 + PRUNES) * words, sizeof(uint64_t)),
                       .foreseen = calloc(words, sizeof(uint64_t))};
    if (!column.rows || !column.points || !column.waiting || !column.live || !column.foreseen ||
        sweep_bytes(sweep) > sweep->host->memory_limit) {
        free_column(&column);
        host_fail(sweep->host, TOO_MUCH_MEMORY);
    }
    for (int i = 0; i < points; i++) column.points[i] = ZERO;
    column.kept = column.rows + PRUNES * table->wides, column.keeps = column.live + PRUNES * words;
    sweep->columns.at[sweep->columns.count++] = column;
}

static column_t *begin_column(sweep_t *sweep, int position) {
    if ((size_t)position == sweep->columns.count) add_column(sweep);
    column_t *column = &sweep->columns.at[position];
    column->word_start = -1;
    column->blocks = (position + BLOCK_LANES - 1) / BLOCK_LANES;
    column->mark = (mark_t){.asked = sweep->asked.count, .items = sweep->items};
    for (int kind = 0; kind < ARENAS; kind++) {
        column->mark.used[kind] = sweep->arenas[kind].used;
        column->mark.filled[kind] = sweep->arenas[kind].filled;
    }
    sweep->begun = position + 1;
    return column;
}

/* Empty the columns from this position on. */
static void go_back(sweep_t *sweep, int first) {
    const table_t *table = sweep->table;
    if (first >= sweep->begun) return;
    for (int position = first; position < sweep->begun; position++) {
        column_t *column = &sweep->columns.at[position];
        for (int word = 0; word <= table->count / 64; word++)
            for (uint64_t *bits = &column->live[word]; *bits; *bits &= *bits - 1) {
                int signature = 64 * word + __builtin_ctzll(*bits);
                if (signature < table->wides)
                    column->rows[signature] = column->kept[signature] = NULL;
                else
                    *point(sweep, position, signature) = ZERO;
            }
        if (PRUNES) memset(column->keeps, 0, (table->count / 64 + 1) * sizeof(uint64_t));
    }
    mark_t mark = sweep->columns.at[first].mark;
    while (sweep->asked.count > mark.asked) *sweep->asked.at[--sweep->asked.count] = NULL;
    for (int kind = 0; kind < ARENAS; kind++) {
        sweep->arenas[kind].used = mark.used[kind];
        sweep->arenas[kind].filled = mark.filled[kind];
    }
    sweep->items = mark.items;
    sweep->begun = first;
}

static void begin_input(sweep_t *sweep) {
    const table_t *table = sweep->table;
    go_back(sweep, 0);
    for (int position = 0; table->looks_ahead && position <= sweep->length; position++) {
        if ((size_t)position == sweep->columns.count) add_column(sweep);
        memset(sweep->columns.at[position].foreseen, 0, (table->count / 64 + 1) * sizeof(uint64_t));
    }
    sweep->mask_words = sweep->length / 64 + 1;
    size_t words = (size_t)(table->flags - table->wides + 1) * sweep->mask_words;
    if (words * sizeof(uint64_t) > (size_t)sweep->host->memory_limit) host_fail(sweep->host, TOO_MUCH_MEMORY);
    ARRAY_RESERVE(sweep->host, sweep->masks, words);
    memset(sweep->masks.at, 0, words * sizeof(uint64_t));
}

/* This and the two below run after the table and the host may be gone, and read neither. */
static void destroy(void *memory) {
    sweep_t *sweep = memory;
    for (size_t i = 0; i < sweep->columns.count; i++) free_column(&sweep->columns.at[i]);
    for (arena_t *arena = sweep->arenas; arena < sweep->arenas + ARENAS; arena++) {
        for (size_t i = 0; i < arena->chunks.count; i++) free(arena->chunks.at[i]);
        free(arena->chunks.at);
    }
    for (int at = 0; at < CLOSURES; at++)
        free(sweep->closures[at].links.at), free(sweep->closures[at].paths.at);
    void *blocks[] = {sweep->columns.at,     sweep->asked.at,
                      sweep->links.at,       sweep->turned_links.at,
                      sweep->masks.at,       sweep->cell,
                      sweep->stack,          sweep->used_whole,
                      sweep->open.at,        sweep->first_open.at,
                      sweep->last_places.at, sweep->floors.at,
                      sweep->best.at,        sweep};
    for (size_t i = 0; i < sizeof blocks / sizeof *blocks; i++) free(blocks[i]);
}

void sweep_free(sweep_t *sweep) {
    bool is_kept = sweep_bytes(sweep) <= MOST_BYTES_KEPT;
    shelf_let_go(sweep->shelf, is_kept ? sweep : NULL);
    if (!is_kept) destroy(sweep);
}

void shelf_free(shelf_t *shelf) { shelf_let_go(shelf, NULL); }
shelf_t *shelf_new(void) { return shelf_open(destroy); }

/* A shelf serves one table and one host. */
sweep_t *sweep_new(host_t *host, const table_t *table, shelf_t *shelf) {
    sweep_t *sweep = shelf_hold(shelf);
    if (!sweep) {
        if (!(sweep = calloc(1, sizeof *sweep))) {
            shelf_let_go(shelf, NULL);
            return NULL;
        }
        *sweep = (sweep_t){host,
                           shelf,
                           table,
                           .zero = ZERO,
                           .cell = malloc(3 * (size_t)table->count * sizeof(number_t)),
                           .stack = malloc(table->count * sizeof(int)),
                           .used_whole = calloc(table->wides / 64 + 1, sizeof(uint64_t))};
        sweep->column_bytes = 2 * (1 + PRUNES) * sizeof(void *) * table->wides +
                              sizeof(number_t) * (table->count - table->wides);
        if (!sweep->cell || !sweep->stack || !sweep->used_whole) {
            destroy(sweep);
            shelf_let_go(shelf, NULL);
            return NULL;
        }
        sweep->base = sweep->cell + table->count, sweep->so_far = sweep->base + table->count;
        for (int signature = 0; signature < table->wides; signature++)
            FOR_USES (table, signature, WHOLE_ROW, use) set_bit(sweep->used_whole, signature);
    }
    sweep->extras = (extras_t){0};
    return sweep;
}

#if defined(OUTSIDE)
/* An item's outside value lies in the twin of its inside value. */
static inline double *outside_row(const double *row) { return (double *)((const char *)row + CHUNK_BYTES); }

static inline double *outside_point(const sweep_t *sweep, const double *inside) {
    return (double *)inside + (sweep->table->count - sweep->table->wides);
}

static inline double *outside_of(const sweep_t *sweep, int signature, int start, int end) {
    if (signature >= sweep->table->wides) return outside_point(sweep, point(sweep, end, signature));
    return outside_row(sweep->columns.at[end].rows[signature]) + start;
}
#endif
