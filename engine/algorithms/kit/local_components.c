/*
 * Union-find with Afforest's sampling (Sutton, Ben-Nun and Barak, IPDPS 2018). Two edges per
 * replica are enough to form most of a giant component; its members can then be skipped, because an
 * edge that leaves it is seen from its other end.
 *
 * A parent is always a lower number than its child, so one ascending pass flattens the forest.
 */
#include "engine/algorithms/kit/local_components.h"

enum { SAMPLES = 64 };

/* Rem's algorithm: climbs from both ends at once, splicing the paths together as it goes. */
static inline void join(GeVertex *parents, GeVertex u, GeVertex v)
{
    while (parents[u] != parents[v]) {
        const bool swap = parents[u] < parents[v];
        const GeVertex high = swap ? v : u;
        v = swap ? u : v;
        u = parents[high];
        parents[high] = parents[v];
    }
}

static inline GeVertex first_neighbour(const GeEdges *edges, GeVertex v)
{
    return ge_local_degree(edges, v) ? edges->vertices[edges->offsets[v]] : v;
}

static void link_samples(const GeSubgraph *subgraph, GeVertex *parents)
{
    const GeEdges out = subgraph->out;
    const GeEdges in = subgraph->in;
    const GeVertex count = subgraph->vertex_count;
    const bool directed = subgraph->graph->directed;
    for (GeVertex v = 0; v < count; v++) {
        const GeVertex child = first_neighbour(&out, v);
        const GeVertex parent = directed ? first_neighbour(&in, v) : child;
        const GeVertex lowest = child < parent ? child : parent;
        parents[v] = v;
        parents[v] = parents[lowest < v ? lowest : v];
    }
    for (GeVertex v = 0; v < count; v++) {
        if (ge_local_degree(&out, v) > 1)
            join(parents, v, out.vertices[out.offsets[v] + 1]);
    }
    for (GeVertex v = 0; v < count; v++)
        parents[v] = parents[parents[v]];
}

/* The root that the most edges lead to, by a sample. */
static GeVertex commonest_root(const GeSubgraph *subgraph, const GeVertex *parents)
{
    const uint64_t arcs = subgraph->out.offsets[subgraph->vertex_count];
    if (arcs == 0)
        return GE_NONE;
    GeVertex roots[SAMPLES];
    GeVertex best = GE_NONE;
    uint32_t best_count = 0;
    for (uint32_t i = 0; i < SAMPLES; i++) {
        roots[i] = parents[subgraph->out.vertices[arcs * i / SAMPLES]];
        uint32_t count = 0;
        for (uint32_t j = 0; j <= i; j++)
            count += roots[j] == roots[i];
        best = count > best_count ? roots[i] : best;
        best_count = count > best_count ? count : best_count;
    }
    return best;
}

static inline uint32_t join_row(GeVertex *parents, const GeEdges *edges, GeVertex v)
{
    const GeEdge end = edges->offsets[v + 1];
    for (GeEdge e = edges->offsets[v]; e < end; e++)
        join(parents, v, edges->vertices[e]);
    return ge_local_degree(edges, v);
}

uint32_t local_components(GeSubgraph *subgraph, uint32_t *components)
{
    GeVertex *parents = components;
    const GeEdges out = subgraph->out;
    const GeEdges in = subgraph->in;
    const GeVertex count = subgraph->vertex_count;
    const bool directed = subgraph->graph->directed;
    link_samples(subgraph, parents);

    const GeVertex giant = commonest_root(subgraph, parents);
    uint64_t arcs = 0;
    for (GeVertex v = 0; v < count; v++) {
        if (parents[v] != giant)
            arcs += join_row(parents, &out, v) + (directed ? join_row(parents, &in, v) : 0);
    }
    ge_count_work(subgraph, count, arcs + count);

    uint32_t found = 0;
    for (GeVertex v = 0; v < count; v++)
        components[v] = parents[v] == v ? found++ : components[parents[v]];
    return found;
}
