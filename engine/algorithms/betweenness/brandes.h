/* What betweenness.c, which chooses the sources and keeps the levels in step, asks of a search. */
#pragma once

#include "engine/algorithms/kit/sources.h"

enum { MAX_LANES = 16 };

/* The searches by level take the fields and reductions below these. */
enum { BRANDES_FIELDS = 2, BRANDES_REDUCTIONS = SOURCE_REDUCTIONS + 1 };

/* In a graph as sparse as a road network, two sources seldom reach a vertex together. */
static inline bool is_road_like(const GeGraph *graph)
{
    return graph->edge_count / 2 < graph->vertex_count;
}

/* Each callback runs on a subgraph. Level h is expanded, or summed, by all in the same superstep.
 */
typedef struct {
    void (*plan)(GePlan *plan, uint32_t lane_count);
    void (*init)(GeSubgraph *subgraph);
    void (*start)(GeSubgraph *subgraph, uint32_t lane, GeVertex source); /* At its master. */
    /* Counts the paths to the next level. Returns whether this one had visits here. */
    bool (*go_forward)(GeSubgraph *subgraph, uint64_t level);
    uint64_t (*turn_back)(GeSubgraph *subgraph); /* Returns the last level that has visits here. */
    /* Sums the credits of a level's children. Returns whether the subgraph has more to do. */
    bool (*go_back)(GeSubgraph *subgraph, uint64_t level);
    void (*settle)(GeSubgraph *subgraph); /* Optional: in the `apply` after that. */
} BrandesMethod;

extern const BrandesMethod brandes_single, brandes_lanes;

/* The run's shared data. */
typedef struct {
    SourceRequest sources;
    uint32_t lane_count;
    const BrandesMethod *method;
    bool copies; /* Stage 1 is whole.h's. */
} BrandesSettings;

/* A subgraph's state. */
typedef struct {
    Sources sources;
    uint64_t depth;       /* Of this batch's search, in the whole graph. */
    double *dependencies; /* Per replica; only the masters' count. */
    void *search;         /* The method's. */
    struct WholeGraph *whole;
    bool busy;
} Brandes;
