/* Where a chart or a sweep that is let go waits for the next sentence, since fresh pages would cost a fifth
 * of the time. A shelf lasts while anything holds it. Any thread may let go of one, at any time. */
#pragma once
#include <stdatomic.h>
#include <stdlib.h>

#include "shared/host.h"

struct shelf {
    _Atomic(void *) spare;
    _Atomic int holders;
    void (*destroy)(void *spare);
};

/* The caller holds it. */
static inline shelf_t *shelf_open(void (*destroy)(void *spare)) {
    shelf_t *shelf = malloc(sizeof *shelf);
    if (shelf) *shelf = (shelf_t){NULL, 1, destroy};
    return shelf;
}

/* The caller holds the shelf from now on, and gets what waited there, or NULL. */
static inline void *shelf_hold(shelf_t *shelf) {
    shelf->holders++;
    return atomic_exchange(&shelf->spare, NULL);
}

/* The caller no longer holds the shelf, and leaves `spare` there unless that is NULL. */
static inline void shelf_let_go(shelf_t *shelf, void *spare) {
    if (spare && (spare = atomic_exchange(&shelf->spare, spare))) shelf->destroy(spare);
    if (--shelf->holders) return;
    if (shelf->spare) shelf->destroy(shelf->spare);
    free(shelf);
}
