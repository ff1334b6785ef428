/* The chart and its agenda, as generated rules see them. What runs for each inference is inline. */
#pragma once
#include <string.h>

#include "agenda/api.h"
#include "agenda/queue.h"
#include "shared/cells.h"
#include "shared/shelf.h"

/* A node is twice the offset of its record, plus the store that has it: that of the sentence or of the
 * grammar. */
enum { SENTENCE, GRAMMAR };

/* A store has a set for the nodes of each relation, under its number. Generated code numbers the other sets:
 * for each index, for the questions that were asked of each relation, and for each rule's instances. The last
 * is for the goal items. */
struct rules {
    void (*setup)(chart_t *), (*axioms)(chart_t *), (*react)(chart_t *, int relation, int node);
    int sets, strata;
    void (*estimate)(chart_t *, int relation, int node);
};

/* The consequent's fields, and then the `count` antecedents, are next in the chart's `operands`. */
typedef struct {
    double score;
    const slot_t *slot;
    uint32_t hash;
    int tag, rule, label, count;
} waiting_inference_t;
enum { MOST_WAITING = 128 };

/* What an index has under a key: `count` members in the store's `lists`. A list that outgrows its place is
 * copied, so a loop over the old place is not disturbed. */
typedef struct {
    int first, count;
} list_t;

/* Most of the grammar's indexes have a single symbol as their key. The lists of the first so many are found
 * with no hash. */
enum { MOST_DIRECT = 1 << 16 };
typedef ARRAY(list_t) direct_t;

struct chart {
    host_t *host;
    const rules_t *rules;
    const int *constants;
    chart_t *grammar;
    store_t *cells, *stores[2], own;
    /* The grammar's, for each set. */
    direct_t *direct;
    int stage, stratum, policy, keep, pushes;
    int64_t inferences;
    ARRAY(int) items, popped, goals, facts, stack;
    /* How much of the stack is in the order in which it will be popped. */
    size_t turned;
    queue_t queue;
    /* The best offer for the item that is being estimated, the score of the best goal item, and the least
     * merit that was popped. */
    double estimate, best_goal, least_merit;
    /* Whether the search may stop at a goal item. It may not once an item has improved after its pop. */
    bool stops;
    waiting_inference_t waiting[MOST_WAITING];
    int waiting_count;
    double best_waiting;
    ARRAY(int) operands;
    shelf_t *shelf;
};

INLINE const int *node_record(const chart_t *chart, int node) {
    return chart->stores[node & 1]->words.at + (node >> 1);
}
INLINE node_t *node_state(const chart_t *chart, int node) {
    return (node_t *)store_payload(chart->stores[node & 1], node >> 1);
}
INLINE int field(const chart_t *chart, int node, int column) { return node_record(chart, node)[1 + column]; }

INLINE double node_score(const node_t *state) {
    double score;
    memcpy(&score, state->score, sizeof score);
    return score;
}

/* The operand of a sum or an ordering, or a sum's result. Anything but a number in range is the rule's fault.
 */
static inline int number(chart_t *chart, int rule, int value) {
    if (value < FIRST_OBJECT && value > -FIRST_OBJECT) return value;
    chart->host->rule = rule;
    host_fail(chart->host, NOT_A_NUMBER);
}

INLINE int min(int a, int b) { return a < b ? a : b; }
INLINE int max(int a, int b) { return a > b ? a : b; }

/* A tuple of values, as a width and an array. */
#define KEY(...) (int)(sizeof((int[]){0, __VA_ARGS__}) / sizeof(int)) - 1, (int[]){0, __VA_ARGS__} + 1

/* A member of a list is a node, the halves of its score, and those of its columns that the index's loops
 * read. So they need not fetch its record. */
enum { COLUMNS = 3 };

INLINE double member_score(const int *member) {
    double score;
    memcpy(&score, member + 1, sizeof score);
    return score;
}

INLINE double score_at(const chart_t *chart, int node) { return node_score(node_state(chart, node)); }

void chart_poll(chart_t *chart);

