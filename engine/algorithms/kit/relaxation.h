/* The inner loops of a DistanceQueue: lowering distances along arcs, and queueing what improves. */
#pragma once

#include "engine/algorithms/kit/distance_queue.h"

/* A replica's flags. */
enum {
    QUEUED = 1,   /* It has improved since it was last expanded. */
    UNSENT = 2,   /* And by an edge of this subgraph. */
    EXPANDED = 4, /* At least once. */
};

/* One thread's part in a step of the search. */
typedef struct {
    DistanceQueue *queue;
    GeSubgraph *subgraph;
    bool shared;     /* Other threads lower distances at the same time. */
    Vector improved; /* If so, the FarEntry items that are yet to be queued. */
    Relaxation done;
} Expander;

static inline uint64_t level_of(const DistanceQueue *queue, double distance)
{
    const double level = distance * queue->levels_per_unit;
    return (uint64_t)(int64_t)(level < HIGHEST_LEVEL ? level : HIGHEST_LEVEL);
}

static inline void enqueue(DistanceQueue *queue, GeVertex v, double distance, uint8_t flags)
{
    queue->flags[v] = (uint8_t)((queue->flags[v] & EXPANDED) | flags);
    buckets_push(&queue->buckets, level_of(queue, distance), v);
}

/* Relaxes the arcs from these replicas, except those that end at the cutoff or beyond. */
void relax_push(Expander *expander, const GeVertex *replicas, size_t count);

/* Relaxes all arcs into the replicas from `first` up to `end` that lie beyond the cutoff. */
void relax_pull(Expander *expander, GeVertex first, GeVertex end);
