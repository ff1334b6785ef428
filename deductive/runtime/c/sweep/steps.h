/* The sweep, a column at a time. A finished column moves into memory of its own, so that it outlasts the
 * sweep's going back, and can be put in its place again. */
#pragma once
#include "sweep/run.h"

/* `signatures` has those of `rows` rows and then of `points` points, and `lanes` their values. */
struct kept {
    int rows, points, word_start, exponent, next_exponent;
    int *signatures;
    lanes_t lanes[];
};

static int begin_steps(sweep_t *sweep) { GUARDED(sweep->host, begin_input(sweep)); }

/* Empty the sweep, and make room for positions below `room`. */
int sweep_begin_steps(sweep_t *sweep, int room) {
    sweep->length = room;
    return begin_steps(sweep);
}

/* A flag's mask still has the bit of the column that was here before. */
static column_t *replace_column(sweep_t *sweep, int position, int exponent) {
    go_back(sweep, position);
    for (int flag = sweep->table->wides; flag < sweep->table->flags; flag++)
        flag_mask(sweep, flag)[position >> 6] &= ~((uint64_t)1 << (position & 63));
    column_t *column = begin_column(sweep, position);
    column->exponent = exponent;
    return column;
}

static void step(sweep_t *sweep, int end, const kept_t *before, const arc_t *arcs, int count, bool limited,
                 double *goals) {
    const table_t *table = sweep->table;
    begin_rounding(sweep);
    int exponent = replace_column(sweep, end, before ? before->next_exponent : 0)->exponent;
    sweep->words = arcs;
    sweep->words_end = arcs + count;
    fill_column(sweep, end);
    for (int goal = 0; goal < table->goal_count; goal++)
        goals[goal] = item_value(sweep, table->goals[goal].signature, 0, end);
    goals[table->goal_count] = exponent;
    if (limited && count_items(sweep, end) > sweep->host->item_limit) host_fail(sweep->host, TOO_MANY_ITEMS);
    check_range(sweep);
}

static int guarded_step(sweep_t *sweep, int end, const kept_t *before, const arc_t *arcs, int count,
                        bool limited, double *goals) {
    GUARDED(sweep->host, step(sweep, end, before, arcs, count, limited, goals));
}

/* Fill the column after `before`. `goals` gets the value of each of the table's goals, and then the exponent
 * with which those are kept. */
int sweep_step(sweep_t *sweep, int end, const kept_t *before, const arc_t *arcs, int count, int rounding,
               bool limited, double *goals) {
    sweep->rounding = rounding;
    sweep->underflowed = false;
    return end_rounding(sweep, guarded_step(sweep, end, before, arcs, count, limited, goals));
}

/* Move out of the last column all that a later one can read. `size` gets its bytes and its items. */
kept_t *sweep_keep(sweep_t *sweep, int64_t *size) {
    const table_t *table = sweep->table;
    int end = sweep->begun - 1, rows = 0, points = 0;
    column_t *column = &sweep->columns.at[end];
    FOR_LIVE (column, 0, table->count, signature) {
        rows += signature < table->wides && table->signatures[signature].traits & IS_LEADING;
        points += signature >= table->wides;
    }
    size_t width = (size_t)column->blocks * BLOCK_SIZE, lanes = rows * width + points;
    size[0] = sizeof(kept_t) + lanes * sizeof(lanes_t) + (rows + points) * sizeof(int);
    size[1] = points;
    kept_t *kept = malloc(size[0]);
    if (!kept) return NULL;
    *kept = (kept_t){rows, points, column->word_start, column->exponent, next_exponent(sweep, end)};
    int *signatures = kept->signatures = (int *)(kept->lanes + lanes);
    lanes_t *at = kept->lanes;
    FOR_LIVE (column, 0, table->wides, signature) {
        if (!(table->signatures[signature].traits & IS_LEADING)) {
            column->rows[signature] = NULL;
            column->live[signature >> 6] &= ~((uint64_t)1 << (signature & 63));
            continue;
        }
        *signatures++ = signature;
        column->rows[signature] = memcpy(at, column->rows[signature], width * sizeof *at);
        for (int block = 0; block < column->blocks; block++, at += BLOCK_SIZE)
            size[1] += __builtin_popcountll(block_mask(at));
    }
    FOR_LIVE (column, table->wides, table->count, signature) {
        *signatures++ = signature;
        *at++ = *point(sweep, end, signature);
    }
    sweep->arenas[ROWS].used = sweep->arenas[ROWS].filled = 0;
    return kept;
}

static void restore(sweep_t *sweep, int position, kept_t *kept) {
    column_t *column = replace_column(sweep, position, kept->exponent);
    column->word_start = kept->word_start;
    lanes_t *at = kept->lanes;
    for (int i = 0; i < kept->rows + kept->points; i++) {
        int signature = kept->signatures[i];
        set_bit(column->live, signature);
        if (i < kept->rows) {
            column->rows[signature] = at;
            at += column->blocks * BLOCK_SIZE;
            continue;
        }
        *point(sweep, position, signature) = (number_t)*at++;
        if (signature < sweep->table->flags) set_bit(flag_mask(sweep, signature), position);
    }
}

/* The sweep points into `kept` until it goes back to this position. */
int sweep_restore(sweep_t *sweep, int position, kept_t *kept) {
    GUARDED(sweep->host, restore(sweep, position, kept));
}

void kept_free(kept_t *kept) { free(kept); }
