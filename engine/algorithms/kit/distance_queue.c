/*
 * These loops are bound by cache misses, so they work in batches: first only loads and prefetches,
 * which can overlap, and then selection by arithmetic in place of a test.
 */
#include "engine/algorithms/kit/distance_queue.h"

#include <string.h>

enum {
    QUEUED = 1,   /* It has improved since it was last expanded. */
    UNSENT = 2,   /* And by an edge of this subgraph. */
    EXPANDED = 4, /* At least once. */
};

enum { BATCH = 128, OFFERS = 512, SHORT_ROW = 4 };

/* An offer is a distance by way of one arc. */
typedef struct {
    GeVertex vertices[OFFERS + SHORT_ROW];
    double distances[OFFERS + SHORT_ROW];
} Offers;

void distance_queue_plan(GePlan *plan)
{
    ge_declare_field(plan, QUEUE_FLAGS, &(GeFieldSpec){GE_U8, GE_OR, .flags = LOCAL_FIELD});
    ge_declare_field(plan, QUEUE_HEAP_PLACES, &(GeFieldSpec){GE_U32, GE_OR, .flags = LOCAL_FIELD});
}

void distance_queue_start(DistanceQueue *queue, GeSubgraph *subgraph, const GeEdges *edges)
{
    queue->edges = *edges;
    queue->distances = *ge_field(subgraph, PATHS_DISTANCES);
    queue->flags = ge_values(subgraph, QUEUE_FLAGS);
    queue->touched = ge_touched(subgraph);
    buckets_start(&queue->buckets, subgraph, ge_values(subgraph, QUEUE_HEAP_PLACES));
}

static inline void enqueue(DistanceQueue *queue, GeVertex v, double distance, uint8_t flags)
{
    const double level = distance * queue->levels_per_unit;
    queue->flags[v] = (uint8_t)((queue->flags[v] & EXPANDED) | flags);
    buckets_push(&queue->buckets,
                 (uint64_t)(int64_t)(level < HIGHEST_LEVEL ? level : HIGHEST_LEVEL), v);
}

void distance_queue_add(DistanceQueue *queue, GeVertices replicas)
{
    const double *distances = queue->distances.values;
    for (uint32_t i = 0; i < replicas.count; i++)
        enqueue(queue, replicas.vertices[i], distances[replicas.vertices[i]], QUEUED);
}

void distance_queue_rescale(DistanceQueue *queue, double levels_per_unit, uint64_t floor)
{
    BucketQueue *buckets = &queue->buckets;
    GeVertex *queued =
        ge_scratch(buckets->subgraph, buckets->subgraph->vertex_count, sizeof *queued);
    if (!queued)
        return;
    size_t count = 0;
    buckets_flatten_heap(buckets);
    for (uint64_t level = 0; (level = buckets_lowest(buckets, level)) != BUCKETS_EMPTY;) {
        for (uint32_t chunk = buckets_detach(buckets, level); chunk;
             chunk = buckets_release(buckets, chunk)) {
            for (uint32_t i = 0; i < buckets->chunks[chunk].count; i++) {
                const GeVertex v = buckets->chunks[chunk].vertices[i];
                if (queue->flags[v] & QUEUED)
                    queued[count++] = v;
                queue->flags[v] &= (uint8_t)~QUEUED;
            }
        }
    }
    buckets->floor = floor;
    queue->levels_per_unit = levels_per_unit;
    const double *distances = queue->distances.values;
    for (size_t i = 0; i < count; i++)
        enqueue(queue, queued[i], distances[queued[i]],
                QUEUED | (queue->flags[queued[i]] & UNSENT));
}

static void take_offers(DistanceQueue *queue, const Offers *offers, size_t count)
{
    double *distances = queue->distances.values;
    bool better[OFFERS + SHORT_ROW];
    for (size_t i = 0; i < count; i++)
        better[i] = offers->distances[i] < distances[offers->vertices[i]];
    uint16_t chosen[OFFERS + SHORT_ROW];
    size_t chosen_count = 0;
    for (size_t i = 0; i < count; i++) {
        chosen[chosen_count] = (uint16_t)i;
        chosen_count += better[i];
    }
    for (size_t i = 0; i < chosen_count; i++)
        __builtin_prefetch(&queue->flags[offers->vertices[chosen[i]]], 1);
    for (size_t i = 0; i < chosen_count; i++) {
        const GeVertex v = offers->vertices[chosen[i]];
        const double offer = offers->distances[chosen[i]];
        if (offer < distances[v] && offer <= queue->bound) {
            distances[v] = offer;
            enqueue(queue, v, offer, QUEUED | UNSENT);
        }
    }
}

