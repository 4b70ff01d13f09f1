/*
 * One part of a bundle, in memory: what gpart lays out and writes, and gengine reads.
 *
 * Replicas are numbered in three ranges:
 *
 *     0 .. inner_count - 1                 masters without mirrors
 *     inner_count .. master_count - 1      masters with mirrors
 *     master_count .. vertex_count - 1     mirrors, grouped by their master's part
 *
 * A route joins the mirrors in one part to their masters in another. On the mirrors' side it is a
 * range of local numbers, and on the masters' side a list in the same order, so values travel bare.
 * Within a route, mirrors with only out-edges come first, then those with both kinds, then those
 * with only in-edges: whichever way values flow, the senders and the readers are each one range.
 */
#pragma once

#include "common/arena.h"
#include "common/error.h"
#include "common/texts.h"

constexpr uint32_t NO_LABEL = UINT32_MAX;

/* So that an undirected part's arcs, two to an edge, can be counted in 32 bits. */
constexpr uint32_t MAX_PART_EDGES = UINT32_MAX / 2;
constexpr uint32_t MAX_PART_VERTICES = UINT32_MAX / 2;

/* Every mirror of an undirected graph counts as `both`. A route is never empty. */
typedef struct {
    PartId peer;
    uint32_t out_only;
    uint32_t both;
    uint32_t in_only;
} Route;

typedef struct {
    Route *routes; /* By ascending peer. */
    uint32_t count;
} RouteList;

static inline uint32_t route_size(const Route *route)
{
    return route->out_only + route->both + route->in_only;
}

typedef struct {
    PartId number;
    LocalVertex inner_count;
    LocalVertex master_count;
    LocalVertex vertex_count;
    LocalEdge edge_count;

    VertexKey *keys; /* Per replica. */
    Texts names;     /* Per master, if ids are strings. */

    /*
     * Each edge once: replica v's go to targets[offsets[v]] .. targets[offsets[v + 1] - 1], in
     * strictly ascending order. An undirected edge is in the row of its lower-numbered end.
     */
    LocalEdge *offsets;
    LocalVertex *targets;
    double *weights; /* Per edge, if the graph is weighted. */

    /*
     * Per replica, in the whole graph. Undirected: both point to one array, the number of arcs at
     * the vertex, in which a self-loop counts once.
     */
    uint64_t *out_degrees;
    uint64_t *in_degrees;

    uint32_t *labels; /* Per replica, if the graph is labelled: an index below, or NO_LABEL. */
    Texts label_names;

    RouteList to_masters; /* Covers this part's mirrors, in order. */
    RouteList to_mirrors; /* Covers `shared_masters`, in order. */
    LocalVertex *shared_masters;
    uint32_t shared_count;
} Part;

/* What to read besides the counts, which are always there. */
typedef enum {
    PART_KEYS = 1 << 0,
    PART_NAMES = 1 << 1,
    PART_EDGES = 1 << 2,
    PART_WEIGHTS = 1 << 3,
    PART_DEGREES = 1 << 4,
    PART_LABELS = 1 << 5,
    PART_ROUTES = 1 << 6,
    PART_ALL = (1 << 7) - 1,
    PART_ON_ALL_THREADS = 1 << 7, /* Idle threads help, with up to 2 MiB of buffers each. */
} PartContents;
