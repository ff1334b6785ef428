/* A kept forest under new weights, as a forest for the shared inside and outside passes.
 *
 * Where items are split into parts, a vertex's score is the log of the sum over its parts, and its row of
 * `inside` says how that sum is divided among them. So no row leaves the range of a double. */
#include <stdlib.h>
#include <string.h>

#include "kept/kept.h"

/* A part that is used less often than this passes nothing on. */
#define NEGLIGIBLE 1e-18

typedef struct {
    forest_t forest;
    const kept_t *kept;
    weighing_t weighing;
    /* Of the input that is being weighed. */
    const int *nodes;
    /* For the latest edge: the product of a part of each tail, and how much each such product is used. */
    ARRAY(double) products, uses;
    /* For the vertex that is passing its counts on: the count of each part, over its share of the inside. */
    double *ratios;
} weigher_t;

/* Nodes that lie 8 apart find their vertices with no hash. */
static int64_t node_at(int place) { return 8 * (int64_t)place; }
static int place_of(int64_t node) { return node == ROOT ? 0 : (int)(node / 8); }

static int parts_of(const kept_t *kept, const block_t *blocks, int first_edge) {
    const int factor = kept->edges.at[first_edge].factor;
    return factor == NO_FACTOR ? 1 : (int)blocks[factor].rows;
}

static int parts(const weigher_t *self, int place) {
    return parts_of(self->kept, self->weighing.blocks, self->nodes[place]);
}

static double *row(const weigher_t *self, double *rows, int place) {
    return rows + (size_t)place * self->weighing.pitch;
}

static void kept_incoming(forest_t *forest, int64_t node, edges_t *into) {
    const weigher_t *self = (weigher_t *)forest;
    for (int at = self->nodes[place_of(node)]; at < self->nodes[place_of(node) + 1]; at++) {
        const kept_edge_t *edge = &self->kept->edges.at[at];
        const int *tails = self->kept->tails.at + edge->first_tail;
        const bool has_weight = !self->weighing.blocks && edge->factor != NO_FACTOR;
        const double score = edge->score + (has_weight ? self->weighing.weights[edge->factor] : 0);
        double bound = score;
        for (int i = 0; i < tail_count(edge) && forest->wanted != ANY_ORDER; i++)
            bound += VERTEX(forest->direct[tails[i]]).score;
        edges_offer(forest, into, PASS_RULE, edge->factor, at, score, bound);
        for (int i = 0; i < tail_count(edge); i++) edges_add_tail(forest, into, node_at(tails[i]));
    }
}

static void kept_credit(forest_t *forest, int64_t node, const edge_t *edge, double amount) {
    const weighing_t *weighing = &((weigher_t *)forest)->weighing;
    if (!weighing->blocks && edge->label != NO_FACTOR) weighing->counts[edge->label] += amount;
}

static double dot(const double *left, const double *right, int count) {
    double sum = 0;
#pragma omp simd reduction(+ : sum)
    for (int i = 0; i < count; i++) sum += left[i] * right[i];
    return sum;
}

static void add_multiple(double *restrict sum, double times, const double *restrict term, int count) {
    for (int i = 0; i < count; i++) sum[i] += times * term[i];
}

static const int *tails_of(const weigher_t *self, const edge_t *edge) {
    return self->kept->tails.at + self->kept->edges.at[edge->origin].first_tail;
}

/* Fill `products`, in the order of a block's columns. Returns how many there are. */
static int multiply_tails(weigher_t *self, const edge_t *edge) {
    const int *tails = tails_of(self, edge);
    int count = 1;
    for (int i = 0; i < edge->count; i++) count *= parts(self, tails[i]);
    ARRAY_RESERVE(self->forest.host, self->products, count);
    double *products = self->products.at;
    products[0] = 1;
    for (int i = 0, known = 1; i < edge->count; i++) {
        const double *restrict inside = row(self, self->weighing.inside, tails[i]);
        const int width = parts(self, tails[i]);
        for (int before = known - 1; before >= 0; before--) {
            const double product = products[before];
            for (int part = 0; part < width; part++) products[before * width + part] = product * inside[part];
        }
        known *= width;
    }
    return count;
}

