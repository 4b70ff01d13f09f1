/*
 * Many sources in a small graph. A superstep for each level of each search would cost far more than
 * the searches, so every part gets a copy of the graph, and searches alone from its own sources.
 * That takes one stage, after the sources have been chosen.
 */
#pragma once

#include "engine/algorithms/betweenness/brandes.h"

/* Whether the copies are small, and are repaid. */
bool whole_graph_suits(const GeGraph *graph, uint64_t sources);

void whole_graph_plan(GePlan *plan);
void whole_graph_compute(GeSubgraph *subgraph);

/*
 * Returns true once the stage has ended without a result, because a count of paths came near the
 * range of a double. All subgraphs then do.
 */
bool whole_graph_apply(GeSubgraph *subgraph);
