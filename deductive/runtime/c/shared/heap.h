/* A heap with four children to a node. The highest priority comes first and, among equals, the lowest
 * `sequence`. */
#pragma once
#include <math.h>

#include "shared/host.h"

typedef struct {
    double priority;
    int sequence, subject;
} entry_t;
typedef ARRAY(entry_t) heap_t;

void heap_push(host_t *host, heap_t *heap, entry_t entry);
entry_t heap_pop(heap_t *heap);

/* Whether a score equals the best but for rounding. */
static inline bool is_tight(double score, double top) { return score >= top - 1e-12 * (1 + fabs(top)); }
