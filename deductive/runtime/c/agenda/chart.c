/* The agenda loop. It derives items and records their inferences, and leaves their values to values.c. */
#include "agenda/chart.h"

#include <stdlib.h>

void chart_poll(chart_t *chart) {
    host_t *host = chart->host;
    if (store_bytes(&chart->own) + store_bytes(chart->cells) > host->memory_limit)
        host_fail(host, TOO_MUCH_MEMORY);
    host_call(host, host->poll);
}

/* A list has room for the next power of two, and for two at the least. */
void chart_widen(chart_t *chart, store_t *store, list_t *list, size_t size) {
    const size_t taken = list->count * size, room = 2 * (taken ? taken : size);
    ARRAY_RESERVE(chart->host, store->lists, room);
    if (taken)
        memcpy(store->lists.at + store->lists.count, store->lists.at + list->first, taken * sizeof(int));
    list->first = (int)store->lists.count;
    store->lists.count += room;
}

/* Fetch the records, and then their lists, so that the waits overlap. */
void chart_fetch(chart_t *chart, int set, const sieve_t *sieve, int kept) {
    const store_t *own = &chart->own;
    const set_t *index = &own->sets[set];
    int records[MOST_SIFTED], found = 0;
    for (int i = 0; i < kept; i++) {
        slot_t first = index->slots[sieve->hashes[i] & index->mask],
               second = index->slots[(sieve->hashes[i] + 1) & index->mask];
        found += !!(records[found] = second.hash == sieve->hashes[i] ? second.record : first.record);
    }
    for (int i = 0; i < found; i++)
        __builtin_prefetch(own->lists.at + ((list_t *)store_payload(own, records[i]))->first);
}

/* Every fact takes a number, but one that is given again keeps its first node. */
static void add_fact(chart_t *chart, int relation, int width, bool leaf, const int *row, double score) {
    size_t before = chart->own.words.count;
    int record = store_intern(chart->host, &chart->own, RECORD_TAG(relation, width), row,
                              sizeof(node_t) / sizeof(int));
    int node = 2 * record + chart->stage;
    ARRAY_PUSH(chart->host, chart->facts, node);
    if ((size_t)record < before) return;
    node_t *state = node_state(chart, node);
    state->edge = leaf ? LEAF_EDGE : FACT_EDGE;
    state->mark = (int)chart->facts.count - 1;
    memcpy(state->score, &score, sizeof score);
    chart->rules->react(chart, relation, node);
}

/* Python adds the answers itself, save the commonest kind: the question's own row, whose score is left in
 * `number`. */
void chart_answer(chart_t *chart, int rule, int relation, int tag, const int *key) {
    host_t *host = chart->host;
    host->rule = rule;
    host->message[0] = relation;
    host->message[1] = TAG_WIDTH(tag);
    memcpy(host->message + 2, key, TAG_WIDTH(tag) * sizeof *key);
    host_call(host, host->ask);
    if (!isnan(host->number)) add_fact(chart->grammar, relation, TAG_WIDTH(tag), false, key, host->number);
    store_intern(host, chart->stores[GRAMMAR], tag, key, 0);
}

static void store_inference(chart_t *chart, node_t *state, int rule, int label, int count,
                            const int *antecedents) {
    store_t *store = &chart->own;
    ARRAY_RESERVE(chart->host, store->edges, 3 + count);
    int *edge = store->edges.at + store->edges.count;
    edge[0] = state->edge;
    edge[1] = 32 * rule + count;
    edge[2] = label;
    for (int i = 0; i < count; i++) edge[3 + i] = antecedents[i];
    state->edge = (int)store->edges.count;
    store->edges.count += 3 + count;
}

static double estimate_of(chart_t *chart, int node) {
    chart->estimate = NAN;
    if (chart->rules->estimate) chart->rules->estimate(chart, TAG_NUMBER(node_record(chart, node)[0]), node);
    return isnan(chart->estimate) ? 0 : chart->estimate;
}

