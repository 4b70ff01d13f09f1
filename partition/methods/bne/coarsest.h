/* Cuts the coarsest graph with `metis`, balancing the vertices and edges that its clusters hold. */
#pragma once

#include "partition/method.h"
#include "partition/methods/bne/contract.h"

/* Collective. Every rank gathers the graph and sets the same `parts`. Uses up the graph's edges. */
bool coarsest_partition(const CoarseGraph *coarse, const Settings *settings, PartTag *parts,
                        Error *error) MUST_CHECK;

uint64_t coarsest_bytes(VertexId clusters, EdgeId edges, const Settings *settings);