/* The log of what the edge's products are multiples of. */
static double scale_of(const weigher_t *self, const edge_t *edge) {
    const forest_t *forest = &self->forest;
    double scale = edge->score;
    for (int i = 0; i < edge->count; i++) scale += VERTEX(forest->direct[tails_of(self, edge)[i]]).score;
    return scale;
}

static double total_of_parts(forest_t *forest, const edge_t *begin, const edge_t *end) {
    weigher_t *self = (weigher_t *)forest;
    const int place = place_of(VERTEX(begin->head).node), width = parts(self, place);
    double top = -INFINITY, total = 0, sums[width];
    memset(sums, 0, sizeof sums);
    for (const edge_t *edge = begin; edge < end; edge++) top = fmax(top, scale_of(self, edge));
    for (const edge_t *edge = begin; edge < end; edge++) {
        const double scale = scale_of(self, edge);
        if (scale < LOG_OF_ZERO / 2) continue;
        const double times = scale == top ? 1 : exp(scale - top);
        /* The root takes all of a goal's parts. */
        if (edge->label == NO_FACTOR) {
            sums[0] += times;
            continue;
        }
        const block_t *block = &self->weighing.blocks[edge->label];
        const double *weights = self->weighing.weights + block->start;
        const int count = multiply_tails(self, edge);
        for (int part = 0; part < width; part++, weights += block->stride)
            sums[part] += times * (count == 1 ? *weights : dot(weights, self->products.at, count));
    }
    for (int part = 0; part < width; part++) total += sums[part];
    double *inside = row(self, self->weighing.inside, place);
    for (int part = 0; part < width; part++) inside[part] = total ? sums[part] / total : 0;
    return top + log(total);
}

/* Take the counts that the node's parts have still to pass on. */
static void take_due(weigher_t *self, int place) {
    double *due = row(self, self->weighing.due, place), *used = row(self, self->weighing.posteriors, place);
    const double *inside = row(self, self->weighing.inside, place);
    for (int part = 0, width = parts(self, place); part < width; part++) {
        self->ratios[part] = due[part] > NEGLIGIBLE ? due[part] / inside[part] : 0;
        used[part] += due[part];
        due[part] = 0;
    }
}

/* Sum `uses` over all tails but one, for each tail from the last on. Returns their sum. */
static double pass_uses_on(weigher_t *self, const edge_t *edge, int count) {
    double *uses = self->uses.at;
    for (int i = edge->count - 1; i >= 0; i--) {
        const int tail = tails_of(self, edge)[i], width = parts(self, tail);
        double *restrict due = row(self, self->weighing.due, tail);
        count /= width;
        for (int before = 0; before < count; before++) {
            const double *run = uses + before * width;
            double sum = 0;
#pragma omp simd reduction(+ : sum)
            for (int part = 0; part < width; part++) due[part] += run[part], sum += run[part];
            uses[before] = sum;
        }
    }
    return uses[0];
}

/* The counts of a block's weights lack those weights as a factor, which is the same for all its edges. */
static double count_of_parts(forest_t *forest, int vertex, const edge_t *edge) {
    weigher_t *self = (weigher_t *)forest;
    const int place = place_of(VERTEX(vertex).node);
    if (!edge->ordinal) take_due(self, place);
    if (edge->bound < LOG_OF_ZERO / 2) return 0;
    const double times = exp(edge->bound - VERTEX(vertex).score);
    const int count = multiply_tails(self, edge);
    ARRAY_RESERVE(forest->host, self->uses, count);
    double *restrict uses = self->uses.at, *restrict products = self->products.at;
    for (int column = 0; column < count; column++) uses[column] = edge->label == NO_FACTOR ? times : 0;
    for (int part = 0, width = parts(self, place); part < width && edge->label != NO_FACTOR; part++) {
        if (!self->ratios[part]) continue;
        const block_t *block = &self->weighing.blocks[edge->label];
        const int64_t start = block->start + part * block->stride;
        add_multiple(uses, times * self->ratios[part], self->weighing.weights + start, count);
        add_multiple(self->weighing.counts + start, times * self->ratios[part], products, count);
    }
    for (int column = 0; column < count; column++) uses[column] *= products[column];
    return pass_uses_on(self, edge, count);
}

