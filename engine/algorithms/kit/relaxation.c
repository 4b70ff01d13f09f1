/*
 * These loops are bound by cache misses, so they work in batches: first only loads and prefetches,
 * which can overlap, and then selection by arithmetic in place of a test.
 */
#include "engine/algorithms/kit/relaxation.h"

#include "engine/algorithms/kit/prefetch.h"

#include <math.h>
#include <string.h>

enum { OFFERS = 512, SHORT_ROW = 4, ROWS_AHEAD = 8, PULLS_AHEAD = 16 };

/* An offer is a distance by way of one arc. */
typedef struct {
    GeVertex vertices[OFFERS + SHORT_ROW];
    double distances[OFFERS + SHORT_ROW];
} Offers;

GE_INLINE double read_distance(const double *distance, bool shared)
{
    double value;
    if (!shared)
        return *distance;
    __atomic_load(distance, &value, __ATOMIC_RELAXED);
    return value;
}

GE_INLINE double weight_of(const GeEdges *edges, size_t e, bool narrow)
{
    return narrow ? edges->float_weights[e] : ge_weight(edges, (GeEdge)e);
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

/* Keeps the offers that are under the cutoff, and returns their number. */
GE_INLINE size_t cut_offers(Offers *offers, size_t count, double cutoff)
{
    if (cutoff == INFINITY)
        return count;
    size_t kept = 0;
    for (size_t first = 0; first < count; first += 64) {
        const size_t length = count - first < 64 ? count - first : 64;
        uint64_t bits = 0;
        for (size_t i = 0; i < length; i++)
            bits |= (uint64_t)(offers->distances[first + i] < cutoff) << i;
        for (; bits; bits &= bits - 1, kept++) {
            const size_t i = first + (size_t)__builtin_ctzll(bits);
            offers->vertices[kept] = offers->vertices[i];
            offers->distances[kept] = offers->distances[i];
        }
    }
    return kept;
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

/* Lists the rows end to end, as offers, so that no later loop depends on their lengths. */
GE_INLINE void push(Expander *expander, const GeVertex *batch, size_t count, bool narrow,
                    bool shared)
{
    const DistanceQueue *queue = expander->queue;
    const GeEdges out = queue->edges;
    const double *distances = queue->distances.values;
    const double cutoff = queue->cutoff;
    uint64_t arcs = 0;
    for (size_t i = 0; i < count; i++) {
        prefetch_arc(&out, out.offsets[batch[i]], narrow);
        prefetch_arc(&out, out.offsets[batch[i] + 1], narrow);
        __builtin_prefetch(&distances[batch[i]]);
        arcs += ge_local_degree(&out, batch[i]);
    }
    const bool short_rows = has_short_rows(expander->subgraph, &out);
    Offers offers;
    size_t offered = 0;
    for (size_t i = 0; i < count; i++) {
        if (short_rows)
            prefetch_surroundings(&out, distances, batch[i], narrow);
        else if (i + ROWS_AHEAD < count)
            prefetch_row(&out, batch[i + ROWS_AHEAD], narrow);
        const double own = read_distance(&distances[batch[i]], shared);
        size_t e = out.offsets[batch[i]];
        const size_t end = out.offsets[batch[i] + 1];
        do {
            memcpy(offers.vertices + offered, out.vertices + e, SHORT_ROW * sizeof(GeVertex));
            for (size_t k = 0; k < SHORT_ROW; k++)
                offers.distances[offered + k] = own + weight_of(&out, e + k, narrow);
            offered += end - e < SHORT_ROW ? end - e : SHORT_ROW;
            if (offered >= OFFERS) {
                take_offers(expander, &offers, cut_offers(&offers, offered, cutoff), shared);
                offered = 0;
            }
        } while ((e += SHORT_ROW) < end);
    }
    take_offers(expander, &offers, cut_offers(&offers, offered, cutoff), shared);
    expander->done.arcs += arcs;
}

GE_CLONED void relax_push(Expander *expander, const GeVertex *replicas, size_t count)
{
    if (!expander->queue->edges.float_weights)
        push(expander, replicas, count, false, expander->shared);
    else if (expander->shared)
        push(expander, replicas, count, true, true);
    else
        push(expander, replicas, count, true, false);
}

GE_INLINE double best_offer(const GeEdges *in, const double *distances, GeVertex v, bool narrow)
{
    double best = INFINITY;
    for (size_t e = in->offsets[v], end = in->offsets[v + 1]; e < end; e++) {
        const double offer =
            read_distance(&distances[in->vertices[e]], true) + weight_of(in, e, narrow);
        best = offer < best ? offer : best;
    }
    return best;
}

GE_INLINE void pull(Expander *expander, GeVertex first, GeVertex end, bool narrow)
{
    const DistanceQueue *queue = expander->queue;
    const GeEdges in = queue->edges;
    const double *distances = queue->distances.values;
    const double cutoff = queue->cutoff;
    Offers offers = {0};
    for (GeVertex v = first; v < end;) {
        size_t count = 0;
        for (; v < end && count < OFFERS; v++) {
            offers.vertices[count] = v;
            count += read_distance(&distances[v], true) > cutoff;
        }
        for (size_t i = 0; i < count; i++) {
            if (i + PULLS_AHEAD < count)
                prefetch_arc(&in, in.offsets[offers.vertices[i + PULLS_AHEAD]], narrow);
            offers.distances[i] = best_offer(&in, distances, offers.vertices[i], narrow);
            expander->done.arcs += ge_local_degree(&in, offers.vertices[i]);
        }
        take_offers(expander, &offers, count, expander->shared);
    }
}

GE_CLONED void relax_pull(Expander *expander, GeVertex first, GeVertex end)
{
    if (expander->queue->edges.float_weights)
        pull(expander, first, end, true);
    else
        pull(expander, first, end, false);
}
