/*
 * These loops are bound by cache misses, so they work in batches: first only loads and prefetches,
 * which can overlap, and then selection by arithmetic in place of a test.
 */
#include "engine/algorithms/kit/relaxation.h"

#include <math.h>
#include <string.h>
#ifdef __SSE2__
#include <emmintrin.h>
#endif

enum { OFFERS = 512, SHORT_ROW = 4, ROWS_AHEAD = 12, PULLS_AHEAD = 4, POSTED_AHEAD = 32 };

/* Under a cutoff, weights are tested in groups of consecutive arcs, so many groups at a time. */
enum { GROUP = GE_EDGE_PADDING, GROUPS = 256 };

typedef struct {
    GeVertex vertices[OFFERS + 64];
    double distances[OFFERS + 64];
} Offers;

typedef struct {
    GeEdge first_arcs[GROUPS];
    double distances[GROUPS];  /* Of their rows. */
    uint8_t light[GROUPS + 8]; /* A bit for each arc that may end below the cutoff. */
} ArcGroups;

/* The shard's owner may be writing it. */
GE_INLINE double read_distance(const double *distance)
{
    double value;
    __atomic_load(distance, &value, __ATOMIC_RELAXED);
    return value;
}

GE_INLINE double weight_of(const GeEdges *edges, size_t e, bool narrow)
{
    return narrow ? edges->float_weights[e] : ge_weight(edges, (GeEdge)e);
}

GE_INLINE void take_offer(GeSubgraph *subgraph, const DistanceQueue *queue, Offer offer)
{
    double *distance = (double *)queue->distances.values + offer.vertex;
    if (offer.distance < *distance && offer.distance <= queue->bound) {
        __atomic_store(distance, &offer.distance, __ATOMIC_RELAXED);
        enqueue(subgraph, queue, offer.vertex, offer.distance, QUEUED | UNSENT);
    }
}

GE_CLONED void relax_posted(GeSubgraph *subgraph, const DistanceQueue *queue, const Offer *offers,
                            size_t count)
{
    const DistanceQueue own = *queue;
    for (size_t i = 0; i < count + POSTED_AHEAD; i++) {
        if (i < count) {
            prefetch_to_write((double *)own.distances.values + offers[i].vertex);
            prefetch_to_write(own.flags + offers[i].vertex);
        }
        if (i >= POSTED_AHEAD)
            take_offer(subgraph, &own, offers[i - POSTED_AHEAD]);
    }
}

/* Posts the chosen offers to their shards, and takes those for the expander's own at once. */
static void post_offers(Expander *expander, const Offers *offers, const uint16_t *chosen,
                        size_t count)
{
    const DistanceQueue queue = *expander->queue;
    Vector *outboxes = expander->shard->outboxes;
    for (size_t i = 0; i < count; i++) {
        const Offer offer = {offers->vertices[chosen[i]], offers->distances[chosen[i]]};
        Vector *outbox = &outboxes[shard_of(&queue, offer.vertex)];
        Offer *room = vector_reserve(expander->subgraph, outbox, 1, sizeof *room);
        if (!room)
            return;
        *room = offer;
        outbox->count++;
    }
    Vector *own = &outboxes[expander->shard - queue.shards];
    relax_posted(expander->subgraph, &queue, own->items, own->count);
    own->count = 0;
}

