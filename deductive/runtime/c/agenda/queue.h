/* The agenda's priority queue. It pops in the order of a heap, but only the entries that are near their turn
 * are in one. The rest wait unsorted, in buckets of nearly equal priority, so the heap stays in the cache. */
#pragma once
#include "shared/heap.h"

/* Priorities from -1 down to -2^16 have 512 buckets to each power of two. */
enum { BUCKET_BITS = 9, BUCKETS = 16 << BUCKET_BITS };

/* The buckets below `opened` are part of the heap. There are none until the heap has grown. */
typedef struct {
    heap_t heap, *buckets;
    int opened;
    size_t waiting;
} queue_t;

void queue_push(host_t *host, queue_t *queue, entry_t entry);
/* The entries of the best bucket, for the caller to push again. The heap must be empty, and some must wait.
 */
heap_t queue_open(queue_t *queue);
void queue_clear(queue_t *queue);
