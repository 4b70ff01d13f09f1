/*
 * Where threads are idle they share a large level. Each lowers distances atomically and lists what
 * it has improved, and the lists go into the buckets afterwards. A thread sets QUEUED after it has
 * lowered a distance, and clears it before it reads one, so no improvement goes unexpanded.
 */
#include "engine/algorithms/kit/distance_queue.h"

#include "engine/algorithms/kit/atomic.h"
#include "engine/algorithms/kit/prefetch.h"
#include "engine/algorithms/kit/relaxation.h"

#include <math.h>
#include <string.h>

enum { BATCH = 256 };

/* Arcs, by the mean row: the least in a level that threads share, and those in one range. */
enum { SHARED_FROM = 8192, ARC_GRAIN = 1024 };

typedef struct {
    DistanceQueue *queue;
    GeVertex *vertices; /* Those to expand; NULL for a pull. */
    Relaxation done;
} SharedStep;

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
    queue->cutoff = INFINITY;
    buckets_start(&queue->buckets, subgraph, ge_values(subgraph, QUEUE_HEAP_PLACES));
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

GE_INLINE void add_to_set(const GeSet *set, const GeVertex *vertices, size_t count, bool shared)
{
    if (!shared)
        ge_set_add_all(set, vertices, count);
    for (size_t i = 0; shared && i < count; i++)
        ge_set_add_atomic(set, vertices[i]);
}

/* Expands the replicas of `batch` that are still queued. */
GE_INLINE void expand(Expander *expander, GeVertex *batch, size_t count, bool shared)
{
    const DistanceQueue *queue = expander->queue;
    Relaxation *done = &expander->done;
    const GeVertex inner_count = expander->subgraph->inner_count;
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
        uint8_t own = LOAD_SHARED(&flags[v]);
        if (!shared)
            flags[v] = EXPANDED;
        else if (own & QUEUED)
            own = __atomic_exchange_n(&flags[v], EXPANDED, __ATOMIC_ACQUIRE);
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

static void relax_range(GeSubgraph *subgraph, const GeRange *range, void *context)
{
    SharedStep *step = context;
    Vector *improved = &step->queue->improved[range->thread];
    Expander expander = {step->queue, subgraph, true, .improved = *improved};
    if (step->vertices)
        expand(&expander, step->vertices + range->first, range->end - range->first, true);
    else
        relax_pull(&expander, (GeVertex)range->first, (GeVertex)range->end);
    *improved = expander.improved;
    ADD_SHARED(&step->done.expanded, expander.done.expanded);
    ADD_SHARED(&step->done.repeated, expander.done.repeated);
    ADD_SHARED(&step->done.arcs, expander.done.arcs);
    if (expander.done.any_sent)
        STORE_SHARED(&step->done.any_sent, true);
}

static Relaxation share_step(SharedStep step, const GeLoop *loop)
{
    DistanceQueue *queue = step.queue;
    GeSubgraph *subgraph = queue->buckets.subgraph;
    const uint32_t threads = ge_max_threads(subgraph);
    if (!queue->improved)
        queue->improved = ge_alloc(subgraph, threads, sizeof *queue->improved);
    if (!ge_for(subgraph, loop, relax_range, &step))
        return step.done;
    for (Vector *list = queue->improved; list < queue->improved + threads; list++) {
        const FarEntry *entries = list->items;
        for (size_t i = 0, end = list->count; i < end; i++)
            buckets_push(&queue->buckets, entries[i].level, entries[i].vertex);
        list->count = 0;
    }
    return step.done;
}

/* Moves replicas from the chunks that start at `*chunk` to a list, while there is surely room. */
static inline size_t take_chunks(BucketQueue *buckets, uint32_t *chunk, GeVertex *list, size_t room)
{
    size_t count = 0;
    for (; *chunk && count + CHUNK_VERTICES <= room; *chunk = buckets_release(buckets, *chunk)) {
        const BucketChunk *taken = &buckets->chunks[*chunk];
        for (size_t at = 0; at < sizeof *taken; at += LINE_BYTES)
            __builtin_prefetch((const char *)&buckets->chunks[taken->next] + at);
        memcpy(list + count, taken->vertices, sizeof taken->vertices);
        count += taken->count;
    }
    return count;
}

static double mean_row(const DistanceQueue *queue)
{
    const GeVertex count = queue->buckets.subgraph->vertex_count;
    return (double)queue->edges.offsets[count] / count + 1;
}

static Relaxation expand_shared(DistanceQueue *queue, uint32_t chunk)
{
    BucketQueue *buckets = &queue->buckets;
    GeSubgraph *subgraph = buckets->subgraph;
    const size_t room = (size_t)buckets->chunk_count * CHUNK_VERTICES;
    GeVertex *vertices = ge_scratch(subgraph, room, sizeof *vertices);
    if (!vertices)
        return (Relaxation){0};
    const size_t count = take_chunks(buckets, &chunk, vertices, room);
    /* Large ranges make fuller batches, but each thread should have several. */
    const size_t grain =
        (size_t)(ARC_GRAIN / mean_row(queue)) + 1 + count / 16 / ge_max_threads(subgraph);
    return share_step((SharedStep){queue, .vertices = vertices},
                      &(GeLoop){.end = count, .grain = grain < BATCH ? grain : BATCH});
}

static bool is_worth_sharing(const DistanceQueue *queue, uint32_t chunk)
{
    const BucketChunk *chunks = queue->buckets.chunks;
    if (!chunks[chunk].next || !ge_has_idle_threads(queue->buckets.subgraph))
        return false;
    const double enough = SHARED_FROM / mean_row(queue);
    uint32_t count = 0;
    for (; chunk && count < enough; chunk = chunks[chunk].next)
        count += chunks[chunk].count;
    return count >= enough;
}

static uint64_t cutoff_level(const DistanceQueue *queue)
{
    if (queue->cutoff == INFINITY)
        return BUCKETS_EMPTY;
    const uint64_t level = level_of(queue, queue->cutoff);
    return level > queue->buckets.floor ? level : queue->buckets.floor;
}

uint64_t distance_queue_lowest(const DistanceQueue *queue, uint64_t from)
{
    const uint64_t queued = buckets_lowest(&queue->buckets, from);
    const uint64_t deferred = cutoff_level(queue);
    return queued < deferred ? queued : deferred;
}

static Relaxation lift_cutoff(DistanceQueue *queue)
{
    GeSubgraph *subgraph = queue->buckets.subgraph;
    Expander expander = {queue, .subgraph = subgraph};
    if (ge_has_idle_threads(subgraph))
        expander.done =
            share_step((SharedStep){.queue = queue}, &(GeLoop){.end = subgraph->vertex_count});
    else
        relax_pull(&expander, 0, subgraph->vertex_count);
    queue->cutoff = INFINITY;
    return expander.done;
}

Relaxation distance_queue_expand(DistanceQueue *queue, uint64_t level)
{
    if (level >= cutoff_level(queue))
        return lift_cutoff(queue);
    uint32_t chunk = buckets_detach(&queue->buckets, level);
    if (is_worth_sharing(queue, chunk))
        return expand_shared(queue, chunk);
    Expander expander = {queue, .subgraph = queue->buckets.subgraph};
    while (chunk) {
        GeVertex batch[BATCH];
        expand(&expander, batch, take_chunks(&queue->buckets, &chunk, batch, BATCH), false);
    }
    return expander.done;
}