GE_CLONED static void take_offers(Expander *expander, const Offers *offers, size_t count)
{
    const DistanceQueue queue = *expander->queue;
    const double *distances = queue.distances.values;
    bool better[OFFERS + 64];
    for (size_t i = 0; i < count; i++)
        better[i] = offers->distances[i] < read_distance(&distances[offers->vertices[i]]);
    uint16_t chosen[OFFERS + 64];
    size_t chosen_count = 0;
    for (size_t i = 0; i < count; i++) {
        chosen[chosen_count] = (uint16_t)i;
        chosen_count += better[i];
    }
    if (expander->shard) {
        post_offers(expander, offers, chosen, chosen_count);
        return;
    }
    const bool soon = has_short_rows(expander->subgraph, &queue.edges);
    for (size_t i = 0; i < chosen_count; i++) {
        __builtin_prefetch(&queue.flags[offers->vertices[chosen[i]]], 1);
        if (soon)
            __builtin_prefetch(&queue.edges.offsets[offers->vertices[chosen[i]]]);
    }
    for (size_t i = 0; i < chosen_count; i++)
        take_offer(expander->subgraph, &queue,
                   (Offer){offers->vertices[chosen[i]], offers->distances[chosen[i]]});
}

GE_INLINE void prefetch_arc(const GeEdges *edges, size_t e, bool narrow)
{
    __builtin_prefetch(&edges->vertices[e]);
    if (narrow)
        __builtin_prefetch(&edges->float_weights[e]);
}

GE_INLINE void prefetch_surroundings(const GeEdges *edges, const double *distances, GeVertex v,
                                     bool narrow)
{
    prefetch_beside(&distances[v]);
    prefetch_beside(&edges->offsets[v]);
    prefetch_beside(&edges->vertices[edges->offsets[v]]);
    if (narrow)
        prefetch_beside(&edges->float_weights[edges->offsets[v]]);
}

GE_INLINE void prefetch_whole_row(const GeEdges *edges, const double *distances, GeVertex v,
                                  bool narrow)
{
    __builtin_prefetch(&distances[v]);
    prefetch_arc(edges, edges->offsets[v], narrow);
    prefetch_arc(edges, edges->offsets[v + 1], narrow);
    prefetch_row(edges, v, narrow);
}

/* Lists the rows end to end, as offers, so that no later loop depends on their lengths. */
GE_INLINE void push_all(Expander *expander, const GeVertex *batch, size_t count, bool narrow)
{
    const GeEdges out = expander->queue->edges;
    const double *distances = expander->queue->distances.values;
    const bool short_rows = has_short_rows(expander->subgraph, &out);
    Offers offers;
    size_t offered = 0;
    for (size_t i = 0; i < count; i++)
        expander->done.arcs += ge_local_degree(&out, batch[i]);
    for (size_t i = 0; i < count && (short_rows || i < ROWS_AHEAD); i++)
        prefetch_whole_row(&out, distances, batch[i], narrow);
    for (size_t i = 0; i < count; i++) {
        if (short_rows)
            prefetch_surroundings(&out, distances, batch[i], narrow);
        else if (i + ROWS_AHEAD < count)
            prefetch_whole_row(&out, distances, batch[i + ROWS_AHEAD], narrow);
        const double own = distances[batch[i]];
        size_t e = out.offsets[batch[i]];
        const size_t end = out.offsets[batch[i] + 1];
        do {
            memcpy(offers.vertices + offered, out.vertices + e, SHORT_ROW * sizeof(GeVertex));
            for (size_t k = 0; k < SHORT_ROW; k++)
                offers.distances[offered + k] = own + weight_of(&out, e + k, narrow);
            offered += end - e < SHORT_ROW ? end - e : SHORT_ROW;
            if (offered >= OFFERS) {
                take_offers(expander, &offers, offered);
                offered = 0;
            }
        } while ((e += SHORT_ROW) < end);
    }
    take_offers(expander, &offers, offered);
}

/* A bit for each arc of the group at `e` whose weight is at most `limit`. */
GE_INLINE uint32_t light_arcs(const GeEdges *edges, size_t e, double limit, bool narrow)
{
#ifdef __SSE2__
    /* Rounding to the nearest float keeps the limit at or above every float that it was. */
    if (narrow) {
        const __m128 limits = _mm_set1_ps((float)limit);
        const int low =
            _mm_movemask_ps(_mm_cmple_ps(_mm_loadu_ps(edges->float_weights + e), limits));
        const int high =
            _mm_movemask_ps(_mm_cmple_ps(_mm_loadu_ps(edges->float_weights + e + 4), limits));
        return (uint32_t)(low | high << 4);
    }
#endif
    uint32_t bits = 0;
    for (size_t k = 0; k < GROUP; k++)
        bits |= (uint32_t)(weight_of(edges, e + k, narrow) <= limit) << k;
    return bits;
}

