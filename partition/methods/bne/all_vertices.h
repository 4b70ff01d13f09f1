/* Every vertex of the graph, numbered in key order and known to every rank. */
#pragma once

#include "partition/stored_graph.h"

/* In a single process these are the held vertices themselves. Ready to be freed when zeroed. */
typedef struct {
    VertexId count;
    VertexId isolated;
    const uint32_t *degrees;
    VertexKey first_key;
    const VertexKey *keys;   /* NULL if they are consecutive from the first. */
    const VertexId *numbers; /* Of the held vertices; NULL if they are the same. */

    uint32_t *gathered_degrees;
    VertexKey *gathered_keys;
    VertexId *held_numbers;
} AllVertices;

/* Collective. Under several ranks it uses up the held keys and degrees. Free `all` in any case. */
bool all_vertices_gather(AllVertices *all, const StoredGraph *graph, Error *error) MUST_CHECK;

static inline VertexKey all_vertices_key(const AllVertices *all, VertexId vertex)
{
    return all->keys ? all->keys[vertex] : all->first_key + vertex;
}

/* Over the vertices that have an edge. */
static inline double all_vertices_mean_degree(const AllVertices *all, uint64_t edge_count)
{
    return 2 * (double)edge_count / (all->count - all->isolated);
}

/* What they take beyond the held vertices, once `numbers` is dropped. */
uint64_t all_vertices_bytes(const StoredGraph *graph);

void all_vertices_drop_numbers(AllVertices *all);
void all_vertices_free(AllVertices *all);
