/* The graph between clusters, thinned to a bounded number of edges by weighted random sampling. */
#pragma once

#include "partition/methods/bne/rows.h"

enum { FULL_WEIGHT = 1 << 10 }; /* Of an edge between vertices of at most the mean degree. */

/* Ready to be freed when zeroed. All but the edges are the same on every rank. */
typedef struct {
    VertexId count;
    Store *edges; /* This rank's: ascending pairs, which may recur, and their weights. */
    EdgeId edge_count;
    uint64_t *loads; /* Per cluster: its vertices, then its edges, of the original graph. */
} CoarseGraph;

typedef struct {
    const Rows *rows;
    const VertexId *labels;
    VertexId count;
    EdgeId most_edges; /* About so many are kept. */
    uint64_t seed;
    const uint32_t *degrees; /* Of the original graph, if that is what `rows` holds; or else: */
    const uint64_t *loads;   /* those of the coarse graph that it holds. */
} Contraction;

enum { CONTRACT_BYTES_PER_CLUSTER = 16 };

/* Collective. Free the coarse graph whether or not this succeeds. */
bool contract(const Contraction *contraction, CoarseGraph *coarse, Error *error) MUST_CHECK;
void coarse_graph_free(CoarseGraph *coarse);