static void require(forest_t *forest, int status) {
    if (status != DONE) host_fail(forest->host, status);
}

static void weigh_input(weigher_t *self, int input) {
    forest_t *forest = &self->forest;
    weighing_t *weighing = &self->weighing;
    const int first = self->kept->inputs.at[input], count = self->kept->inputs.at[input + 1] - first;
    self->nodes = self->kept->nodes.at + first;
    forest->vertices.count = forest->finished.count = 0;
    memset(forest->direct, 0, count * sizeof *forest->direct);
    if (forest->slots) memset(forest->slots, 0, forest->slot_count * sizeof(int));
    forest->hashed = 0;
    require(forest, forest_evaluate(forest, SUM, ROOT));
    const double total = forest->host->number;
    weighing->log_values[input] = total > LOG_OF_ZERO / 2 ? total : -INFINITY;
    if (weighing->blocks) {
        memset(weighing->due, 0, (size_t)count * weighing->pitch * sizeof(double));
        memset(weighing->posteriors, 0, (size_t)count * weighing->pitch * sizeof(double));
    }
    if (total > LOG_OF_ZERO / 2) require(forest, forest_outside(forest, false));
    if (!weighing->factors) return;
    weighing->factors[0] = NO_FACTOR;
    for (int place = 1; place < count; place++)
        weighing->factors[place] = self->kept->edges.at[self->nodes[place]].factor;
    weighing->factors += count;
    weighing->inside = row(self, weighing->inside, count);
    weighing->posteriors = row(self, weighing->posteriors, count);
}

static int weigh_inputs(weigher_t *self, int first, int last) {
    GUARDED(self->forest.host, for (int input = first; input < last; input++) weigh_input(self, input));
}

/* Add to the counts those of the inputs from `first` up to `last`. Several threads may do so at once, each
 * with a host and counts of its own. */
int kept_weigh(host_t *host, const kept_t *kept, const weighing_t *weighing, int first, int last) {
    double ratios[weighing->pitch + 1];
    weigher_t *self = calloc(1, sizeof *self);
    if (!self) return TOO_MUCH_MEMORY;
    *self = (weigher_t){{host, kept_incoming, kept_credit}, kept, *weighing, .ratios = ratios};
    forest_t *forest = &self->forest;
    if (weighing->blocks) forest->total_of_parts = total_of_parts, forest->count_of_parts = count_of_parts;
    for (const int *start = kept->inputs.at + first; start < kept->inputs.at + last; start++)
        if (start[1] - start[0] > forest->direct_count) forest->direct_count = start[1] - start[0];
    forest->direct = calloc(forest->direct_count + 1, sizeof *forest->direct);
    host_drop_gil(host);
    const int status = forest->direct ? weigh_inputs(self, first, last) : TOO_MUCH_MEMORY;
    host_take_gil(host);
    free(self->products.at), free(self->uses.at), forest_free(forest);
    return status;
}

/* Whether every edge's block has a row for each part of its node, and a column for each product of its
 * tails'.
 */
bool kept_fits(const kept_t *kept, const block_t *blocks) {
    for (const int *input = kept->inputs.at; input + 1 < kept->inputs.at + kept->inputs.count; input++) {
        const int *nodes = kept->nodes.at + input[0];
        for (int place = 1; place < input[1] - input[0]; place++)
            for (const kept_edge_t *edge = kept->edges.at + nodes[place];
                 edge < kept->edges.at + nodes[place + 1]; edge++) {
                double columns = 1;
                for (int i = 0; i < tail_count(edge); i++)
                    columns *= parts_of(kept, blocks, nodes[kept->tails.at[edge->first_tail + i]]);
                const block_t *block = &blocks[edge->factor];
                if (block->rows != parts_of(kept, blocks, nodes[place]) || block->columns != columns)
                    return false;
            }
    }
    return true;
}
