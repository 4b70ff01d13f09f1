/* The triangles through each vertex: the callbacks that `triangles` and `lcc` share. */
#pragma once

#include "gengine.h"

/* Fields. After the run the first two hold each master's totals. */
enum {
    CENSUS_TRIANGLES, /* uint64_t */
    CENSUS_SURPLUS, /* uint64_t: arcs that lead to no further neighbour, as loops and opposites. */
    CENSUS_LISTS,
    CENSUS_RELAY,
};

/* With `by_arcs`, a triangle counts for a corner as often as there are arcs on the far side. */
void census_plan(GePlan *plan, bool by_arcs);
void census_compute(GeSubgraph *subgraph);
void census_apply(GeSubgraph *subgraph);