/* Copies the rows end to end, as offers, so that no later loop depends on their lengths. */
GE_INLINE uint64_t relax(DistanceQueue *queue, const GeVertex *batch, size_t count, bool narrow)
{
    const GeEdges out = queue->edges;
    const double *distances = queue->distances.values;
    uint64_t arcs = 0;
    for (size_t i = 0; i < count; i++) {
        const GeEdge first = out.offsets[batch[i]];
        const GeEdge end = out.offsets[batch[i] + 1];
        __builtin_prefetch(&out.vertices[first]);
        __builtin_prefetch(&out.vertices[end]);
        if (narrow) {
            __builtin_prefetch(&out.float_weights[first]);
            __builtin_prefetch(&out.float_weights[end]);
        }
        __builtin_prefetch(&distances[batch[i]]);
        arcs += end - first;
    }
    Offers offers;
    size_t offered = 0;
    for (size_t i = 0; i < count; i++) {
        const double own = distances[batch[i]];
        size_t e = out.offsets[batch[i]];
        const size_t end = out.offsets[batch[i] + 1];
        do {
            memcpy(offers.vertices + offered, out.vertices + e, SHORT_ROW * sizeof(GeVertex));
            for (size_t k = 0; k < SHORT_ROW; k++)
                offers.distances[offered + k] =
                    own + (narrow ? out.float_weights[e + k] : ge_weight(&out, (GeEdge)(e + k)));
            offered += end - e < SHORT_ROW ? end - e : SHORT_ROW;
            if (offered >= OFFERS) {
                take_offers(queue, &offers, offered);
                offered = 0;
            }
        } while ((e += SHORT_ROW) < end);
    }
    take_offers(queue, &offers, offered);
    return arcs;
}

/* Expands the replicas of `batch` that are still queued. */
static void expand(DistanceQueue *queue, GeVertex *batch, size_t count, Relaxation *done)
{
    const GeVertex inner_count = queue->buckets.subgraph->inner_count;
    uint8_t *flags = queue->flags;
    GeVertex unsent[BATCH];
    size_t unsent_count = 0;
    size_t queued = 0;
    size_t repeated = 0;
    for (size_t i = 0; i < count; i++) {
        __builtin_prefetch(&flags[batch[i]], 1);
        __builtin_prefetch(&queue->edges.offsets[batch[i]]);
    }
    for (size_t i = 0; i < count; i++) {
        const GeVertex v = batch[i];
        const uint8_t own = flags[v];
        flags[v] = EXPANDED;
        batch[queued] = unsent[unsent_count] = v;
        queued += own & QUEUED;
        unsent_count += (own & UNSENT) / UNSENT & (v >= inner_count);
        repeated += (own & (QUEUED | EXPANDED)) == (QUEUED | EXPANDED);
    }
    ge_set_add_all(&queue->distances.marks, unsent, unsent_count);
    if (queue->touched)
        ge_set_add_all(queue->touched, batch, queued);
    done->any_sent |= unsent_count > 0;
    done->expanded += queued;
    done->repeated += repeated;
    done->arcs += queue->edges.float_weights ? relax(queue, batch, queued, true)
                                             : relax(queue, batch, queued, false);
}

Relaxation distance_queue_expand(DistanceQueue *queue, uint64_t level)
{
    BucketQueue *buckets = &queue->buckets;
    Relaxation done = {0};
    for (uint32_t chunk = buckets_detach(buckets, level); chunk;) {
        GeVertex batch[BATCH];
        size_t count = 0;
        for (; chunk && count + CHUNK_VERTICES <= BATCH; chunk = buckets_release(buckets, chunk)) {
            const BucketChunk *taken = &buckets->chunks[chunk];
            __builtin_prefetch(&buckets->chunks[taken->next]);
            for (uint32_t i = 0; i < CHUNK_VERTICES; i++)
                batch[count + i] = taken->vertices[i];
            count += taken->count;
        }
        expand(queue, batch, count, &done);
    }
    return done;
}