INLINE uint32_t direct_place(int store, int width, const int *key) {
    return store == GRAMMAR && width == 1 ? (uint32_t)key[0] - FIRST_OBJECT : MOST_DIRECT;
}

INLINE list_t direct_list(const chart_t *chart, int set, uint32_t place) {
    return place < chart->direct[set].count ? chart->direct[set].at[place] : (list_t){0, 0};
}

INLINE list_t chart_lookup(chart_t *chart, int store, int set, int width, const int *key) {
    const uint32_t place = direct_place(store, width, key);
    if (host_due(chart->host)) chart_poll(chart);
    if (place < MOST_DIRECT) return direct_list(chart, set, place);
    int record = store_find(chart->stores[store], RECORD_TAG(set, width), key);
    if (!record) return (list_t){0, 0};
    return *(list_t *)(chart->stores[store]->words.at + record + 1 + width);
}

INLINE bool chart_has(const chart_t *chart, int store, int set, int width, const int *key) {
    const uint32_t place = direct_place(store, width, key);
    if (place < MOST_DIRECT) return direct_list(chart, set, place).count;
    return store_find(chart->stores[store], RECORD_TAG(set, width), key);
}

/* Returns the member's node. It is copied, since the lists move when a relation that is computed on demand
 * answers. */
INLINE int copy_member(const chart_t *chart, int store, int offset, int columns, int *member) {
    memcpy(member, chart->stores[store]->lists.at + offset, (COLUMNS + columns) * sizeof *member);
    return member[0];
}

