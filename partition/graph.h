/* The graph as partitioners see it: vertices numbered in id order, and no duplicate edges. */
#pragma once

#include "common/texts.h"

/* In an undirected graph, source <= target. Self-loops occur. */
typedef struct {
    VertexId source;
    VertexId target;
} Edge;

typedef struct {
    bool directed;
    VertexId vertex_count; /* Isolated vertices included. */
    EdgeId edge_count;

    const VertexKey *keys;   /* Ascending. */
    const uint32_t *degrees; /* The edges at a vertex, either way; a self-loop counts once. */
    const uint32_t *labels;  /* UINT32_MAX for none; NULL if the graph has no labels. */
    const Texts *names;      /* NULL unless ids are strings. */

    /* For whole-graph methods only. Sorted by source, then target. */
    const Edge *edges;
    const double *weights; /* NULL unless the graph has weights and --use-weights asks for them. */

    const double *vertex_weights; /* `vertex_weight_count` per vertex, none negative; or NULL. */
    uint32_t vertex_weight_count;
} Graph;
