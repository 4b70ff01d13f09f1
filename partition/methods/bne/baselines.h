/*
 * Simple methods that are optimal on some very regular graphs, which a local search only comes
 * near: `cvc` on a complete bipartite graph, and `ne` on a path or a wheel. Where one of them keeps
 * the bound with fewer replicas, its result is taken.
 */
#pragma once

#include "partition/methods/bne/all_vertices.h"
#include "partition/methods/bne/edge_parts.h"

/* Ready to be freed when only the first three are set. */
typedef struct {
    const AllVertices *vertices;
    const EdgeParts *edges;
    PartLoads *loads;

    OtherAssignment winner; /* Has no function if neither won. */
    Buffer pairs;           /* All the edges, ascending, if `ne` was tried; */
    PartTag *parts;         /* and its parts for them. */
} Baselines;

/* Collective. `loads` are those of the stored parts, and become the winner's. Overwrites `sets`. */
bool baselines_try(Baselines *baselines, PartSets *sets, Error *error) MUST_CHECK;

uint64_t baselines_bytes(uint64_t vertices, EdgeId edges, PartId parts);
void baselines_free(Baselines *baselines);
