/* The inner loops of a DistanceQueue: lowering distances along arcs, and queueing what improves. */
#pragma once

#include "engine/algorithms/kit/distance_queue.h"
#include "engine/algorithms/kit/shard.h"

/* A replica's flags. */
enum {
    QUEUED = 1,   /* It has improved since it was last expanded. */
    UNSENT = 2,   /* And by an edge of this subgraph. */
    EXPANDED = 4, /* At least once. */
};

/* A distance by way of one arc. */
typedef struct {
    GeVertex vertex;
    double distance;
} Offer;

/* One thread's part in a step of the search. */
typedef struct {
    DistanceQueue *queue;
    GeSubgraph *subgraph;
    Shard *shard; /* The one that it may write; NULL for all. */
    Relaxation done;
} Expander;

static inline uint32_t shard_of(const DistanceQueue *queue, GeVertex v)
{
    return shard_among(queue->shard_count, v);
}

static inline uint64_t level_of(const DistanceQueue *queue, double distance)
{
    const double level = distance * queue->levels_per_unit;
    return (uint64_t)(int64_t)(level < HIGHEST_LEVEL ? level : HIGHEST_LEVEL);
}

static inline void enqueue(GeSubgraph *subgraph, const DistanceQueue *queue, GeVertex v,
                           double distance, uint8_t flags)
{
    queue->flags[v] = (uint8_t)((queue->flags[v] & EXPANDED) | flags);
    buckets_push(subgraph, &queue->shards[shard_of(queue, v)].buckets, level_of(queue, distance),
                 v);
}

/* Relaxes the arcs from these replicas, except those that end at the cutoff or beyond. */
void relax_push(Expander *expander, const GeVertex *replicas, size_t count);

/* Takes those of another shard's offers that still improve a distance. */
void relax_posted(GeSubgraph *subgraph, const DistanceQueue *queue, const Offer *offers,
                  size_t count);

/* Relaxes all arcs into a shard's replicas that lie beyond the cutoff, and returns their number. */
uint64_t relax_pull(GeSubgraph *subgraph, const DistanceQueue *queue, const Shard *shard);
