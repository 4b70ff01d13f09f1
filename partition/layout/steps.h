/* What the steps of a layout share, and the steps themselves in order. */
#pragma once

#include "partition/layout/layout.h"

/* Which ways a replica's edges point, in its own part. */
typedef enum { WAYS_OUT_ONLY, WAYS_BOTH, WAYS_IN_ONLY } ArcWays;

/*
 * A replica is one word, made so that sorting words by their upper halves puts replicas in the
 * order of their local numbers. Equal ones stay in the order of their vertices, and so of their
 * keys.
 *
 *     group: 16 bits | ArcWays: 2 | degree_class: 8 | vertex: 32
 */
enum { CLASS_SHIFT = 32, WAYS_SHIFT = 40, GROUP_SHIFT = 42 };

static inline uint32_t replica_vertex(uint64_t replica)
{
    return (uint32_t)replica;
}

static inline uint64_t replica_at(uint64_t replica, uint64_t vertex)
{
    return replica >> CLASS_SHIFT << CLASS_SHIFT | vertex;
}

static inline ArcWays replica_ways(uint64_t replica)
{
    return (ArcWays)(replica >> WAYS_SHIFT & 3);
}

static inline uint32_t replica_group(uint64_t replica)
{
    return (uint32_t)(replica >> GROUP_SHIFT);
}

typedef struct {
    Placement *placement;
    Manifest *manifest;
    Pool *pool;
    PartId first_part; /* This rank's. */
    PartId end_part;
    EdgeId edge_count;

    /* Each has a bin per part. A replica's "position" is its place in its bin of `replicas`. */
    Store *edges;    /* Pairs of positions, and weights. */
    Store *replicas; /* By ascending vertex, in no group. */
    Store *isolated; /* Key and label of vertices that have no edge and no fixed master. */
    Store *mirrors;  /* Of the part's masters, each in the group of its own part's number. */
    uint64_t *sizes; /* Every part's replicas, the isolated vertices apart. */

    Texts names;      /* By key, or under several ranks by position in... */
    IdSet named_keys; /* ...the keys of this rank's masters. */
    Arena arena;
} Layout;

bool list_replicas(Layout *layout, Error *error) MUST_CHECK;
bool choose_masters(Layout *layout, Error *error) MUST_CHECK;
bool place_isolated(Layout *layout, Error *error) MUST_CHECK;
bool fetch_names(Layout *layout, Error *error) MUST_CHECK;
bool build_parts(Layout *layout, const PartSink *sink, EdgeId *cut_edges, Error *error) MUST_CHECK;

/* Work on each of this rank's parts, for which a thread needs some state of its own. */
typedef struct {
    const char *step;
    uint64_t bytes; /* That one state takes. Only as many threads work as the budget allows. */
    void *context;
    /* Called by a thread before its first part. NULL, or a failed arena, if memory is short. */
    void *(*start)(const Layout *layout, void *context, Arena *arena);
    void (*work)(void *state, PartId part);
    void (*stop)(void *state); /* Optional; called for one state at a time. */
} PartLoop;

/* The step's progress is in edges, which `work` reports. */
bool for_each_part(const Layout *layout, const PartLoop *loop, Error *error) MUST_CHECK;
