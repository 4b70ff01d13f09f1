/* The triangles through each vertex: the callbacks that `triangles` and `lcc` share. */
#pragma once

#include "gengine.h"

/* Fields. After the run the first two hold each master's totals. */
enum {
    TRIANGLE_TOTALS,     /* uint64_t */
    TRIANGLE_EXTRA_ARCS, /* uint64_t: self-loops, and one of each pair of opposite arcs. */
    TRIANGLE_LISTS,
    TRIANGLE_CREDITS,
};

/* With `by_arcs`, a triangle counts for a corner as often as there are arcs on the far side. */
void triangle_count_plan(GePlan *plan, bool by_arcs);
void triangle_count_compute(GeSubgraph *subgraph);
void triangle_count_apply(GeSubgraph *subgraph);