int chart_estimates(chart_t *chart, int64_t count, const int64_t *nodes, double *scores) {
    GUARDED(chart->host, for (int64_t i = 0; i < count; i++) scores[i] = estimate_of(chart, (int)nodes[i]));
}

/* An item goes on a stack whenever it is reached, and on a heap whenever it improves. Its first pop counts.
 */
static void chart_record(chart_t *chart, int node, bool fresh, double score, int rule, int label, int count,
                         const int *antecedents) {
    host_t *host = chart->host;
    node_t *state = node_state(chart, node);
    if (chart->keep == KEEP_BEST && !fresh && !is_tight(node_score(state), score)) {
        if (state->mark) host_fail(host, IMPROVED_LATE);
        state->edge = 0;
    }
    if (chart->keep != KEEP_NONE) store_inference(chart, state, rule, label, count, antecedents);
    if (fresh) ARRAY_PUSH(host, chart->items, node);
    if ((int64_t)chart->items.count > host->item_limit) host_fail(host, TOO_MANY_ITEMS);
    if (chart->policy == DEPTH_FIRST && !state->mark) ARRAY_PUSH(host, chart->stack, node);
    if (chart->policy < BEST_FIRST || (!fresh && score <= node_score(state))) return;
    if (state->mark) {
        if (chart->rules->estimate && !is_tight(node_score(state), score)) chart->stops = false;
        return;
    }
    memcpy(state->score, &score, sizeof score);
    if (chart->rules->estimate && chart->stage == SENTENCE) {
        /* An item's estimate is kept after its state. */
        double estimate;
        if (fresh) memcpy(state + 1, &(double){estimate_of(chart, node)}, sizeof estimate);
        memcpy(&estimate, state + 1, sizeof estimate);
        if ((score += estimate) == -INFINITY) return;
    }
    host->number = score;
    host->message[0] = node;
    if (chart->policy == BY_PRIORITY) host_call(host, host->prioritize);
    if (!isnan(host->number)) queue_push(host, &chart->queue, (entry_t){host->number, chart->pushes++, node});
}

/* A small record may lie across two lines of the cache. */
static inline void prefetch_record(const int *record) {
    __builtin_prefetch(record);
    __builtin_prefetch(record + 7);
}

/* Most inferences of an ambiguous input reach a known item, and do not better it. */
void chart_settle(chart_t *chart) {
    store_t *own = &chart->own;
    const waiting_inference_t *end = chart->waiting + chart->waiting_count;
    const int *fields = chart->operands.at;
    const int payload = (int)((sizeof(node_t) + !!chart->rules->estimate * sizeof(double)) / sizeof(int));
    chart->waiting_count = chart->operands.count = 0;
    chart->best_waiting = -INFINITY;
    for (const waiting_inference_t *inference = chart->waiting; inference < end; inference++) {
        const set_t *set = &own->sets[TAG_NUMBER(inference->tag)];
        const int record = inference->slot->record;
        prefetch_record(own->words.at + record);
        __builtin_prefetch(set->filter + (record ? 0 : inference->hash & set->mask));
    }
    for (const waiting_inference_t *inference = chart->waiting; inference < end; inference++) {
        int known = store_probe(own, inference->hash, inference->tag, fields);
        int record =
            known ? known : store_add(chart->host, own, inference->hash, inference->tag, fields, payload);
        const int *antecedents = fields + TAG_WIDTH(inference->tag);
        fields = antecedents + inference->count;
        if (!(++chart->inferences & 0xffff)) chart_poll(chart);
        if (known && chart->keep == KEEP_BEST &&
            !is_tight(inference->score,
                      node_score((node_t *)(own->words.at + record + 1 + TAG_WIDTH(inference->tag)))))
            continue;
        if (known && chart->keep == KEEP_NONE && chart->policy == BREADTH_FIRST) continue;
        chart_record(chart, 2 * record + chart->stage, !known, inference->score, inference->rule,
                     inference->label, inference->count, antecedents);
    }
}

