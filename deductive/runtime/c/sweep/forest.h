/* A filled sweep as a forest. It has no back-pointers: an item's edges are found again in the table. */
#pragma once
#include <stdlib.h>

#include "sweep/sweep.h"

typedef struct {
    forest_t forest;
    const sweep_t *sweep;
    bool leftwards;
} sweep_forest_t;

/* Positions take 18 bits each, which is the limit that sweep.py keeps to. */
static inline int64_t node_of(int signature, int start, int end) {
    return (int64_t)signature << 36 | (int64_t)start << 18 | end;
}
#define UNPACK(node)                                                                                         \
    int signature = (int)((node) >> 36), start = (node) >> 18 & 0x3ffff, end = (node) & 0x3ffff

static inline double score_of(number_t value) {
#if defined(INSIDE)
    return log(value);
#else
    return value;
#endif
}

static inline double item_score(const sweep_t *sweep, int signature, int start, int end) {
    return score_of(item_value(sweep, signature, start, end)) -
           M_LN2 * (sweep->columns.at[end].exponent - sweep->columns.at[start].exponent);
}

/* A flag is no tail, since it has no value and no tree. A gate is none either: its value is in the score.
 * Returns the edge's bound. */
static inline double offer(const listed_t *item, const inference_t *inference, int start, int middle,
                           int end) {
    const sweep_t *sweep = item->sweep;
    const table_t *table = sweep->table;
    double score = score_of((number_t)inference->weight);
    if (is_gate(table, inference->right))
        score += score_of(*right_point(sweep, inference->right, start, end));
    double bound = score;
    int64_t tails[2];
    int count = 0;
    for (int turn = 0; turn < 2; turn++) {
        bool left = turn == inference->swapped;
        int operand = left ? inference->left : inference->right, from = left ? start : middle,
            to = left ? middle : end;
        if (operand >= table->wides && operand < table->gates) continue;
        bound += item_score(sweep, operand, from, to);
        tails[count++] = node_of(operand, from, to);
    }
    if (!edges_offer(item->forest, item->into, inference->rule, inference->label,
                     (int)(inference - table->inferences), score, bound))
        return bound;
    for (int i = 0; i < count; i++) edges_add_tail(item->forest, item->into, tails[i]);
    return bound;
}

static inline bool holds(const sweep_t *sweep, int signature, int start, int end) {
    return is_item(item_value(sweep, signature, start, end));
}

/* Whether the best derivation has no need of the item's other edges: this one has reached its score, and
 * cannot lead back to it. */
static inline bool has_best(const listed_t *item, double bound, bool may_lead_back) {
    return item->forest->wanted == NEAR_BEST && !may_lead_back && is_tight(bound, item->score);
}

/* The steps of `offer_edges`. Each passes over an inference of another kind, and returns `has_best`. */

INLINE bool offer_look_aheads(const listed_t *item, const inference_t *inference) {
    for (int to = item->end + 1; inference->left == item->sweep->table->ahead && to <= item->sweep->length;
         to++)
        if (holds(item->sweep, inference->right, item->start, to))
            offer(item, inference, item->start, item->start, to);
    return false;
}

INLINE bool offer_projections(const listed_t *item, const inference_t *inference) {
    const table_t *table = item->sweep->table;
    if (item->start < item->end || inference->right >= table->wides || inference->left == table->ahead)
        return false;
    for (int from = 0; item->sweep->columns.at[item->end].rows[inference->right] && from < item->end; from++)
        if (holds(item->sweep, inference->right, from, item->end))
            offer(item, inference, from, from, item->end);
    return false;
}

INLINE bool offer_within_cell(const listed_t *item, const inference_t *inference) {
    const sweep_t *sweep = item->sweep;
    const int left = inference->left, right = inference->right, start = item->start, end = item->end;
    const int wides = sweep->table->wides, middle = right < wides ? start : end;
    if (left < wides && right < wides) return false;
    if (!(right < wides ? holds(sweep, right, start, end)
                        : is_item(*right_point(sweep, right, start, end))) ||
        !holds(sweep, left, start, middle))
        return false;
    return has_best(item, offer(item, inference, start, middle, end),
                    item->about->cycle_start < item->about->cycle_end);
}

INLINE bool offer_joins(const listed_t *item, const inference_t *inference) {
    const column_t *columns = item->sweep->columns.at;
    const int left = inference->left, right = inference->right, start = item->start, end = item->end;
    if (left >= item->sweep->table->wides || right >= item->sweep->table->wides) return false;
    if (!is_live(&columns[end], right)) return false;
    const lanes_t *row = columns[end].rows[right];
    for (int i = 1; i < end - start; i++) {
        int middle = ((sweep_forest_t *)item->forest)->leftwards ? end - i : start + i;
        if (!is_item(lane(row, middle)) || !columns[middle].rows[left]) continue;
        if (!is_item(lane(columns[middle].rows[left], start))) continue;
        if (has_best(item, offer(item, inference, start, middle, end), false)) return true;
    }
    return false;
}

