#include "shared/store.h"

#include <stdlib.h>
#include <string.h>

/* Every empty set has this one slot, so a probe needs no test for one. */
static const slot_t no_slots[1];
#define EMPTY_SET ((set_t){(slot_t *)no_slots, (uint8_t *)no_slots, 0, 0})
enum { SLOT_BYTES = sizeof(slot_t) + 1 };

bool store_open(store_t *store, int sets) {
    store->words.count = store->edges.count = store->lists.count = 1;
    if (!(store->sets = malloc(sets * sizeof(set_t)))) return false;
    for (store->set_count = 0; store->set_count < sets;) store->sets[store->set_count++] = EMPTY_SET;
    return true;
}

static void place(set_t *set, slot_t slot) {
    uint32_t at = slot.hash;
    set->filter[at & set->mask] |= 1 << (at >> 29);
    while (set->slots[at & set->mask].record) at++;
    set->slots[at & set->mask] = slot;
}

static void widen(host_t *host, set_t *set) {
    set_t old = *set;
    size_t count = old.mask ? 2 * ((size_t)old.mask + 1) : 64;
    slot_t *slots = host_large_pages(calloc(count, SLOT_BYTES), count * SLOT_BYTES);
    if (!slots) host_fail(host, TOO_MUCH_MEMORY);
    *set = (set_t){slots, (uint8_t *)(slots + count), (uint32_t)(count - 1), old.count};
    for (size_t at = 0; at <= old.mask; at++)
        if (old.slots[at].record) place(set, old.slots[at]);
    if (old.mask) free(old.slots);
}

int store_add(host_t *host, store_t *store, uint32_t hash, int tag, const int *key, int payload) {
    set_t *set = &store->sets[TAG_NUMBER(tag)];
    if (set->count >= set->mask / 2) widen(host, set);
    ARRAY_RESERVE(host, store->words, 1 + TAG_WIDTH(tag) + payload);
    int record = (int)store->words.count, *words = store->words.at + record;
    *words++ = tag;
    for (int i = 0; i < TAG_WIDTH(tag) + payload; i++) words[i] = i < TAG_WIDTH(tag) ? key[i] : 0;
    store->words.count += 1 + TAG_WIDTH(tag) + payload;
    place(set, (slot_t){hash, record});
    set->count++;
    return record;
}

int64_t store_bytes(const store_t *store) {
    int64_t bytes = ARRAY_BYTES(store->words) + ARRAY_BYTES(store->edges) + ARRAY_BYTES(store->lists);
    for (int set = 0; set < store->set_count; set++)
        bytes += (int64_t)(store->sets[set].mask * (size_t)SLOT_BYTES);
    return bytes;
}

/* A set keeps its slots for the next use, unless this one had little need of them. */
void store_empty(store_t *store) {
    store->words.count = store->edges.count = store->lists.count = 1;
    for (set_t *set = store->sets; set < store->sets + store->set_count; set++) {
        if (set->count > set->mask / 64)
            memset(set->slots, 0, (set->mask + (size_t)1) * SLOT_BYTES);
        else if (set->mask) {
            free(set->slots);
            *set = EMPTY_SET;
        }
        set->count = 0;
    }
}

void store_clear(store_t *store) {
    for (int set = 0; set < store->set_count; set++)
        if (store->sets[set].mask) free(store->sets[set].slots);
    void *blocks[] = {store->words.at, store->edges.at, store->lists.at, store->sets};
    for (size_t i = 0; i < sizeof blocks / sizeof *blocks; i++) free(blocks[i]);
}
