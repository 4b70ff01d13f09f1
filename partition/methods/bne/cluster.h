/* Clusters a graph in a few sweeps, with only a label for each vertex in memory. */
#pragma once

#include "partition/methods/bne/rows.h"

typedef struct {
    const uint32_t *sizes; /* Per vertex. */
    uint32_t size_limit;   /* For a cluster of several. */
    uint32_t rounds;
    uint64_t seed;
} ClusterRule;

enum { CLUSTER_BYTES_PER_VERTEX = 8 }; /* Besides the labels. */

/* Collective. Sets each vertex's label, below `*count`, the same on every rank. */
bool cluster_vertices(const Rows *rows, const ClusterRule *rule, VertexId *labels, VertexId *count,
                      Error *error) MUST_CHECK;