/* A node of the grammar serves many charts, so it cannot carry the mark of one. */
void chart_accept(chart_t *chart, int node) {
    if (chart_once(chart, chart->rules->sets - 1, KEY(node))) ARRAY_PUSH(chart->host, chart->goals, node);
    chart->best_goal = fmax(chart->best_goal, node_score(node_state(chart, node)));
}

/* What one item leads to is turned over on the stack, so that it is tried in written order. */
static int pop_deepest(chart_t *chart) {
    int *stack = chart->stack.at, node = 0;
    for (size_t low = chart->turned, high = chart->stack.count; low + 1 < high; low++) {
        int lowest = stack[low];
        stack[low] = stack[--high];
        stack[high] = lowest;
    }
    while (!node && chart->stack.count)
        if (node_state(chart, node = stack[--chart->stack.count])->mark) node = 0;
    chart->turned = chart->stack.count;
    return node;
}

/* An item that improved has left an entry behind. Most of those never reach the heap. */
static int pop_best(chart_t *chart) {
    heap_t *heap = &chart->queue.heap;
    while (heap->count || chart->queue.waiting || chart->waiting_count) {
        if (!heap->count && chart->queue.waiting) {
            heap_t bucket = queue_open(&chart->queue);
            for (size_t i = 0; i < bucket.count; i++)
                prefetch_record(node_record(chart, bucket.at[i].subject));
            for (size_t i = 0; i < bucket.count; i++)
                if (!node_state(chart, bucket.at[i].subject)->mark)
                    heap_push(chart->host, heap, bucket.at[i]);
            continue;
        }
        if (chart->waiting_count && (!heap->count || chart->best_waiting >= heap->at[0].priority)) {
            chart_settle(chart);
            continue;
        }
        const entry_t best = heap_pop(heap);
        if (node_state(chart, best.subject)->mark) continue;
        if (chart->stops && is_tight(chart->best_goal, best.priority)) return 0;
        if (best.priority < chart->least_merit) chart->least_merit = best.priority;
        return best.subject;
    }
    return 0;
}

/* Inferences go on waiting for as long as none of them could be the next to be popped, since many are settled
 * faster than few. That can be told only of a queue, or where priorities are scores. */
static int pop(chart_t *chart) {
    const bool may_wait = chart->policy <= BREADTH_FIRST
                              ? chart->popped.count < chart->items.count
                              : chart->policy == BEST_FIRST && !chart->rules->estimate;
    if (!may_wait) chart_settle(chart);
    if (chart->policy <= BREADTH_FIRST)
        return chart->popped.count < chart->items.count ? chart->items.at[chart->popped.count] : 0;
    return chart->policy == DEPTH_FIRST ? pop_deepest(chart) : pop_best(chart);
}

/* An estimate of a goal item may be above one. So with estimates the search goes on, to a merit that a goal
 * has reached. */
static bool has_stopped(const chart_t *chart) {
    return chart->stops && chart->goals.count && !chart->rules->estimate;
}

static bool is_refilled(chart_t *chart) {
    if (chart->policy == BY_CELLS) host_call(chart->host, chart->host->prioritize);
    return chart->policy == BY_CELLS && chart->host->number;
}

static void run_stratum(chart_t *chart) {
    (chart->stage == GRAMMAR ? chart->rules->setup : chart->rules->axioms)(chart);
    chart_settle(chart);
    do {
        for (int node; !has_stopped(chart) && (node = pop(chart));) {
            node_state(chart, node)->mark = true;
            ARRAY_PUSH(chart->host, chart->popped, node);
            chart->rules->react(chart, TAG_NUMBER(node_record(chart, node)[0]), node);
        }
        chart_settle(chart);
    } while (is_refilled(chart));
}

static void run(chart_t *chart) {
    for (; chart->stratum < chart->rules->strata && !has_stopped(chart); chart->stratum++) run_stratum(chart);
}

static void release(chart_t *chart, int relation, int node) {
    chart->rules->react(chart, relation, node);
    chart_settle(chart);
}

