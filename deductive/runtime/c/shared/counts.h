/* Exact counts of derivations. */
#pragma once
#include "shared/forest.h"

/* Count a vertex whose tails are counted. Its edges are the top of the stack. */
void forest_count(forest_t *forest, int vertex, size_t first_edge);
