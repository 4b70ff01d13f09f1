/* Lists of replicas. */
#pragma once

#include "gengine.h"

/* Stands for the replicas from 0 up to `count`, with no array; read it with vertex_at. */
static inline GeVertices first_replicas(GeVertex count)
{
    return (GeVertices){NULL, count};
}

static inline GeVertex vertex_at(GeVertices list, uint32_t i)
{
    return list.vertices ? list.vertices[i] : i;
}

/* The replicas here of the vertices with these ids, once each, for the run. Empty on failure. */
GeVertices replicas_of(GeSubgraph *subgraph, const GeId *ids, size_t count);
