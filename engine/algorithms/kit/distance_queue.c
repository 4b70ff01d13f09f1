/*
 * Where a subgraph has several threads, its replicas are dealt to as many shards, each with buckets
 * of its own. A wide level is expanded in rounds, with a thread for each shard. A thread reads any
 * distance, but writes only its shard's: it posts an offer that would improve another's, and the
 * owner takes it at the end of the round.
 */
#include "engine/algorithms/kit/distance_queue.h"

#include "engine/algorithms/kit/relaxation.h"

#include <math.h>
#include <string.h>

enum { BATCH = 256 };

/* Arcs for each shard: the least in a level that threads share, and about the most in a round. */
enum { SHARED_FROM = 1024, ROUND_ARCS = 1 << 17 };

void distance_queue_plan(GePlan *plan)
{
    ge_declare_field(plan, QUEUE_FLAGS, &(GeFieldSpec){GE_U8, GE_OR, .flags = LOCAL_FIELD});
    ge_declare_field(plan, QUEUE_HEAP_PLACES, &(GeFieldSpec){GE_U32, GE_OR, .flags = LOCAL_FIELD});
}

void distance_queue_start(DistanceQueue *queue, GeSubgraph *subgraph, const GeEdges *edges)
{
    const uint32_t count = shards_for(subgraph);
    *queue = (DistanceQueue){
        .subgraph = subgraph,
        .shards = ge_alloc(subgraph, count, sizeof(Shard)),
        .shard_count = count,
        .edges = *edges,
        .distances = *ge_field(subgraph, PATHS_DISTANCES),
        .flags = ge_values(subgraph, QUEUE_FLAGS),
        .touched = ge_touched(subgraph),
        .cutoff = INFINITY,
    };
    const size_t expected = queue->touched ? 0 : subgraph->vertex_count / count;
    for (uint32_t s = 0; queue->shards && s < count; s++) {
        Shard *shard = &queue->shards[s];
        buckets_start(subgraph, &shard->buckets, expected, ge_values(subgraph, QUEUE_HEAP_PLACES));
        shard->outboxes = ge_alloc(subgraph, count * sizeof(Vector) + LINE_BYTES, 1);
    }
}

void distance_queue_add(DistanceQueue *queue, GeVertices replicas)
{
    const double *distances = queue->distances.values;
    for (uint32_t i = 0; i < replicas.count; i++) {
        const GeVertex v = replicas.vertices[i];
        enqueue(queue->subgraph, queue, v, distances[v], QUEUED);
    }
}

void distance_queue_raise_floor(DistanceQueue *queue, uint64_t floor)
{
    if (floor <= queue->floor)
        return;
    queue->floor = floor;
    for (uint32_t s = 0; s < queue->shard_count; s++)
        buckets_raise_floor(queue->subgraph, &queue->shards[s].buckets, floor);
}

/* Empties the buckets, and lists the replicas that were queued there. Returns the list's end. */
static GeVertex *take_all(DistanceQueue *queue, BucketQueue *buckets, GeVertex *next)
{
    buckets_flatten_heap(queue->subgraph, buckets);
    for (uint64_t level = 0; (level = buckets_lowest(buckets, level)) != BUCKETS_EMPTY;) {
        for (uint32_t chunk = buckets_detach(buckets, level); chunk;
             chunk = buckets_release(buckets, chunk)) {
            for (uint32_t i = 0; i < buckets->chunks[chunk].count; i++) {
                const GeVertex v = buckets->chunks[chunk].vertices[i];
                if (queue->flags[v] & QUEUED)
                    *next++ = v;
                queue->flags[v] &= (uint8_t)~QUEUED;
            }
        }
    }
    return next;
}

void distance_queue_rescale(DistanceQueue *queue, double levels_per_unit, uint64_t floor)
{
    GeSubgraph *subgraph = queue->subgraph;
    GeVertex *queued = ge_scratch(subgraph, subgraph->vertex_count, sizeof *queued);
    if (!queued)
        return;
    GeVertex *end = queued;
    for (uint32_t s = 0; s < queue->shard_count; s++) {
        end = take_all(queue, &queue->shards[s].buckets, end);
        queue->shards[s].buckets.floor = floor;
    }
    queue->floor = floor;
    queue->levels_per_unit = levels_per_unit;
    const double *distances = queue->distances.values;
    for (const GeVertex *v = queued; v < end; v++)
        enqueue(subgraph, queue, *v, distances[*v], QUEUED | (queue->flags[*v] & UNSENT));
}

GE_INLINE void add_to_set(const GeSet *set, const GeVertex *vertices, size_t count, bool shared)
{
    if (!shared)
        ge_set_add_all(set, vertices, count);
    for (size_t i = 0; shared && i < count; i++)
        ge_set_add_atomic(set, vertices[i]);
}

/* Expands the replicas of `batch` that are still queued. */
static void expand(Expander *expander, GeVertex *batch, size_t count)
{
    const bool shared = expander->shard;
    const DistanceQueue *queue = expander->queue;
    Relaxation *done = &expander->done;
    const GeVertex inner_count = expander->subgraph->inner_count;
    uint8_t *flags = queue->flags;
    GeVertex unsent[BATCH];
    size_t unsent_count = 0;
    size_t queued = 0;
    size_t repeated = 0;
    for (size_t i = 0; i < count; i++)
        __builtin_prefetch(&flags[batch[i]], 1);
    for (size_t i = 0; i < count; i++) {
        const GeVertex v = batch[i];
        const uint8_t own = flags[v];
        flags[v] = EXPANDED;
        batch[queued] = unsent[unsent_count] = v;
        queued += own & QUEUED;
        unsent_count += (own & UNSENT) / UNSENT & (v >= inner_count);
        repeated += (own & (QUEUED | EXPANDED)) == (QUEUED | EXPANDED);
    }
    add_to_set(&queue->distances.marks, unsent, unsent_count, shared);
    if (queue->touched)
        add_to_set(queue->touched, batch, queued, shared);
    done->any_sent |= unsent_count > 0;
    done->expanded += queued;
    done->repeated += repeated;
    relax_push(expander, batch, queued);
}

