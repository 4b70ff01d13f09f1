/* One wide step of peeling, on all of a subgraph's threads; see countdown.h. */
#pragma once

#include "engine/algorithms/kit/sides.h"
#include "engine/algorithms/kit/vector.h"

typedef struct {
    const Sides *sides;
    const GeField *counts;
    const bool *gone; /* Such a replica's count no longer matters. */
    int64_t limit;
    Vector *outboxes; /* NULL at first. They are kept from step to step. */
} SharedCountdown;

/* Whether so many arcs are worth it. */
bool shared_countdown_pays(const GeSubgraph *subgraph, uint64_t arcs);

/*
 * Takes 1 from the count at the far end of each arc of the `removed` replicas, and marks the
 * mirrors. Lists in `due`, in no fixed order, the masters whose counts reach the limit, and returns
 * their number.
 */
uint32_t shared_countdown(GeSubgraph *subgraph, SharedCountdown *countdown, GeVertices removed,
                          GeVertex *due);
