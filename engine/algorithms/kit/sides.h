/* For algorithms that ignore direction, and for those that pack ids into 32 bits where they fit. */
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

static inline bool ids_are_wide(const GeGraph *graph)
{
    return graph->max_id > UINT32_MAX;
}

GE_INLINE size_t id_size(bool wide)
{
    return wide ? sizeof(GeId) : sizeof(uint32_t);
}

GE_INLINE GeId id_load(const void *ids, size_t i, bool wide)
{
    return wide ? ((const GeId *)ids)[i] : ((const uint32_t *)ids)[i];
}

GE_INLINE void id_store(void *ids, size_t i, GeId id, bool wide)
{
    if (wide)
        ((GeId *)ids)[i] = id;
    else
        ((uint32_t *)ids)[i] = (uint32_t)id;
}
