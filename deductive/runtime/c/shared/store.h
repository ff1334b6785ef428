/* Hash sets of records. A record is a tag, a key of ints, and a payload; its offset in `words` names it.
 * A tag has the number of a set and the width of its keys. Generated code passes constants, so each probe
 * is compiled for its own width. */
#pragma once
#include "shared/host.h"

#define RECORD_TAG(number, width) ((number) << 12 | (width))
#define TAG_NUMBER(tag) ((tag) >> 12)
#define TAG_WIDTH(tag) ((tag) & 0xfff)

typedef struct {
    uint32_t hash;
    int record;
} slot_t;
/* Most lookups miss. So after the slots comes a filter that stays in the cache: a byte for each slot, with a
 * bit for each key whose probe starts there. */
typedef struct {
    slot_t *slots;
    uint8_t *filter;
    uint32_t mask, count;
} set_t;

/* Offset 0 of each array is unused, so that 0 can mean none. */
struct store {
    ARRAY(int) words, edges, lists;
    set_t *sets;
    int set_count;
};

bool store_open(store_t *store, int sets);
int store_add(host_t *host, store_t *store, uint32_t hash, int tag, const int *key, int payload);
int64_t store_bytes(const store_t *store);
void store_empty(store_t *store);
void store_clear(store_t *store);

INLINE uint32_t hash_key(int tag, const int *key) {
    uint64_t hash = 0;
    for (int i = 0; i < TAG_WIDTH(tag); i++)
        hash = ((hash << 29 | hash >> 35) ^ (uint32_t)key[i]) * 0x9e3779b97f4a7c15u;
    return (uint32_t)(hash >> 32);
}

INLINE bool may_hold(const set_t *set, uint32_t hash) {
    return set->filter[hash & set->mask] >> (hash >> 29) & 1;
}

INLINE int store_probe(const store_t *store, uint32_t hash, int tag, const int *key) {
    const set_t *set = &store->sets[TAG_NUMBER(tag)];
    for (uint32_t at = hash;; at++) {
        slot_t slot = set->slots[at & set->mask];
        if (!slot.record) return 0;
        if (slot.hash != hash) continue;
        int difference = 0;
        for (int i = 0; i < TAG_WIDTH(tag); i++) difference |= store->words.at[slot.record + 1 + i] ^ key[i];
        if (!difference) return slot.record;
    }
}

INLINE int store_find(const store_t *store, int tag, const int *key) {
    uint32_t hash = hash_key(tag, key);
    return may_hold(&store->sets[TAG_NUMBER(tag)], hash) ? store_probe(store, hash, tag, key) : 0;
}

/* The record with this key. A new one has `payload` zeroed words, and an offset of at least the old
 * `words.count`. */
INLINE int store_intern(host_t *host, store_t *store, int tag, const int *key, int payload) {
    uint32_t hash = hash_key(tag, key);
    int record = store_probe(store, hash, tag, key);
    return record ? record : store_add(host, store, hash, tag, key, payload);
}

static inline int *store_payload(const store_t *store, int record) {
    return store->words.at + record + 1 + TAG_WIDTH(store->words.at[record]);
}