/* The table has each signature's inferences in the order that breaks ties. */
static void sweep_incoming(forest_t *forest, int64_t node, edges_t *into) {
    const sweep_t *sweep = ((sweep_forest_t *)forest)->sweep;
    const table_t *table = sweep->table;
    if (node == ROOT) {
        for (const goal_t *goal = table->goals; goal < table->goals + table->goal_count; goal++)
            for (int end = goal->anywhere ? 0 : sweep->length; end <= sweep->length; end++)
                if (holds(sweep, goal->signature, 0, end) &&
                    edges_offer(forest, into, PASS_RULE, 0, -1, 0,
                                item_score(sweep, goal->signature, 0, end)))
                    edges_add_tail(forest, into, node_of(goal->signature, 0, end));
        return;
    }
    UNPACK(node);
    const signature_t *about = &table->signatures[signature];
    double score = item_score(sweep, signature, start, end);
    if (about->traits & IS_WORD) {
        int position = ((sweep_forest_t *)forest)->leftwards ? sweep->length - end : start;
        edges_offer(forest, into, leaf_rule(position), about->word, -1, score, score);
    }
    const listed_t item = {forest, into, sweep, about, start, end, score};
    FOR_INFERENCES (table, signature, signature + 1, inference)
        if (offer_edges(&item, inference)) return;
}

forest_t *sweep_forest(const sweep_t *sweep, bool leftwards) {
    sweep_forest_t *self = calloc(1, sizeof *self);
    if (!self) return NULL;
    self->forest = (forest_t){.host = sweep->host, .incoming = sweep_incoming};
    self->sweep = sweep;
    self->leftwards = leftwards;
    return &self->forest;
}

/* The items of the wanted signatures with their scores, as far as there is room. Returns how many there are.
 */
int64_t sweep_select(const sweep_t *sweep, const int *wanted, arc_t *found, int64_t room) {
    int64_t count = 0;
    for (int end = 0; end <= sweep->length; end++)
        FOR_LIVE (&sweep->columns.at[end], 0, sweep->table->count, signature)
            for (int start = 0; start <= end && wanted[signature]; start++)
                if (holds(sweep, signature, start, end) && count++ < room)
                    found[count - 1] =
                        (arc_t){item_score(sweep, signature, start, end), signature, start, end};
    return count;
}

/* An edge with a summed tail stands for an inference with each term of that sum. */
static int64_t count_combinations(forest_t *forest, edge_t edge) {
    edges_t *stack = &forest->stack;
    const size_t edges = stack->list.count, tails = stack->tails.count;
    int64_t count = 1;
    for (int i = 0; i < edge.count; i++) {
        const int64_t tail = stack->tails.at[edge.first + i];
        if (!(((sweep_forest_t *)forest)->sweep->table->signatures[tail >> 36].traits & IS_SUMMED)) continue;
        forest_incoming(forest, tail, stack, ANY_ORDER);
        count *= (int64_t)(stack->list.count - edges);
        stack->list.count = edges, stack->tails.count = tails;
    }
    return count;
}

/* An edge from an untested item stands for all the inferences of that item, which has the same positions. */
static int64_t count_inferences(forest_t *forest, int64_t node) {
    const table_t *table = ((sweep_forest_t *)forest)->sweep->table;
    edges_t *stack = &forest->stack;
    size_t first = stack->list.count, tails = stack->tails.count;
    int64_t count = 0;
    UNPACK(node);
    forest_incoming(forest, node, stack, ANY_ORDER);
    for (size_t i = first, last = stack->list.count; i < last; i++) {
        if (stack->list.at[i].rule != PASS_RULE) {
            count += count_combinations(forest, stack->list.at[i]);
            continue;
        }
        const inference_t *inference = &table->inferences[stack->list.at[i].origin];
        signature =
            table->signatures[inference->left].traits & IS_UNTESTED ? inference->left : inference->right;
        count += count_inferences(forest, node_of(signature, start, end));
    }
    stack->list.count = first, stack->tails.count = tails;
    return count;
}

static void count_work(forest_t *forest, int64_t *work) {
    const sweep_t *sweep = ((sweep_forest_t *)forest)->sweep;
    for (int end = 0; end <= sweep->length; end++) {
        FOR_LIVE (&sweep->columns.at[end], 0, sweep->table->count, signature)
            for (int start = 0; start <= end && sweep->table->signatures[signature].traits & IS_VISIBLE;
                 start++)
                if (holds(sweep, signature, start, end)) {
                    work[0]++;
                    work[1] += count_inferences(forest, node_of(signature, start, end));
                }
        host_call(sweep->host, sweep->host->poll);
    }
}

/* Items and inferences, counted afterwards so that filling the chart does not pay for it. */
int sweep_work(forest_t *forest, int64_t *work) { GUARDED(forest->host, count_work(forest, work)); }
