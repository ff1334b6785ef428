/* A filled sweep as a forest. It has no back-pointers: an item's edges are found again in the table. */
#pragma once
#include <stdlib.h>

#include "sweep/memory.h"

typedef struct {
    forest_t forest;
    const sweep_t *sweep;
    bool leftwards;
    /* For counting work: how many of the spec's inferences each of the table's stands for. */
    const int64_t *multiples;
} sweep_forest_t;

/* Positions take 18 bits each, which is the limit that sweep.py keeps to. */
static inline int64_t node_of(int signature, int start, int end) {
    return (int64_t)signature << 36 | (int64_t)start << 18 | end;
}
#define UNPACK(node)                                                                                         \
    int signature = (int)((node) >> 36), start = (node) >> 18 & 0x3ffff, end = (node) & 0x3ffff

static inline double item_score(const sweep_t *sweep, int signature, int start, int end) {
    return score_of(item_value(sweep, signature, start, end)) - log_scale(sweep, start, end);
}

/* A flag is no tail, since it has no value and no tree. A gate is none either: its value is in the score.
 * Returns the edge's bound. */
static inline double offer(const listed_t *item, const inference_t *inference, int start, int middle,
                           int end) {
    const sweep_t *sweep = item->sweep;
    const table_t *table = sweep->table;
    number_t gate =
        is_gate(table, inference->right) ? *right_point(sweep, inference->right, start, end) : ONE;
    if (sweep->extras.split_values && start < middle && middle < end) {
        const int64_t place = split_place(sweep, inference->right, middle, end);
        if (place >= 0 && !is_item(gate = ((const number_t *)sweep->extras.split_values)[place + start]))
            return -INFINITY;
    }
    const double gated = gate == ONE ? 0 : score_of(gate),
                 score = score_of((number_t)inference->weight) + gated;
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
    edges_add_lasting(item->forest, item->into, inference - table->inferences, gated);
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

/* The value below which a join is left out as unlikely. Most are, and this takes no logarithm. */
static inline double least_join(const listed_t *item) {
#if defined(INSIDE)
    if (item->forest->wanted == LIKELY && !item->sweep->extras.split_values)
        return item->forest->least_share * item->value;
#endif
    return 0;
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
    for (int from = 0; item->sweep->columns.at[item->end].kept[inference->right] && from < item->end; from++)
        if (is_kept(item->sweep, inference->right, from, item->end))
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
    if (!has_bit(columns[end].keeps, right)) return false;
    const lanes_t *row = columns[end].kept[right];
    const int step = ((sweep_forest_t *)item->forest)->leftwards ? -1 : 1;
    double sifted = 0;
    for (int middle = step > 0 ? start + 1 : end - 1; start < middle && middle < end; middle += step) {
        if (!is_item(lane(row, middle)) || !is_kept(item->sweep, left, start, middle)) continue;
        const double value = inference->weight * lane(columns[middle].kept[left], start) * lane(row, middle);
        if (item->least && value < item->least)
            sifted += value;
        else if (has_best(item, offer(item, inference, start, middle, end), false))
            return true;
    }
    if (sifted) item->forest->sifted += sifted / item->value;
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
    listed_t item = {forest, into, sweep, about, start, end, score, item_value(sweep, signature, start, end)};
    item.least = least_join(&item);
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
