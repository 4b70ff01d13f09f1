/*
 * Each edge seen from its lower end, where vertices are ranked by degree and then by id. No vertex
 * has more than about sqrt(2E) neighbours uphill, so even a hub's list is cheap to give to all its
 * replicas. The lists also tell which arcs of a directed graph have an opposite, in any part.
 *
 * Declare the field, publish in one superstep, and call uphill_build in the next.
 */
#pragma once

#include "engine/algorithms/kit/pile.h"
#include "engine/algorithms/kit/sides.h"

/* A vertex that is in a list here but has no replica here. */
typedef struct {
    GeId id;
    GeVertex contact; /* A replica in whose list it is. */
    bool mutual;      /* Whether arcs join those two in both directions. */
} Stranger;

/* Replica v's uphill neighbours in the whole graph are vertices[starts[v] .. starts[v + 1] - 1]. */
typedef struct {
    size_t *starts;
    uint32_t *mutual_counts; /* So many at the start of each list; NULL if undirected. */
    uint32_t *signatures;    /* Two lists that share a vertex share a bit of these. */
    GeVertex *vertices;      /* Stranger i has the number vertex_count + i. */
    Pile strangers;          /* By ascending contact. */
} Uphill;

/* The order of the replicas. */
typedef struct {
    const uint64_t *out_degrees;
    const uint64_t *in_degrees; /* NULL if undirected. */
    const GeId *ids;
} Heights;

static inline Heights heights_of(const GeSubgraph *subgraph)
{
    const uint64_t *in_degrees = subgraph->graph->directed ? subgraph->in_degrees : NULL;
    return (Heights){subgraph->out_degrees, in_degrees, subgraph->ids};
}

/* The arcs at a vertex, in the whole graph. */
static inline uint64_t height(const Heights *heights, GeVertex v)
{
    return heights->out_degrees[v] + (heights->in_degrees ? heights->in_degrees[v] : 0);
}

static inline bool is_below(const Heights *heights, GeVertex u, GeVertex v)
{
    return height(heights, u) < height(heights, v) + (heights->ids[u] < heights->ids[v]);
}

/* Whether arcs join `lower` and `higher` in both directions. */
static inline bool uphill_is_mutual(const Uphill *uphill, GeVertex lower, GeVertex higher)
{
    const GeVertex *list = uphill->vertices + uphill->starts[lower];
    uint32_t found = 0;
    for (uint32_t i = 0; uphill->mutual_counts && i < uphill->mutual_counts[lower]; i++)
        found |= list[i] == higher;
    return found;
}

void uphill_declare(GePlan *plan, uint32_t field);
void uphill_publish(GeSubgraph *subgraph, uint32_t field);

/* The lists lie in ge_scratch's block. False if memory is short. */
bool uphill_build(GeSubgraph *subgraph, uint32_t field, Uphill *uphill);
