/*
 * These loops are bound by cache misses, so they work in batches: first only loads and prefetches,
 * which can overlap, and then selection by arithmetic in place of a test.
 *
 * Where threads are idle they share a large level. Each lowers distances atomically and lists what
 * it has improved, and the lists go into the buckets afterwards. A thread sets QUEUED after it has
 * lowered a distance, and clears it before it reads one, so no improvement goes unexpanded.
 */
#include "engine/algorithms/kit/distance_queue.h"

#include "engine/algorithms/kit/atomic.h"

#include <string.h>

enum {
    QUEUED = 1,   /* It has improved since it was last expanded. */
    UNSENT = 2,   /* And by an edge of this subgraph. */
    EXPANDED = 4, /* At least once. */
};

enum { BATCH = 128, OFFERS = 512, SHORT_ROW = 4 };

/* Arcs, by the mean row: the least in a level that threads share, and those in one range. */
enum { SHARED_FROM = 8192, ARC_GRAIN = 1024 };

/* An offer is a distance by way of one arc. */
typedef struct {
    GeVertex vertices[OFFERS + SHORT_ROW];
    double distances[OFFERS + SHORT_ROW];
} Offers;

/* One thread's part in expanding a level. */
typedef struct {
    DistanceQueue *queue;
    GeSubgraph *subgraph;
    Vector improved; /* If the level is shared. */
    Relaxation done;
} Expander;

typedef struct {
    DistanceQueue *queue;
    GeVertex *vertices;
    Relaxation done;
} SharedLevel;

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

GE_INLINE double read_distance(const double *distance, bool shared)
{
    double value;
    if (!shared)
        return *distance;
    __atomic_load(distance, &value, __ATOMIC_RELAXED);
    return value;
}

static inline bool lower_shared(double *distance, double offer)
{
    for (double seen = read_distance(distance, true); offer < seen;) {
        if (__atomic_compare_exchange(distance, &seen, &offer, false, __ATOMIC_RELAXED,
                                      __ATOMIC_RELAXED))
            return true;
    }
    return false;
}

GE_INLINE void take_offers(Expander *expander, const Offers *offers, size_t count, bool shared)
{
    DistanceQueue *queue = expander->queue;
    double *distances = queue->distances.values;
    bool better[OFFERS + SHORT_ROW];
    for (size_t i = 0; i < count; i++)
        better[i] = offers->distances[i] < read_distance(&distances[offers->vertices[i]], shared);
    uint16_t chosen[OFFERS + SHORT_ROW];
    size_t chosen_count = 0;
    for (size_t i = 0; i < count; i++) {
        chosen[chosen_count] = (uint16_t)i;
        chosen_count += better[i];
    }
    for (size_t i = 0; i < chosen_count; i++)
        __builtin_prefetch(&queue->flags[offers->vertices[chosen[i]]], 1);
    Vector *improved = &expander->improved;
    if (shared && !vector_reserve(expander->subgraph, improved, chosen_count, sizeof(FarEntry)))
        return;
    for (size_t i = 0; i < chosen_count; i++) {
        const GeVertex v = offers->vertices[chosen[i]];
        const double offer = offers->distances[chosen[i]];
        if (offer > queue->bound)
            continue;
        if (shared && lower_shared(&distances[v], offer)) {
            __atomic_fetch_or(&queue->flags[v], QUEUED | UNSENT, __ATOMIC_RELEASE);
            ((FarEntry *)improved->items)[improved->count++] =
                (FarEntry){level_of(queue, offer), v};
        } else if (!shared && offer < distances[v]) {
            distances[v] = offer;
            enqueue(queue, v, offer, QUEUED | UNSENT);
        }
    }
}

/* Copies the rows end to end, as offers, so that no later loop depends on their lengths. */
GE_INLINE uint64_t relax(Expander *expander, const GeVertex *batch, size_t count, bool narrow,
                         bool shared)
{
    const DistanceQueue *queue = expander->queue;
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
        const double own = read_distance(&distances[batch[i]], shared);
        size_t e = out.offsets[batch[i]];
        const size_t end = out.offsets[batch[i] + 1];
        do {
            memcpy(offers.vertices + offered, out.vertices + e, SHORT_ROW * sizeof(GeVertex));
            for (size_t k = 0; k < SHORT_ROW; k++)
                offers.distances[offered + k] =
                    own + (narrow ? out.float_weights[e + k] : ge_weight(&out, (GeEdge)(e + k)));
            offered += end - e < SHORT_ROW ? end - e : SHORT_ROW;
            if (offered >= OFFERS) {
                take_offers(expander, &offers, offered, shared);
                offered = 0;
            }
        } while ((e += SHORT_ROW) < end);
    }
    take_offers(expander, &offers, offered, shared);
    return arcs;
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
        const uint8_t own =
            shared ? __atomic_exchange_n(&flags[v], EXPANDED, __ATOMIC_ACQUIRE) : flags[v];
        if (!shared)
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
    done->arcs += queue->edges.float_weights ? relax(expander, batch, queued, true, shared)
                                             : relax(expander, batch, queued, false, shared);
}

static void expand_range(GeSubgraph *subgraph, const GeRange *range, void *context)
{
    SharedLevel *level = context;
    Vector *improved = &level->queue->improved[range->thread];
    Expander expander = {level->queue, subgraph, .improved = *improved};
    expand(&expander, level->vertices + range->first, range->end - range->first, true);
    *improved = expander.improved;
    ADD_SHARED(&level->done.expanded, expander.done.expanded);
    ADD_SHARED(&level->done.repeated, expander.done.repeated);
    ADD_SHARED(&level->done.arcs, expander.done.arcs);
    if (expander.done.any_sent)
        STORE_SHARED(&level->done.any_sent, true);
}

/* Moves replicas from the chunks that start at `*chunk` to a list, while there is surely room. */
static inline size_t take_chunks(BucketQueue *buckets, uint32_t *chunk, GeVertex *list, size_t room)
{
    size_t count = 0;
    for (; *chunk && count + CHUNK_VERTICES <= room; *chunk = buckets_release(buckets, *chunk)) {
        const BucketChunk *taken = &buckets->chunks[*chunk];
        __builtin_prefetch(&buckets->chunks[taken->next]);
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
    const uint32_t threads = ge_max_threads(subgraph);
    const size_t room = (size_t)buckets->chunk_count * CHUNK_VERTICES;
    SharedLevel level = {queue, .vertices = ge_scratch(subgraph, room, sizeof(GeVertex))};
    if (!queue->improved)
        queue->improved = ge_alloc(subgraph, threads, sizeof *queue->improved);
    if (!level.vertices || !queue->improved)
        return level.done;
    const size_t count = take_chunks(buckets, &chunk, level.vertices, room);
    /* Large ranges make fuller batches, but each thread should have several. */
    const size_t grain = (size_t)(ARC_GRAIN / mean_row(queue)) + 1 + count / 16 / threads;
    ge_for(subgraph, &(GeLoop){.end = count, .grain = grain < BATCH ? grain : BATCH}, expand_range,
           &level);
    for (Vector *list = queue->improved; list < queue->improved + threads; list++) {
        const FarEntry *entries = list->items;
        for (size_t i = 0, end = list->count; i < end; i++)
            buckets_push(buckets, entries[i].level, entries[i].vertex);
        list->count = 0;
    }
    return level.done;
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

Relaxation distance_queue_expand(DistanceQueue *queue, uint64_t level)
{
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