/* Let the rules see these items as members of this relation too. */
int chart_release(chart_t *chart, int relation, int64_t count, const int64_t *nodes) {
    GUARDED(chart->host, for (int64_t i = 0; i < count; i++) release(chart, relation, (int)nodes[i]));
}

/* A sentence's chart up to this size waits on its grammar's shelf, and the next one takes over its memory. */
enum { MOST_SPARE_BYTES = 1 << 25 };

static void destroy(void *memory) {
    chart_t *chart = memory;
    if (chart->stage == GRAMMAR && chart->direct) {
        for (int set = 0; set < chart->own.set_count; set++) free(chart->direct[set].at);
        free(chart->direct);
    }
    store_clear(&chart->own);
    void *blocks[] = {chart->items.at,
                      chart->popped.at,
                      chart->goals.at,
                      chart->facts.at,
                      chart->stack.at,
                      chart->operands.at,
                      chart};
    for (size_t i = 0; i < sizeof blocks / sizeof *blocks; i++) free(blocks[i]);
}

#define TAKE_OVER(member) (chart->member = spare->member, chart->member.count = 0, spare->member.at = NULL)

static void take_over(chart_t *chart, chart_t *spare) {
    store_t empty = chart->own;
    chart->own = spare->own;
    spare->own = empty;
    store_empty(&chart->own);
    TAKE_OVER(items), TAKE_OVER(popped);
    destroy(spare);
}

/* A sentence's chart has the grammar's as its `base`. The grammar's has none. */
chart_t *chart_new(host_t *host, const rules_t *rules, const int *constants, store_t *cells, chart_t *base) {
    chart_t *chart = calloc(1, sizeof *chart);
    if (!chart) return NULL;
    *chart =
        (chart_t){host, rules, constants, base ? base : chart, cells, .stage = base ? SENTENCE : GRAMMAR};
    chart->stores[SENTENCE] = &chart->own;
    chart->stores[GRAMMAR] = &chart->grammar->own;
    chart->direct = base ? base->direct : calloc(rules->sets, sizeof(direct_t));
    if (!chart->direct || !store_open(&chart->own, rules->sets) ||
        !(chart->shelf = base ? base->shelf : shelf_open(destroy))) {
        destroy(chart);
        return NULL;
    }
    chart_t *spare = base ? shelf_hold(chart->shelf) : NULL;
    if (spare) take_over(chart, spare);
    return chart;
}

void chart_free(chart_t *chart) {
    const store_t *own = &chart->own;
    size_t room = own->words.room + own->edges.room + own->lists.room;
    bool is_kept = chart->stage == SENTENCE && room * sizeof(int) <= MOST_SPARE_BYTES;
    shelf_let_go(chart->shelf, is_kept ? chart : NULL);
    if (!is_kept) destroy(chart);
}

/* The place of a later fact is fetched while each is added. */
static void add_facts(chart_t *chart, int relation, int width, bool leaves, int count, const int *rows,
                      const double *scores) {
    enum { AHEAD = 12 };
    const set_t *set = &chart->own.sets[relation];
    for (int i = 0; i < count; i++, rows += width) {
        if (i + AHEAD < count) {
            const uint32_t place = hash_key(RECORD_TAG(relation, width), rows + AHEAD * width) & set->mask;
            __builtin_prefetch(set->slots + place), __builtin_prefetch(set->filter + place);
        }
        add_fact(chart, relation, width, leaves, rows, scores[i]);
    }
}

int chart_add_facts(chart_t *chart, int relation, int width, bool leaves, int count, const int *rows,
                    const double *scores) {
    GUARDED(chart->host, add_facts(chart, relation, width, leaves, count, rows, scores));
}

static int guarded_run(chart_t *chart) { GUARDED(chart->host, run(chart)); }

int chart_run(chart_t *chart, int policy, bool first, int keep) {
    chart->policy = policy;
    chart->keep = keep;
    chart->stops = first;
    chart->best_goal = -INFINITY, chart->least_merit = INFINITY;
    int status = guarded_run(chart);
    queue_clear(&chart->queue);
    return status;
}
