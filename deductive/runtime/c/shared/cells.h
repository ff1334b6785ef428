/* Values, coded as in pool.py: numbers as themselves, then the objects that Python interns, then cells.
 * A cell is a list (head, tail) or a term (functor, arguments), and equal cells have equal codes. */
#pragma once
#include "shared/store.h"

enum { FIRST_OBJECT = 1 << 30, FIRST_CELL = 3 << 29 };
enum { LIST_CELL, TERM_CELL };

int cell_make(host_t *host, store_t *cells, int kind, int head, int tail);

static inline bool cell_split(const store_t *cells, int kind, int value, int *head, int *tail) {
    if (value < FIRST_CELL || (value & 1) != kind) return false;
    const int *record = cells->words.at + ((value - FIRST_CELL) >> 1);
    *head = record[1], *tail = record[2];
    return true;
}
