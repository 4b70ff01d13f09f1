/*
 * Delta-stepping's queue for one subgraph: the replicas whose distances have improved, in levels
 * of one width, and the step that relaxes a level's edges.
 *
 * In an undirected subgraph the search may set a cutoff. Arcs that end there or beyond are then
 * passed over, and when the search gets so far, the replicas that are left pull along all of theirs
 * (after Chakaravarthy, Checconi, Petrini and Sabharwal, IPDPS 2014).
 */
#pragma once

#include "engine/algorithms/kit/buckets.h"
#include "engine/algorithms/kit/paths.h"
#include "engine/algorithms/kit/prefetch.h"
#include "engine/algorithms/kit/vector.h"

/* Its fields, after those of the paths. */
enum { QUEUE_FLAGS = PATHS_FIELDS, QUEUE_HEAP_PLACES };

typedef struct {
    uint64_t expanded; /* Replicas. */
    uint64_t repeated; /* Those of them that had been expanded before. */
    uint64_t arcs;
    bool any_sent; /* Whether one was marked for sending. */
} Relaxation;

/* Some of the replicas: those whose distances and flags one thread writes, where several work. */
typedef struct {
    BucketQueue buckets;
    uint32_t chunk;   /* What is left of the level that is being expanded. */
    Vector *outboxes; /* Of Offer, for each shard. */
    Relaxation done;
    char apart[LINE_BYTES];
} Shard;

typedef struct {
    GeSubgraph *subgraph;
    Shard *shards;
    uint32_t shard_count;
    uint64_t floor; /* No level below this has work. */
    GeEdges edges;
    GeField distances;
    uint8_t *flags;
    const GeSet *touched;   /* May be NULL. */
    double levels_per_unit; /* 0 until distance_queue_rescale. */
    double bound;           /* No distance is lowered to more than this. */
    double cutoff;          /* Infinite if there is none. */
} DistanceQueue;

void distance_queue_plan(GePlan *plan);

/* Fails the run if memory is short. */
void distance_queue_start(DistanceQueue *queue, GeSubgraph *subgraph, const GeEdges *edges);

/* Queues replicas at their distances, which the other replicas of their vertices know already. */
void distance_queue_add(DistanceQueue *queue, GeVertices replicas);

void distance_queue_raise_floor(DistanceQueue *queue, uint64_t floor);

/* Changes the levels' width, and the floor with it. O(queued replicas). */
void distance_queue_rescale(DistanceQueue *queue, double levels_per_unit, uint64_t floor);

/* The lowest level that has work, none being below `from`; or BUCKETS_EMPTY. */
uint64_t distance_queue_lowest(const DistanceQueue *queue, uint64_t from);

/* Expands what a level of the ring holds now; what that adds to it is left for another call. */
Relaxation distance_queue_expand(DistanceQueue *queue, uint64_t level);
