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

/* How many of an ascending list are below `v`. */
static inline uint32_t vertices_below(GeVertices list, size_t v)
{
    uint32_t low = 0;
    for (uint32_t high = list.count; low < high;) {
        const uint32_t middle = low + (high - low) / 2;
        if (list.vertices[middle] < v)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

/* A loop that covers an ascending list, for work in proportion to its rows; see vertices_in. */
static inline GeLoop loop_over_rows(GeVertices list, const GeEdges *edges)
{
    return list.count
               ? (GeLoop){list.vertices[0], list.vertices[list.count - 1] + 1, .edges = edges}
               : (GeLoop){0};
}

/* The stretch of an ascending list that lies in a range. */
static inline GeVertices vertices_in(GeVertices list, const GeRange *range)
{
    const uint32_t first = vertices_below(list, range->first);
    return (GeVertices){list.vertices + first, vertices_below(list, range->end) - first};
}

/* The replicas here of the vertices with these ids, once each, for the run. Empty on failure. */
GeVertices replicas_of(GeSubgraph *subgraph, const GeId *ids, size_t count);