GE_INLINE void offer_light_arcs(Expander *expander, ArcGroups *groups, size_t count, bool narrow)
{
    const GeEdges out = expander->queue->edges;
    const double *distances = expander->queue->distances.values;
    Offers offers;
    size_t offered = 0;
    memset(groups->light + count, 0, sizeof(uint64_t));
    for (size_t first = 0; first < count; first += sizeof(uint64_t)) {
        uint64_t bits;
        memcpy(&bits, groups->light + first, sizeof bits);
        for (; bits; bits &= bits - 1, offered++) {
            const size_t bit = (size_t)__builtin_ctzll(bits);
            const size_t e = groups->first_arcs[first + bit / GROUP] + bit % GROUP;
            offers.vertices[offered] = out.vertices[e];
            offers.distances[offered] =
                groups->distances[first + bit / GROUP] + weight_of(&out, e, narrow);
            __builtin_prefetch(&distances[out.vertices[e]]);
        }
        if (offered >= OFFERS) {
            take_offers(expander, &offers, offered);
            offered = 0;
        }
    }
    take_offers(expander, &offers, offered);
}

/* An arc that ends below the cutoff weighs at most the difference, however that is rounded. */
GE_INLINE void test_groups(Expander *expander, ArcGroups *groups, size_t count, bool narrow)
{
    const GeEdges out = expander->queue->edges;
    const double cutoff = expander->queue->cutoff;
    for (size_t i = 0; i < count; i++) {
        const size_t e = groups->first_arcs[i];
        const uint32_t light =
            groups->light[i] & light_arcs(&out, e, cutoff - groups->distances[i], narrow);
        groups->light[i] = (uint8_t)light;
        __builtin_prefetch(out.vertices + (light ? e : 0));
    }
    offer_light_arcs(expander, groups, count, narrow);
}

/* Groups start at multiples of their size, so that none reaches a cache line outside its row. */
GE_INLINE void push_light(Expander *expander, const GeVertex *batch, size_t count, bool narrow)
{
    const GeEdges out = expander->queue->edges;
    const double *distances = expander->queue->distances.values;
    ArcGroups groups;
    size_t listed = 0;
    for (size_t i = 0; i < count; i++) {
        __builtin_prefetch(&distances[batch[i]]);
        expander->done.arcs += ge_local_degree(&out, batch[i]);
    }
    for (size_t i = 0; i < count; i++) {
        const double own = distances[batch[i]];
        const size_t first = out.offsets[batch[i]];
        const size_t end = out.offsets[batch[i] + 1];
        uint32_t from_first = UINT32_MAX << first % GROUP;
        for (size_t e = first - first % GROUP; e < end; e += GROUP, from_first = UINT32_MAX) {
            const uint32_t to_end = (1U << (end - e < GROUP ? end - e : GROUP)) - 1;
            __builtin_prefetch(narrow ? (const void *)(out.float_weights + e) : out.weights + e);
            groups.first_arcs[listed] = (GeEdge)e;
            groups.distances[listed] = own;
            groups.light[listed] = (uint8_t)(from_first & to_end);
            if (++listed == GROUPS) {
                test_groups(expander, &groups, listed, narrow);
                listed = 0;
            }
        }
    }
    test_groups(expander, &groups, listed, narrow);
}

GE_INLINE void push(Expander *expander, const GeVertex *batch, size_t count, bool narrow)
{
    if (expander->queue->cutoff < INFINITY)
        push_light(expander, batch, count, narrow);
    else
        push_all(expander, batch, count, narrow);
}

