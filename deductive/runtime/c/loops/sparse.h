/* The cells of sparse tables, and the lookups that find a signature in one. Such a plan has one instance. */
#pragma once
#include "loops/loops.h"

enum { PAST_NUMBERS = sizeof(past_t) / sizeof(number_t) };

INLINE size_t bytes_per_number(const loops_t *w, int table) {
    return sizeof(number_t) * (1 + HAS_OUTSIDE(w->batch) + (1 + PAST_NUMBERS) * is_cyclic(table));
}

/* The cell of a table that is not sparse, as one with a single signature. */
INLINE sparse_t *as_sparse(loops_t *w, int table, int64_t cell) {
    static const int only[] = {0};
    const storage_t *from = &w->tables[table];
    w->single = (sparse_t){from->inside + cell,
                           from->outside + cell,
                           from->next + cell,
                           NULL,
                           &w->single_mask,
                           (int *)only,
                           1,
                           1,
                           .stride = 1};
    return &w->single;
}

/* It lasts as long as the tables do. Rows are read in no order, so they lie in chunks that can have large
 * pages. */
static void *take_memory(loops_t *w, size_t bytes) {
    bytes = (bytes + 63) / 64 * 64;
    if (bytes > w->chunk_room) {
        const size_t size = (size_t)most((int64_t)bytes, least(most(w->sparse_bytes, 1 << 16), 1 << 24));
        void *chunk = NULL;
        ARRAY_RESERVE(w->host, w->chunks, 1);
        if ((w->sparse_bytes += (int64_t)size) > w->host->memory_limit ||
            posix_memalign(&chunk, size >> 22 ? 1 << 21 : 64, size))
            host_fail(w->host, TOO_MUCH_MEMORY);
        w->chunks.at[w->chunks.count++] = w->chunk_free = host_large_pages(chunk, w->chunk_room = size);
    }
    w->chunk_room -= bytes;
    return (w->chunk_free += bytes) - bytes;
}

/* A block that begins in the last row may end beyond it, so each array of a cell with rows has one to spare.
 */
INLINE int64_t numbers_in(const sparse_t *cell, int signatures) {
    return signatures * cell->stride + (cell->stride > 1) * BLOCK;
}

INLINE size_t bytes_in(const loops_t *w, const sparse_t *cell, int table) {
    return numbers_in(cell, cell->room) * bytes_per_number(w, table) +
           cell->room * (sizeof(uint64_t) + sizeof(int));
}

/* The old rows stay where they are, since gathered ones may point to them. */
APART void grow_cell(loops_t *w, sparse_t *cell, int table, int64_t length) {
    sparse_t grown = *cell;
    /* A cell is likely to have about as many signatures as the one before it. */
    const sparse_t *before = w->tables[table].latest;
    grown.room = cell->room || !before ? 2 * cell->room + 4 : before->count + before->count / 8 + 2;
    w->tables[table].latest = cell;
    grown.stride = length > 1 ? (length + BLOCK - 1) / BLOCK * BLOCK : 1;
    char *free_from = take_memory(w, bytes_in(w, &grown, table));
    const int64_t room = numbers_in(&grown, grown.room), used = cell->count * cell->stride;
#define MOVE(array, places, filled)                                                                          \
    grown.array =                                                                                            \
        cell->count ? memcpy(free_from, cell->array, filled * sizeof *cell->array) : (void *)free_from;      \
    free_from += places * sizeof *cell->array
    MOVE(inside, room, used);
    if (HAS_OUTSIDE(w->batch)) {
        MOVE(outside, room, used);
    }
    if (is_cyclic(table)) {
        MOVE(next, room, used);
        MOVE(past, room, used);
    }
    MOVE(masks, grown.room, cell->count);
    MOVE(signatures, grown.room, cell->count);
    *cell = grown;
}

/* Returns its place. Its row has this length, and is zero. */
INLINE int add_signature(loops_t *w, sparse_t *cell, int table, int64_t length, lookup_t *lookup,
                         int signature) {
    if (cell->count == cell->room) grow_cell(w, cell, table, length);
    const int place = cell->count++;
    const int64_t first = place * cell->stride, end = numbers_in(cell, cell->count);
    cell->signatures[place] = signature;
    cell->masks[place] = 0;
    for (int64_t at = first; at < end; at++) cell->inside[at] = zero();
    for (int64_t at = first; at < end && HAS_OUTSIDE(w->batch); at++) cell->outside[at] = zero();
    for (int64_t at = first; at < end && is_cyclic(table); at++)
        cell->past[at] = (past_t){cell->next[at] = zero(), zero(), zero(), zero()};
    lookup->places[signature] = lookup->base + lookup->known++;
    return place;
}

static void *take_zeros(loops_t *w, size_t bytes) { return memset(take_memory(w, bytes), 0, bytes); }

/* A cell gets its own lookup, unless it has only a very few of its table's signatures. */
INLINE bool has_lookup(loops_t *w, sparse_t *cell, int signatures) {
    if (!cell->lookup && cell->count * (int64_t)16 >= signatures) {
        cell->lookup = take_zeros(w, sizeof(lookup_t) + signatures * sizeof(int));
        *cell->lookup = (lookup_t){(int *)(cell->lookup + 1), cell, 1};
    }
    return cell->lookup;
}

/* In a lookup that cells share, places count on from those of the cell before, so that nothing is erased. */
APART lookup_t *turn_to(loops_t *w, int ground, int slot, sparse_t *cell) {
    const size_t signatures = (size_t)w->grounds[ground].by[slot].signatures;
    if (slot) has_lookup(w, cell, (int)signatures);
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

static void free_sparse(loops_t *w) {
    while (w->chunks.count) free(w->chunks.at[--w->chunks.count]);
    for (gathered_t *found = w->queue.operands; found < w->queue.operands + MOST_OPERANDS; found++)
        free(found->signatures.at), free(found->holders.at), free(found->rows.at);
    void *blocks[] = {w->chunks.at, w->queue.points.at, w->queue.scales.at, w->queue.counts.at,
                      w->queue.indices.at};
    for (size_t at = 0; at < sizeof blocks / sizeof *blocks; at++) free(blocks[at]);
}
