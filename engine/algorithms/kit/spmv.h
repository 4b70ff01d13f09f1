/* The product of a subgraph's adjacency matrix and a vector. */
#pragma once

#include "gengine.h"

/*
 * For each replica v from `first` up to `end`, sets sums[v] to the sum of x over its row, each term
 * times its arc's weight. `x` is doubles, or floats if `narrow`, which needs rows without weights.
 */
void spmv(const GeEdges *rows, GeVertex first, GeVertex end, const void *x, bool narrow,
          double *sums);