GE_CLONED void relax_push(Expander *expander, const GeVertex *replicas, size_t count)
{
    if (expander->queue->edges.float_weights)
        push(expander, replicas, count, true);
    else
        push(expander, replicas, count, false);
}

/* Whether v's arcs would lower a distance, other than one that its shard has yet to pull. */
GE_INLINE bool would_improve(const DistanceQueue *queue, Offer own, bool narrow)
{
    const GeEdges *edges = &queue->edges;
    const double *distances = queue->distances.values;
    for (size_t e = edges->offsets[own.vertex]; e < edges->offsets[own.vertex + 1]; e++) {
        const GeVertex u = edges->vertices[e];
        const double other = read_distance(&distances[u]);
        if (own.distance + weight_of(edges, e, narrow) < other &&
            (u < own.vertex || other <= queue->cutoff ||
             shard_of(queue, u) != shard_of(queue, own.vertex)))
            return true;
    }
    return false;
}

/* Most replicas that are left have nothing to pass on, and so need not be queued. */
GE_INLINE void pull_one(GeSubgraph *subgraph, const DistanceQueue *queue, GeVertex v, bool narrow)
{
    const GeEdges *in = &queue->edges;
    double *distances = queue->distances.values;
    Offer best = {v, INFINITY};
    double useful_below = 0;
    for (size_t e = in->offsets[v], end = in->offsets[v + 1]; e < end; e++) {
        const double other = read_distance(&distances[in->vertices[e]]);
        const double weight = weight_of(in, e, narrow);
        best.distance = other + weight < best.distance ? other + weight : best.distance;
        useful_below = other - weight > useful_below ? other - weight : useful_below;
    }
    if (best.distance >= distances[v])
        return;
    if (v >= subgraph->inner_count ||
        (best.distance <= useful_below && would_improve(queue, best, narrow)))
        take_offer(subgraph, queue, best);
    else
        __atomic_store(&distances[v], &best.distance, __ATOMIC_RELAXED);
}

GE_INLINE uint64_t pull(GeSubgraph *subgraph, const DistanceQueue *queue, const GeVertex *batch,
                        size_t count, bool narrow)
{
    const GeEdges *in = &queue->edges;
    const double *distances = queue->distances.values;
    uint64_t arcs = 0;
    for (size_t i = 0; i < count; i++) {
        if (i + ROWS_AHEAD < count)
            prefetch_whole_row(in, distances, batch[i + ROWS_AHEAD], narrow);
        if (i + PULLS_AHEAD < count) {
            const GeVertex *soon = in->vertices + in->offsets[batch[i + PULLS_AHEAD]];
            for (size_t k = 0; k < GE_EDGE_PADDING; k++)
                __builtin_prefetch(&distances[soon[k]]);
        }
        pull_one(subgraph, queue, batch[i], narrow);
        arcs += ge_local_degree(in, batch[i]);
    }
    return arcs;
}

GE_CLONED uint64_t relax_pull(GeSubgraph *subgraph, const DistanceQueue *queue, const Shard *shard)
{
    const DistanceQueue own = *queue;
    const double *distances = own.distances.values;
    const size_t replicas = subgraph->vertex_count;
    GeVertex batch[OFFERS + SHARD_BLOCK] = {};
    size_t count = 0;
    uint64_t arcs = 0;
    for (size_t first = 0; first < replicas; first += SHARD_BLOCK) {
        const bool owned = &own.shards[shard_of(&own, (GeVertex)first)] == shard;
        for (size_t v = first; owned && v < first + SHARD_BLOCK && v < replicas; v++) {
            batch[count] = (GeVertex)v;
            count += distances[v] > own.cutoff;
        }
        if (count >= OFFERS || first + SHARD_BLOCK >= replicas) {
            arcs += own.edges.float_weights ? pull(subgraph, &own, batch, count, true)
                                            : pull(subgraph, &own, batch, count, false);
            count = 0;
        }
    }
    return arcs;
}