/* Each node that an index has under a key, with a member of so many columns. */
#define FOR_EACH(name, columns, store, set, ...)                                                             \
    for (list_t name##_rest = chart_lookup(chart, store, set, __VA_ARGS__); name##_rest.count;)              \
        for (int name, name##_member[COLUMNS + columns];                                                     \
             name##_rest.count &&                                                                            \
             (name = copy_member(chart, store, name##_rest.first, columns, name##_member), true);            \
             name##_rest.first += COLUMNS + columns, name##_rest.count--)

/* The fact whose columns are this key, if there is one. Its relation's own set finds it, and needs no index.
 */
#define FOR_FACT(name, store, relation, ...)                                                                 \
    for (int name = chart_fact(chart, store, relation, __VA_ARGS__); name; name = 0)

INLINE int chart_fact(const chart_t *chart, int store, int relation, int width, const int *key) {
    const int record = store_find(chart->stores[store], RECORD_TAG(relation, width), key);
    return record ? 2 * record + store : 0;
}

/* A loop whose next step is a lookup in the sentence's chart would wait for memory at each turn, and mostly
 * find nothing. So its nodes are first sifted, some at a time and with no branch, by the filter of that
 * lookup's set. */
enum { MOST_SIFTED = 64 };
typedef struct {
    int offsets[MOST_SIFTED];
    uint32_t hashes[MOST_SIFTED];
} sieve_t;

/* Returns how many members are kept with this one. A few are kept whose lookup will fail. */
INLINE int sift(const set_t *set, sieve_t *sieve, int kept, int offset, int width, const int *key) {
    uint32_t hash = hash_key(RECORD_TAG(0, width), key);
    sieve->offsets[kept] = offset;
    sieve->hashes[kept] = hash;
    return kept + may_hold(set, hash);
}

void chart_fetch(chart_t *chart, int set, const sieve_t *sieve, int kept);

/* As FOR_EACH over a list in a store, without most of the nodes for which this set has nothing under the key.
 */
#define FOR_EACH_SIFTED(name, columns, store, list, set, ...)                                                \
    sieve_t name##_sieve;                                                                                    \
    for (list_t name##_rest = list; name##_rest.count;)                                                      \
        for (int name, name##_member[COLUMNS + columns],                                                     \
             name##_next = 0,                                                                                \
             name##_kept = ({                                                                                \
                 int kept = 0, count = min(name##_rest.count, MOST_SIFTED);                                  \
                 const set_t filter = chart->own.sets[set];                                                  \
                 const int *lists = chart->stores[store]->lists.at;                                          \
                 for (int i = 0; i < count; i++, name##_rest.first += COLUMNS + columns) {                   \
                     const int *name##_member = lists + name##_rest.first;                                   \
                     kept = sift(&filter, &name##_sieve, kept, name##_rest.first, __VA_ARGS__);              \
                 }                                                                                           \
                 name##_rest.count -= count;                                                                 \
                 if (kept > 1) chart_fetch(chart, set, &name##_sieve, kept);                                 \
                 kept;                                                                                       \
             });                                                                                             \
             name##_next < name##_kept &&                                                                    \
             (name = copy_member(chart, store, name##_sieve.offsets[name##_next++], columns, name##_member), \
             true);)

void chart_widen(chart_t *chart, store_t *store, list_t *list, size_t size);
void chart_answer(chart_t *chart, int rule, int relation, int tag, const int *key);
void chart_accept(chart_t *chart, int node);

INLINE list_t *list_to_fill(chart_t *chart, int store, int set, int width, const int *key) {
    const uint32_t place = direct_place(store, width, key);
    if (place < MOST_DIRECT) {
        while (chart->direct[set].count <= place) ARRAY_PUSH(chart->host, chart->direct[set], (list_t){0, 0});
        return &chart->direct[set].at[place];
    }
    const int record = store_intern(chart->host, chart->stores[store], RECORD_TAG(set, width), key, 2);
    return (list_t *)(chart->stores[store]->words.at + record + 1 + width);
}

INLINE void chart_file(chart_t *chart, int node, int set, int width, const int *key, int columns,
                       const int *values) {
    store_t *store = chart->stores[node & 1];
    list_t *list = list_to_fill(chart, node & 1, set, width, key);
    if (!(list->count & (list->count - 1)) && list->count != 1)
        chart_widen(chart, store, list, COLUMNS + columns);
    int *member = store->lists.at + list->first + (size_t)list->count++ * (COLUMNS + columns);
    member[0] = node;
    memcpy(member + 1, node_state(chart, node)->score, sizeof(double));
    for (int i = 0; i < columns; i++) member[COLUMNS + i] = values[i];
}

/* Have a relation that is computed on demand answer this question, unless it already has. */
INLINE void chart_ask(chart_t *chart, int rule, int relation, int set, int width, const int *key) {
    if (!store_find(chart->stores[GRAMMAR], RECORD_TAG(set, width), key))
        chart_answer(chart, rule, relation, RECORD_TAG(set, width), key);
}

/* Whether this key is new to the set. */
INLINE bool chart_once(chart_t *chart, int set, int width, const int *key) {
    size_t before = chart->own.words.count;
    return (size_t)store_intern(chart->host, &chart->own, RECORD_TAG(set, width), key, 0) >= before;
}

INLINE void chart_offer(chart_t *chart, double score) {
    if (!(chart->estimate >= score)) chart->estimate = score;
}

void chart_settle(chart_t *chart);

/* An inference waits with a few others while the memory of its consequent is fetched. No rule can tell, since
 * an item is not filed until it is popped. */
INLINE void chart_conclude(chart_t *chart, int rule, int label, double score, int count,
                           const int *antecedents, int relation, int width, const int *fields) {
    ARRAY_RESERVE(chart->host, chart->operands, width + count);
    int tag = RECORD_TAG(relation, width), *operands = chart->operands.at + chart->operands.count;
    uint32_t hash = hash_key(tag, fields);
    const set_t *set = &chart->own.sets[relation];
    const slot_t *slot = &set->slots[hash & set->mask];
    __builtin_prefetch(slot);
    for (int i = 0; i < width; i++) operands[i] = fields[i];
    for (int i = 0; i < count; i++) operands[width + i] = antecedents[i];
    chart->waiting[chart->waiting_count++] =
        (waiting_inference_t){score, slot, hash, tag, rule, label, count};
    chart->operands.count += width + count;
    chart->best_waiting = chart->best_waiting > score ? chart->best_waiting : score;
    if (chart->waiting_count == MOST_WAITING) chart_settle(chart);
}