/* Moves replicas from what is left of a shard's level to a list, while there is surely room. */
static size_t take_chunks(Shard *shard, GeVertex *list, size_t room)
{
    BucketQueue *buckets = &shard->buckets;
    size_t count = 0;
    for (; shard->chunk && count + CHUNK_VERTICES <= room;
         shard->chunk = buckets_release(buckets, shard->chunk)) {
        const BucketChunk *taken = &buckets->chunks[shard->chunk];
        for (size_t at = 0; at < sizeof *taken; at += LINE_BYTES)
            __builtin_prefetch((const char *)&buckets->chunks[taken->next] + at);
        memcpy(list + count, taken->vertices, sizeof taken->vertices);
        count += taken->count;
    }
    return count;
}

static Relaxation expand_alone(DistanceQueue *queue)
{
    Expander expander = {queue, .subgraph = queue->subgraph};
    Shard *const end = queue->shards + queue->shard_count;
    for (Shard *shard = queue->shards; shard < end;) {
        GeVertex batch[BATCH];
        size_t count = 0;
        do
            count += take_chunks(shard, batch + count, BATCH - count);
        while (!shard->chunk && ++shard < end);
        expand(&expander, batch, count);
    }
    return expander.done;
}

static void expand_shard(GeSubgraph *subgraph, const GeRange *range, void *context)
{
    DistanceQueue *queue = context;
    Shard *shard = &queue->shards[range->index];
    Expander expander = {queue, subgraph, .shard = shard};
    for (uint32_t s = 0; s < queue->shard_count; s++)
        shard->outboxes[s].count = 0;
    while (shard->chunk && expander.done.arcs < ROUND_ARCS) {
        GeVertex batch[BATCH];
        expand(&expander, batch, take_chunks(shard, batch, BATCH));
    }
    shard->done = expander.done;
}

static void receive_offers(GeSubgraph *subgraph, const GeRange *range, void *context)
{
    DistanceQueue *queue = context;
    for (uint32_t s = 0; s < queue->shard_count; s++) {
        const Vector *outbox = &queue->shards[s].outboxes[range->index];
        relax_posted(subgraph, queue, outbox->items, outbox->count);
    }
}

static bool for_shards(DistanceQueue *queue, GeLoopBody *body)
{
    return ge_for(queue->subgraph, &(GeLoop){.end = queue->shard_count, .grain = 1}, body, queue);
}

static void add_up_shards(const DistanceQueue *queue, Relaxation *sum)
{
    for (uint32_t s = 0; s < queue->shard_count; s++) {
        const Relaxation *done = &queue->shards[s].done;
        sum->expanded += done->expanded;
        sum->repeated += done->repeated;
        sum->arcs += done->arcs;
        sum->any_sent |= done->any_sent;
    }
}

static bool has_chunks(const DistanceQueue *queue)
{
    for (uint32_t s = 0; s < queue->shard_count; s++) {
        if (queue->shards[s].chunk)
            return true;
    }
    return false;
}

/* Whether the level has enough arcs, going by the mean row. */
static bool is_worth_sharing(const DistanceQueue *queue)
{
    if (queue->shard_count == 1)
        return false;
    const uint64_t replicas = queue->subgraph->vertex_count;
    const uint64_t enough =
        SHARED_FROM * replicas / (queue->edges.offsets[replicas] + replicas) + 1;
    uint64_t count = 0;
    for (uint32_t s = 0; s < queue->shard_count; s++) {
        const BucketChunk *chunks = queue->shards[s].buckets.chunks;
        for (uint32_t chunk = queue->shards[s].chunk; chunk; chunk = chunks[chunk].next) {
            if ((count += chunks[chunk].count) >= enough * queue->shard_count)
                return true;
        }
    }
    return false;
}

static uint64_t cutoff_level(const DistanceQueue *queue)
{
    if (queue->cutoff == INFINITY)
        return BUCKETS_EMPTY;
    const uint64_t level = level_of(queue, queue->cutoff);
    return level > queue->floor ? level : queue->floor;
}

uint64_t distance_queue_lowest(const DistanceQueue *queue, uint64_t from)
{
    uint64_t lowest = cutoff_level(queue);
    for (uint32_t s = 0; s < queue->shard_count; s++) {
        const uint64_t queued = buckets_lowest(&queue->shards[s].buckets, from);
        lowest = queued < lowest ? queued : lowest;
    }
    return lowest;
}

static void pull_shard(GeSubgraph *subgraph, const GeRange *range, void *context)
{
    DistanceQueue *queue = context;
    Shard *shard = &queue->shards[range->index];
    shard->done = (Relaxation){.arcs = relax_pull(subgraph, queue, shard)};
}

Relaxation distance_queue_expand(DistanceQueue *queue, uint64_t level)
{
    Relaxation done = {0};
    if (level >= cutoff_level(queue)) {
        for_shards(queue, pull_shard);
        add_up_shards(queue, &done);
        queue->cutoff = INFINITY;
        return done;
    }
    for (uint32_t s = 0; s < queue->shard_count; s++)
        queue->shards[s].chunk = buckets_detach(&queue->shards[s].buckets, level);
    if (!is_worth_sharing(queue))
        return expand_alone(queue);
    while (has_chunks(queue) && for_shards(queue, expand_shard) &&
           for_shards(queue, receive_offers))
        add_up_shards(queue, &done);
    return done;
}
