#include "shared/heap.h"

static bool precedes(entry_t a, entry_t b) {
    return (a.priority > b.priority) | ((a.priority == b.priority) & (a.sequence < b.sequence));
}

static void sift_up(heap_t *heap, size_t hole, entry_t entry) {
    for (; hole && precedes(entry, heap->at[(hole - 1) / 4]); hole = (hole - 1) / 4)
        heap->at[hole] = heap->at[(hole - 1) / 4];
    heap->at[hole] = entry;
}

void heap_push(host_t *host, heap_t *heap, entry_t entry) {
    ARRAY_RESERVE(host, *heap, 1);
    sift_up(heap, heap->count++, entry);
}

static size_t earlier(const heap_t *heap, size_t one, size_t other) {
    return one + (other - one) * precedes(heap->at[other], heap->at[one]);
}

/* The hole sinks all the way, which takes no branch that is hard to predict. */
entry_t heap_pop(heap_t *heap) {
    entry_t first = heap->at[0];
    size_t hole = 0, count = --heap->count;
    for (size_t child; (child = 4 * hole + 1) < count; hole = child) {
        for (size_t line = 4 * child + 1; line < 4 * child + 18 && line < count; line += 4)
            __builtin_prefetch(heap->at + line);
        if (child + 3 < count)
            child = earlier(heap, earlier(heap, child, child + 1), earlier(heap, child + 2, child + 3));
        else
            for (size_t other = child + 1; other < count; other++) child = earlier(heap, child, other);
        heap->at[hole] = heap->at[child];
    }
    sift_up(heap, hole, heap->at[count]);
    return first;
}
