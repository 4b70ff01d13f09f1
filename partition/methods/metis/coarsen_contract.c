/*
 * Turns each cluster into one vertex, and the arcs between two clusters into one. Every slice of
 * the clusters writes where its arcs would start if none merged, so a single pass does; the gaps
 * are closed afterwards.
 */
#include "common/parallel.h"
#include "partition/methods/metis/coarsen.h"
#include "partition/methods/metis/ratings.h"

#include <string.h>

enum { LOOK_AHEAD = 4 };

typedef struct {
    VertexId first; /* Clusters, up to the next slice's first. */
    EdgeId start;
    EdgeId end;
} ClusterSlice;

typedef struct {
    const Level *fine;
    Level *coarse;
    const VertexId *parents;
    VertexId *member_starts;
    VertexId *members;
    ClusterSlice *slices;
    const RatingMap *maps; /* Per slice. */
} Contraction;

/* Also leaves each cluster's unmerged arcs in coarse->starts, one place up. */
static void list_members(const Contraction *contraction)
{
    const Level *fine = contraction->fine;
    VertexId *starts = contraction->member_starts;
    for (VertexId v = 0; v < fine->count; v++) {
        starts[(size_t)contraction->parents[v] + 2]++;
        contraction->coarse->starts[contraction->parents[v] + 1] += level_degree(fine, v);
    }
    for (size_t c = 0; c < contraction->coarse->count; c++)
        starts[c + 2] += starts[c + 1];
    for (VertexId v = 0; v < fine->count; v++)
        contraction->members[starts[contraction->parents[v] + 1]++] = v;
}

static void cut_slices(const Contraction *contraction, ClusterSlice *slices, uint32_t count)
{
    const Level *coarse = contraction->coarse;
    VertexId c = 0;
    EdgeId arcs = 0;
    for (uint32_t i = 0; i < count; i++) {
        while (arcs < level_arcs(contraction->fine) * i / count)
            arcs += coarse->starts[++c];
        slices[i] = (ClusterSlice){c, arcs, arcs};
    }
    slices[count].first = coarse->count;
}

/* Writes a cluster's arcs from `next` on, and returns where they end. */
static EdgeId merge_cluster(const Contraction *contraction, RatingMap map, VertexId c, EdgeId next)
{
    const Level *fine = contraction->fine;
    const Level *coarse = contraction->coarse;
    const VertexId *members = contraction->members;
    const VertexId *parents = contraction->parents;
    uint32_t seen = 0;
    Load load = {{0}};
    map.sums[c] = 1; /* As if seen already, which leaves the inner arcs unlisted. */
    for (size_t i = contraction->member_starts[c]; i < contraction->member_starts[c + 1]; i++) {
        __builtin_prefetch(&fine->starts[members[i + 2 * (size_t)LOOK_AHEAD]]);
        __builtin_prefetch(&fine->neighbors[fine->starts[members[i + LOOK_AHEAD]]]);
        const VertexId v = members[i];
        for (EdgeId arc = fine->starts[v], end = fine->starts[v + 1]; arc < end; arc++)
            seen =
                rating_map_add(map, seen, parents[fine->neighbors[arc]], level_weight(fine, arc));
        load = load_plus(load, fine->loads[v]);
    }
    map.sums[c] = 0;
    for (uint32_t i = 0; i < seen; i++) {
        const VertexId neighbor = map.seen[i];
        coarse->neighbors[next + i] = neighbor;
        coarse->weights[next + i] = map.sums[neighbor];
        map.sums[neighbor] = 0;
    }
    coarse->loads[c] = load;
    return coarse->starts[c + 1] = next + seen;
}

static void merge_slice(void *argument, size_t slice, size_t next_slice)
{
    const Contraction *contraction = argument;
    ClusterSlice *slices = contraction->slices;
    EdgeId next = slices[slice].start;
    for (VertexId c = slices[slice].first; c < slices[next_slice].first; c++)
        next = merge_cluster(contraction, contraction->maps[slice], c, next);
    slices[slice].end = next;
}

static uint32_t *shrink(uint32_t *array, EdgeId count)
{
    uint32_t *shrunk = memory_resize(array, count, sizeof *array);
    return shrunk ? shrunk : array;
}

static void close_gaps(Level *coarse, const ClusterSlice *slices, uint32_t count)
{
    EdgeId kept = slices[0].end;
    for (uint32_t i = 1; i < count; i++) {
        const EdgeId arcs = slices[i].end - slices[i].start;
        memmove(coarse->neighbors + kept, coarse->neighbors + slices[i].start,
                arcs * sizeof(VertexId));
        memmove(coarse->weights + kept, coarse->weights + slices[i].start, arcs * sizeof(uint32_t));
        for (VertexId c = slices[i].first; c < slices[i + 1].first; c++)
            coarse->starts[c + 1] -= slices[i].start - kept;
        kept += arcs;
    }
    if (count > 1) {
        coarse->neighbors = shrink(coarse->neighbors, kept);
        coarse->weights = shrink(coarse->weights, kept);
    }
}

bool metis_contract(const Level *fine, const VertexId *parents, VertexId count, Level *coarse)
{
    Arena arena = {0};
    const uint32_t threads = level_threads(fine);
    Contraction contraction = {
        .fine = fine,
        .coarse = coarse,
        .parents = parents,
        .member_starts = ARENA_NEW(&arena, VertexId, (size_t)count + 2),
        .members = ARENA_NEW(&arena, VertexId, fine->count + 2 * (size_t)LOOK_AHEAD),
        .slices = ARENA_NEW(&arena, ClusterSlice, threads + 1),
        .maps = rating_maps_create(&arena, threads, count),
    };
    const bool ok = level_allocate(coarse, count, level_arcs(fine), true) && !arena.failed;
    if (ok) {
        coarse->total = fine->total;
        list_members(&contraction);
        cut_slices(&contraction, contraction.slices, threads);
        parallel_for(threads, 1, merge_slice, &contraction);
        close_gaps(coarse, contraction.slices, threads);
    }
    arena_free(&arena);
    return ok;
}
