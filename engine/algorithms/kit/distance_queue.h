/*
 * Delta-stepping's queue for one subgraph: the replicas whose distances have improved, in levels
 * of one width, and the step that relaxes a level's edges.
 */
#pragma once

#include "engine/algorithms/kit/buckets.h"

typedef struct {
    BucketQueue buckets;
    GeEdges edges;
    GeField distances;
    uint8_t *flags;
    double levels_per_unit; /* Set it before adding anything. */
} DistanceQueue;

typedef struct {
    uint64_t expanded; /* Replicas. */
    uint64_t repeated; /* Those of them that had been expanded before. */
    uint64_t arcs;
    bool any_sent; /* Whether one was marked for sending. */
} Relaxation;

/* Fails the run if memory is short. */
void distance_queue_start(DistanceQueue *queue, GeSubgraph *subgraph, const GeEdges *edges,
                          const GeField *distances);

/* Queues replicas at their distances, which the other replicas of their vertices know already. */
void distance_queue_add(DistanceQueue *queue, GeVertices replicas);

/* Expands what a level of the ring holds now; what that adds to it is left for another call. */
Relaxation distance_queue_expand(DistanceQueue *queue, uint64_t level);
