/* What the steps of a layout share, and the steps themselves in order. */
#pragma once

#include "partition/layout/layout.h"

typedef enum { REACH_OUT_ONLY, REACH_BOTH, REACH_IN_ONLY } Reach;

/*
 * A replica is one word, made so that sorting words by their upper halves puts replicas in the
 * order of their local numbers. Equal ones stay in the order of their vertices, and so of their
 * keys.
 *
 *     group: 16 bits | Reach: 2 | standing: 8 | vertex: 32
 */
enum { STANDING_SHIFT = 32, REACH_SHIFT = 40, GROUP_SHIFT = 42 };

static inline uint32_t replica_vertex(uint64_t replica)
{
    return (uint32_t)replica;
}

static inline uint64_t replica_at(uint64_t replica, uint64_t vertex)
{
    return replica >> STANDING_SHIFT << STANDING_SHIFT | vertex;
}

static inline Reach replica_reach(uint64_t replica)
{
    return (Reach)(replica >> REACH_SHIFT & 3);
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

    /* Each has a bin per part. A replica's "position" is its place in its bin of `replicas`. */
    Store *edges;    /* Pairs of positions, and weights. */
    Store *replicas; /* By ascending vertex, in no group. */
    Store *isolated; /* Key and label of vertices that have no edge and no fixed master. */
    Store *mirrors;  /* Of the part's masters, each in the group of its own part's number. */
    uint64_t *sizes; /* Every part's replicas, the isolated vertices apart. */
} Layout;

bool take_census(Layout *layout, Error *error) MUST_CHECK;
bool choose_masters(Layout *layout, Error *error) MUST_CHECK;
bool place_isolated(Layout *layout, Error *error) MUST_CHECK;
bool build_parts(Layout *layout, const PartSink *sink, EdgeId *cut_edges, Error *error) MUST_CHECK;

/* How many threads can each have `bytes` to work on a part; makes room for them. 0 on failure. */
uint32_t hire_threads(const Layout *layout, uint64_t bytes, Error *error) MUST_CHECK;
