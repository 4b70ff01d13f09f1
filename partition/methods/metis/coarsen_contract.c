/*
 * Turns each cluster into one vertex, and the arcs between two clusters into one. Threads merge
 * slices of the clusters in scratch space of their own, and take their places in the coarse level
 * in order.
 */
#include "partition/methods/metis/coarsen.h"
#include "partition/methods/metis/ratings.h"

#include <string.h>

enum { LOOK_AHEAD = 4, ARCS_PER_SLICE = 1 << 14, MOST_SLICES = 1 << 12 };

typedef struct {
    VertexId *neighbors;
    uint32_t *weights;
} ArcArrays;

typedef struct {
    const Level *fine;
    Level *coarse;
    const VertexId *parents;
    VertexId *member_starts;
    VertexId *members;
    VertexId *slice_starts; /* Each slice's first cluster, and one more. */
    const RatingMap *maps;  /* These two are per thread. */
    ArcArrays *scratch;
    EdgeId placed;
} ClusterMerge;

/* Also leaves each cluster's unmerged arcs in coarse->starts, one place up. */
static void list_members(const ClusterMerge *merge)
{
    const Level *fine = merge->fine;
    VertexId *starts = merge->member_starts;
    for (VertexId v = 0; v < fine->count; v++) {
        starts[(size_t)merge->parents[v] + 2]++;
        merge->coarse->starts[merge->parents[v] + 1] += level_degree(fine, v);
    }
    for (size_t c = 0; c < merge->coarse->count; c++)
        starts[c + 2] += starts[c + 1];
    for (VertexId v = 0; v < fine->count; v++)
        merge->members[starts[merge->parents[v] + 1]++] = v;
}

/* A slice ends with the cluster that brings it to `arcs_each`. Returns how many there are. */
static size_t cut_slices(const ClusterMerge *merge, EdgeId arcs_each)
{
    const Level *coarse = merge->coarse;
    size_t count = 0;
    for (VertexId c = 0; c < coarse->count;) {
        for (EdgeId arcs = 0; arcs < arcs_each && c < coarse->count;)
            arcs += coarse->starts[++c];
        merge->slice_starts[++count] = c;
    }
    return count;
}

/* Writes a cluster's arcs from `next` on, and returns where they end. */
static EdgeId merge_cluster(const ClusterMerge *merge, RatingMap map, VertexId c, ArcArrays out,
                            EdgeId next)
{
    const Level *fine = merge->fine;
    const VertexId *members = merge->members;
    const VertexId *parents = merge->parents;
    Load *loads = level_loads(merge->coarse, c);
    uint32_t seen = 0;
    map.sums[c] = 1; /* As if seen already, which leaves the inner arcs unlisted. */
    for (size_t i = merge->member_starts[c]; i < merge->member_starts[c + 1]; i++) {
        __builtin_prefetch(&fine->starts[members[i + 2 * (size_t)LOOK_AHEAD]]);
        __builtin_prefetch(&fine->neighbors[fine->starts[members[i + LOOK_AHEAD]]]);
        const VertexId v = members[i];
        for (EdgeId arc = fine->starts[v], end = fine->starts[v + 1]; arc < end; arc++)
            seen =
                rating_map_add(map, seen, parents[fine->neighbors[arc]], level_weight(fine, arc));
        loads_add(loads, level_loads(fine, v), fine->kinds);
    }
    map.sums[c] = 0;
    for (uint32_t i = 0; i < seen; i++) {
        const VertexId neighbor = map.seen[i];
        out.neighbors[next + i] = neighbor;
        out.weights[next + i] = map.sums[neighbor];
        map.sums[neighbor] = 0;
    }
    return merge->coarse->starts[c + 1] = next + seen;
}

static void merge_slice(void *argument, size_t slice, size_t next_slice)
{
    ClusterMerge *merge = argument;
    const Level *coarse = merge->coarse;
    const VertexId first = merge->slice_starts[slice], end = merge->slice_starts[next_slice];
    const ArcArrays scratch = merge->scratch[parallel_thread()];
    const RatingMap map = merge->maps[parallel_thread()];
    EdgeId arcs = 0;
    for (VertexId c = first; c < end; c++)
        arcs = merge_cluster(merge, map, c, scratch, arcs);
    parallel_ordered_begin();
    const EdgeId start = merge->placed;
    merge->placed += arcs;
    parallel_ordered_end();
    memcpy(coarse->neighbors + start, scratch.neighbors, arcs * sizeof(VertexId));
    memcpy(coarse->weights + start, scratch.weights, arcs * sizeof(uint32_t));
    for (VertexId c = first; c < end; c++)
        coarse->starts[c + 1] += start;
}

static uint32_t *shrink(uint32_t *array, EdgeId count)
{
    uint32_t *shrunk = memory_resize(array, count, sizeof *array);
    return shrunk ? shrunk : array;
}

bool metis_contract(const Level *fine, const VertexId *parents, VertexId count, Level *coarse)
{
    Arena arena = {0};
    const uint32_t threads = level_threads(fine);
    const EdgeId arcs = level_arcs(fine);
    const EdgeId arcs_each = MAX(ARCS_PER_SLICE, arcs / MOST_SLICES);
    ClusterMerge merge = {
        .fine = fine,
        .coarse = coarse,
        .parents = parents,
        .member_starts = ARENA_NEW(&arena, VertexId, (size_t)count + 2),
        .members = ARENA_NEW(&arena, VertexId, fine->count + 2 * (size_t)LOOK_AHEAD),
        .slice_starts = ARENA_NEW(&arena, VertexId, arcs / arcs_each + 2),
        .maps = rating_maps_create(&arena, threads, count),
        .scratch = ARENA_NEW(&arena, ArcArrays, threads),
    };
    const EdgeId most_merged = MIN(arcs_each + count, arcs);
    for (uint32_t i = 0; merge.scratch && i < threads; i++)
        merge.scratch[i] = (ArcArrays){ARENA_NEW(&arena, VertexId, most_merged),
                                       ARENA_NEW(&arena, uint32_t, most_merged)};
    const bool ok = level_allocate(coarse, count, arcs, fine->kinds, true) && !arena.failed;
    if (ok) {
        loads_add(coarse->total, fine->total, fine->kinds);
        list_members(&merge);
        const Loop loop = {cut_slices(&merge, arcs_each), .threads = threads, .ordered = true};
        parallel_run(loop, merge_slice, &merge);
        coarse->neighbors = shrink(coarse->neighbors, merge.placed);
        coarse->weights = shrink(coarse->weights, merge.placed);
    }
    arena_free(&arena);
    return ok;
}
