/* What Python sees of the sweep. sweep.h explains its table. */
#pragma once
#include "shared/host.h"

typedef struct sweep sweep_t;

/* out = weight * left * right. `swapped` if the rule has them in the other order, which its tree follows. */
typedef struct {
    double weight;
    int out, left, right, rule, label, swapped;
} inference_t;

/* An inference as one of its operands sees it. In a wide signature's JOINS, those come first whose `other`
 * IS_ONE_WORD. IN_CYCLE, `other` is the wide operand, and `point` the empty one, negated if it is on the
 * right. */
typedef struct {
    double weight;
    int out, other, inference, point;
} use_t;

/* A wide signature's uses: as the right of a wide left, of a point, as the left of a point or a gate, and
 * where a flag forgets its start (PROJECTIONS) or its end (LOOK_AHEADS). Those that stay inside a cycle are
 * under the cycle's first member instead. A use after a flag or through a gate, whose result the column does
 * not need, is done for the WHOLE_ROW once the column is full. All of a point's uses are JOINS. */
enum { JOINS, AFTER_POINT, BEFORE_POINT, GATED, WHOLE_ROW, PROJECTIONS, LOOK_AHEADS, IN_CYCLE, USE_KINDS };
/* A point IS_TRAILING if it is the right operand of a wide left one. A wide signature IS_LEADING if it is
 * the left operand of a wide right one, and IS_ONE_WORD if no item of it covers more. */
enum { IS_WORD = 1, IS_VISIBLE = 2, IS_TRAILING = 4, IS_LEADING = 8, IS_UNTESTED = 16, IS_SUMMED = 32 };
enum { IS_GOAL = 64, IS_GOAL_ANYWHERE = 128, IS_ONE_WORD = 256 };
enum { TO_NEAREST, DOWNWARDS, UPWARDS };

/* `cycle_start` and `cycle_end` are equal for a signature on no cycle. If `split` is above 0, each join with
 * this signature on its right passes through that sheet of the splits' gates, counted from 1. */
typedef struct {
    int traits, word, cycle_start, cycle_end, split;
} signature_t;

typedef struct {
    int signature, anywhere;
} goal_t;

typedef struct {
    double weight;
    int signature, start, end;
} arc_t;

/* An item, with the logs of its inside and outside values, and its expected count. */
typedef struct {
    double inside, outside, count;
    int signature, start, end, is_kept;
} found_t;

/* A cell in which the signatures of a group may have items. */
typedef struct {
    int group, start, end;
} opening_t;

/* One weight of an estimate. An item's is in `scores`, at its signature's row plus its cell's column. A
 * signature whose row is negative has none. */
typedef struct {
    const double *scores;
    const int64_t *rows, *columns;
} factor_t;

/* Which items are left out. Each signature is in one of the `groups`, and group 0 is open in every cell.
 * Under a beam, `relations` tells whose items compete in a cell, with -1 for those that are always kept.
 * `ranks` break the ties among them. With a `leader`, the beam keeps what that sweep kept. */
typedef struct {
    const int *groups, *relations, *ranks;
    const opening_t *openings;
    const factor_t *factors;
    const sweep_t *leader;
    double beam;
    int group_count, opening_count, relation_count, factor_count, beam_size;
} pruning_t;

/* What an input gives beside its words. Each gate has one of the sheets of `gate_values`, by `sheets`, with a
 * number for each end and start. A sheet of `split_values` has one for each end, middle and start, and its
 * rows are padded to whole blocks. `hints` are spans that the chart is known to have. */
typedef struct {
    const int *sheets;
    const void *gate_values, *split_values;
    double *gate_outside, *split_outside;
    const found_t *hints;
    int hint_count;
    pruning_t pruning;
} extras_t;

/* Only signatures below `sources` are used within their own cell. The points below `flags` are flags, and the
 * others below `gates` are gates. */
typedef struct {
    const signature_t *signatures;
    const inference_t *inferences;
    const use_t *uses;
    const int *first_inference, *first_use;
    const goal_t *goals;
    int sources, wides, flags, gates, count, goal_count, position, origin, length, ahead, projects,
        looks_ahead;
} table_t;

shelf_t *shelf_new(void);
void shelf_free(shelf_t *shelf);
sweep_t *sweep_new(host_t *host, const table_t *table, shelf_t *shelf);
void sweep_free(sweep_t *sweep);
int64_t sweep_row_bytes(const sweep_t *sweep);
int64_t sweep_dropped(const sweep_t *sweep);
int64_t sweep_items(const sweep_t *sweep);
int sweep_fill(sweep_t *sweep, int length, const arc_t *arcs, int count, int rounding, bool limited,
               double *totals);
void sweep_set_extras(sweep_t *sweep, const extras_t *extras);
typedef struct kept kept_t;
int sweep_begin_steps(sweep_t *sweep, int room);
int sweep_step(sweep_t *sweep, int end, const kept_t *before, const arc_t *arcs, int count, int rounding,
               bool limited, double *goals);
kept_t *sweep_keep(sweep_t *sweep, int64_t *size);
int sweep_restore(sweep_t *sweep, int position, kept_t *kept);
void kept_free(kept_t *kept);
forest_t *sweep_forest(const sweep_t *sweep, bool leftwards);
int64_t sweep_select(const sweep_t *sweep, const int *wanted, bool outside, double least, found_t *found,
                     int64_t room);
int sweep_work(forest_t *forest, const int64_t *multiples, int64_t *work);
int sweep_outside(sweep_t *sweep, int rounding, const double *seeds, double *counts, bool counts_joins);
