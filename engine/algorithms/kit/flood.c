#include "engine/algorithms/kit/flood.h"

#include <stdlib.h>

typedef struct {
    uint64_t value;
    GeVertex vertex;
} Seed;

/* Gives v's value to all that it reaches here and that have a larger one. */
static void flood_from(GeSubgraph *subgraph, Flood flood, GeVertex v)
{
    const GeField *field = flood.field;
    const GeEdges *edges = flood.edges;
    GeVertex *queue = flood.queue;
    uint64_t *values = field->values;
    const uint64_t value = values[v];
    uint64_t arcs = 0;
    uint32_t count = 0;
    queue[count++] = v;
    for (uint32_t i = 0; i < count; i++) {
        const GeEdge end = edges->offsets[queue[i] + 1];
        for (GeEdge e = edges->offsets[queue[i]]; e < end; e++, arcs++) {
            const GeVertex w = edges->vertices[e];
            if (values[w] > value) {
                values[w] = value;
                ge_mark(field, w);
                queue[count++] = w;
            }
        }
    }
    ge_count_work(subgraph, count, arcs);
}

static int compare_seeds(const void *a, const void *b)
{
    const Seed *x = a;
    const Seed *y = b;
    if (x->value != y->value)
        return x->value < y->value ? -1 : 1;
    return (x->vertex > y->vertex) - (x->vertex < y->vertex);
}

/* Smallest first, so that no replica changes twice. */
void flood_spread(GeSubgraph *subgraph, Flood flood, GeVertices sources)
{
    const uint64_t *values = flood.field->values;
    Seed *seeds = ge_scratch(subgraph, sources.count, sizeof *seeds);
    if (!seeds)
        return;
    size_t count = 0;
    for (uint32_t i = 0; i < sources.count; i++) {
        const GeVertex v = sources.vertices[i];
        seeds[count] = (Seed){values[v], v};
        count += ge_local_degree(flood.edges, v) > 0 && values[v] != FLOOD_NOTHING;
    }
    if (!flood.uniform)
        qsort(seeds, count, sizeof *seeds, compare_seeds);
    for (size_t i = 0; i < count; i++) {
        if (values[seeds[i].vertex] == seeds[i].value)
            flood_from(subgraph, flood, seeds[i].vertex);
    }
}
