#include "shared/cells.h"

#include <stdlib.h>

int cell_make(host_t *host, store_t *cells, int kind, int head, int tail) {
    if (cells->words.count > (1 << 28) - 4) host_fail(host, TOO_MUCH_MEMORY);
    return FIRST_CELL + 2 * store_intern(host, cells, RECORD_TAG(kind, 2), (int[]){head, tail}, 0) + kind;
}

store_t *cells_new(void) {
    store_t *cells = calloc(1, sizeof *cells);
    if (cells && store_open(cells, 2)) return cells;
    free(cells);
    return NULL;
}

void cells_free(store_t *cells) {
    store_clear(cells);
    free(cells);
}

int64_t cells_extent(const store_t *cells) { return 2 * (int64_t)cells->words.count; }

int cells_make(host_t *host, store_t *cells, int kind, int head, int tail) {
    GUARDED(host, host->message[0] = cell_make(host, cells, kind, head, tail));
}

void cells_split(host_t *host, const store_t *cells, int value) {
    cell_split(cells, value & 1, value, &host->message[0], &host->message[1]);
}
