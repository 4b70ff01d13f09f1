/*
 * What is left of a subgraph for strong components that cross parts: its own components contracted,
 * and only those that lie on a path from the boundary to the boundary.
 *
 * Replicas keep their numbers. A component's leader has all its arcs, and a cycle with each other
 * member that is on the boundary. So no cycle remains among the inner replicas.
 */
#pragma once

#include "gengine.h"

typedef struct {
    GeVertex *leaders; /* Per replica, as local_scc gives them. */
    GeVertex *kept;    /* The caller's room for the replicas that remain. */
    uint32_t kept_count;
    GeEdge *offsets[2]; /* Their out-arcs, then their in-arcs; NULL if none remains. */
    GeVertex *targets[2];
} Condensation;

/* Leaves out the replicas that are `done`. Needs both directions. False if memory is short. */
bool condense(GeSubgraph *subgraph, const bool *done, Condensation *result);
