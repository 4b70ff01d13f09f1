/* What the steps of a layout share, and the steps themselves in order. */
#pragma once

#include "partition/layout/layout.h"
#include "partition/store/bin_loop.h"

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

/* A loop over this rank's parts, whose progress is in edges. */
static inline BinLoop loop_over_parts(const Layout *layout, const char *step, uint64_t bytes)
{
    return (BinLoop){.first = layout->first_part,
                     .end = layout->end_part,
                     .step = step,
                     .total = layout->edge_count,
                     .bytes = bytes,
                     .purpose = "lay out the largest part (more parts would be smaller)"};
}
