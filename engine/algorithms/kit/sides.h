/* For algorithms that ignore direction. */
#pragma once

#include "gengine.h"

/* The adjacencies that together hold each arc at a replica once: one if undirected, else two. */
typedef struct {
    GeEdges edges[2];
    uint32_t count;
} Sides;

static inline Sides sides_of(const GeSubgraph *subgraph)
{
    return (Sides){{subgraph->out, subgraph->in}, subgraph->graph->directed ? 2 : 1};
}

/* The local arcs at replicas first .. end - 1. */
static inline size_t sides_arcs(const Sides *sides, GeVertex first, GeVertex end)
{
    size_t arcs = sides->edges[0].offsets[end] - sides->edges[0].offsets[first];
    if (sides->count > 1)
        arcs += sides->edges[1].offsets[end] - sides->edges[1].offsets[first];
    return arcs;
}
