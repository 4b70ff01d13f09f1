/* What bfs and sssp share: their options, their distances, and the stage that finds parents. */
#pragma once

#include "gengine.h"

enum { PATHS_DISTANCES, PATHS_PARENTS }; /* Fields, and columns. */

typedef struct {
    GeId source;
    bool parents;
    bool hops; /* Distances are uint32_t hop counts, else doubles. */
} Paths;

extern const GeOption paths_options[];

/* Plans a search, and leaves a Paths as the shared data. */
void paths_plan(GePlan *plan, bool hops);

/* Sets every distance to infinity but the source's, whose replica it returns, or GE_NONE. */
GeVertex paths_init(GeSubgraph *subgraph);

/* The `compute` of stage 1, which follows the search if parents are wanted. `due` is empty. */
void paths_find_parents(GeSubgraph *subgraph, const GeSet *due);

void paths_finish(GeSubgraph *subgraph);
