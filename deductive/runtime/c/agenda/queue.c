#include "agenda/queue.h"

#include <stdlib.h>
#include <string.h>

enum { SMALL_HEAP = 256 };

/* Positive doubles are in the order of their bits. */
static int bucket_of(double priority) {
    if (priority >= -1) return 0;
    uint64_t bits;
    memcpy(&bits, &(double){-priority}, sizeof bits);
    int bucket = (int)(bits >> (52 - BUCKET_BITS)) - (1023 << BUCKET_BITS);
    return bucket < BUCKETS ? bucket : BUCKETS - 1;
}

static void put_in_bucket(host_t *host, queue_t *queue, entry_t entry) {
    heap_t *bucket = &queue->buckets[bucket_of(entry.priority)];
    ARRAY_PUSH(host, *bucket, entry);
    queue->waiting++;
}

void queue_push(host_t *host, queue_t *queue, entry_t entry) {
    if (!queue->buckets && queue->heap.count == SMALL_HEAP) {
        if (!(queue->buckets = calloc(BUCKETS, sizeof(heap_t)))) host_fail(host, TOO_MUCH_MEMORY);
        while (queue->heap.count) put_in_bucket(host, queue, queue->heap.at[--queue->heap.count]);
    }
    if (queue->buckets && bucket_of(entry.priority) >= queue->opened)
        put_in_bucket(host, queue, entry);
    else
        heap_push(host, &queue->heap, entry);
}

heap_t queue_open(queue_t *queue) {
    while (!queue->buckets[queue->opened].count) queue->opened++;
    heap_t bucket = queue->buckets[queue->opened++];
    queue->waiting -= bucket.count;
    return bucket;
}

void queue_clear(queue_t *queue) {
    for (int bucket = 0; queue->buckets && bucket < BUCKETS; bucket++) free(queue->buckets[bucket].at);
    free(queue->buckets);
    free(queue->heap.at);
    *queue = (queue_t){0};
}
