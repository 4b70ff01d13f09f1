/*
 * Each edge seen from its lower end, where vertices are ranked by degree and then by id. No vertex
 * has more than about sqrt(2E) higher neighbours, so even a hub's list is cheap to give to all its
 * replicas. The lists also tell which arcs of a directed graph have an opposite, in any part.
 *
 * Declare the field, publish in one superstep, and call orientation_build in the next.
 */
#pragma once

#include "engine/algorithms/kit/sides.h"
#include "engine/algorithms/kit/vector.h"

/* A vertex that is in a list here but has no replica here. */
typedef struct {
    GeId id;
    GeVertex referrer; /* A replica in whose list it is. */
    bool mutual;       /* Whether arcs join those two in both directions. */
} Ghost;

/* Replica v's higher neighbours in the whole graph are vertices[starts[v] .. starts[v + 1] - 1]. */
typedef struct {
    size_t *starts;
    uint32_t *mutual_counts; /* So many at the start of each list; NULL if undirected. */
    uint32_t *signatures;    /* Two lists that share a vertex share a bit of these. */
    GeVertex *vertices;      /* Ghost i has the number vertex_count + i. */
    Vector ghosts;           /* By ascending referrer. */
} Orientation;

/* The order of the replicas. */
typedef struct {
    const uint64_t *out_degrees;
    const uint64_t *in_degrees; /* NULL if undirected. */
    const GeId *ids;
    bool large; /* Too large for the cache, so that prefetching pays. */
} DegreeOrder;

static inline DegreeOrder degree_order_of(const GeSubgraph *subgraph)
{
    enum { CACHED_REPLICAS = 1 << 14 };
    const uint64_t *in_degrees = subgraph->graph->directed ? subgraph->in_degrees : NULL;
    return (DegreeOrder){subgraph->out_degrees, in_degrees, subgraph->ids,
                         subgraph->vertex_count > CACHED_REPLICAS};
}

/* The arcs at a vertex, in the whole graph. */
static inline uint64_t total_degree(const DegreeOrder *order, GeVertex v)
{
    return order->out_degrees[v] + (order->in_degrees ? order->in_degrees[v] : 0);
}

static inline bool is_below(const DegreeOrder *order, GeVertex u, GeVertex v)
{
    return total_degree(order, u) < total_degree(order, v) + (order->ids[u] < order->ids[v]);
}

/* Starts to load what is_below reads of a replica. */
static inline void degree_order_prefetch(const DegreeOrder *order, GeVertex v)
{
    __builtin_prefetch(&order->out_degrees[v]);
    __builtin_prefetch(&order->ids[v]);
}

static inline GeVertices orientation_list(const Orientation *orientation, GeVertex v)
{
    const size_t start = orientation->starts[v];
    return (GeVertices){orientation->vertices + start,
                        (uint32_t)(orientation->starts[v + 1] - start)};
}

/* Starts to load the lists of those in `list` that are replicas, and so below `replica_count`. */
static inline void orientation_prefetch(const Orientation *orientation, GeVertices list,
                                        GeVertex replica_count)
{
    for (uint32_t i = 0; i < list.count; i++) {
        const GeVertex v = list.vertices[i] < replica_count ? list.vertices[i] : 0;
        __builtin_prefetch(orientation->vertices + orientation->starts[v]);
        __builtin_prefetch(orientation->signatures + v);
    }
}

/* Whether arcs join `lower` and `higher` in both directions. */
static inline bool orientation_is_mutual(const Orientation *orientation, GeVertex lower,
                                         GeVertex higher)
{
    const GeVertex *list = orientation->vertices + orientation->starts[lower];
    uint32_t found = 0;
    for (uint32_t i = 0; orientation->mutual_counts && i < orientation->mutual_counts[lower]; i++)
        found |= list[i] == higher;
    return found;
}

void orientation_declare(GePlan *plan, uint32_t field);
void orientation_publish(GeSubgraph *subgraph, uint32_t field);

/* The lists lie in ge_scratch's block. False if memory is short. */
bool orientation_build(GeSubgraph *subgraph, uint32_t field, Orientation *orientation);
