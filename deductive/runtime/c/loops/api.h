/* What Python sees of the loops. Each spec's library has its own copy of these functions. */
#pragma once
#include "shared/host.h"

typedef struct loops loops_t;
typedef struct batch batch_t;

/* A join's ground rules, sorted by the signature of the head or of one operand. Those of signature s start at
 * `first[s]`, and `used` lists the signatures that have any. ground.h says what a rule is. */
typedef struct {
    const int *rules, *first, *used;
    int signatures, used_count;
} sorting_t;

/* `by` is for the head, and then for each operand. Facts are sorted by their `indices` instead. The other
 * arrays go by a rule's number, and `symbols` has for each the codes that break ties. Among the rules of all
 * joins, these start at `first`. */
typedef struct {
    const sorting_t *by;
    const int *indices, *symbols;
    const void *weights;
    double *counts;
    int count, first;
} ground_t;

/* For a table of kept items: the rank by which each signature wins a tie, or else the same table's cells in
 * an earlier filling, whose items it is to keep. */
typedef struct {
    const int *ranks;
    const void *leader;
} contest_t;

/* `contests` go by table. A leader's numbers have so many doubles, of which the first says if it is zero. */
typedef struct {
    const contest_t *contests;
    double log_share, leader_zero;
    int size, leader_doubles;
} beam_t;

/* `arrays` is a list of numpy's arrays, which must outlast the batch:
 * - each instance's length;
 * - three rows of doubles, as room for each instance's total, exponent and status;
 * - which instances are chosen, or None for all;
 * - `inputs` arrays: each input's weights, as many for the facts that conditions see, and as many again for
 *   each direction of a derivative;
 * - maybe a contiguous array for each input, for the expected or the best structure, or None if it needs
 * none.
 *
 * A total is times two to the power of its exponent. With directions, it is instead the total's derivative in
 * them, over the total. */
batch_t *batch_new(python_t arrays, int inputs, bool unweighted);
void batch_free(batch_t *batch);
/* The chosen instances are taken longest first. */
int64_t batch_instance(const batch_t *batch, int64_t place);

int loops_lanes(void);
int loops_doubles(void);
int loops_weigh(int64_t count, const double *scores, void *weights);
double loops_bytes(const batch_t *batch, bool for_forests, double limit);
/* All that a batch needs, in one call. Returns SUSPECT if some instance's status is other than DONE, and
 * TOO_MANY_ITEMS, with nothing done, if a thread would need over `room` bytes. */
int loops_run(python_t arrays, bool unweighted, python_t poll, int threads, void *openmp, double room);
loops_t *loops_new(host_t *host, const batch_t *batch, const ground_t *grounds);
void loops_free(loops_t *loops);
void loops_set_beam(loops_t *loops, const beam_t *beam);
int loops_fill(loops_t *loops, int64_t group);
int64_t loops_dropped(const loops_t *loops);
const void *loops_cells(const loops_t *loops, int table);
forest_t *loops_forest(loops_t *loops, int lane);
void loops_credit_into(forest_t *forest, python_t structure);
/* For each item, `indices` has its signature and then its indices, and `logs` its inside and outside value.
 */
typedef struct {
    const int *indices;
    const double *logs;
    int64_t count;
} selected_t;

/* With `outside`, only the items on a derivation, whose expected count is `least` or more. */
int loops_select(loops_t *loops, int table, bool outside, double least, selected_t *found);
void loops_add_core(loops_t *loops, int table, int core);
const int *loops_bindings(const forest_t *forest, int origin);
