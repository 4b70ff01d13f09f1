/* How much memory a graph takes once loaded, from its manifest alone, and whether there is room. */
#pragma once

#include "engine/core/engine.h"

/* What a run adds to an open engine. All 0 before the algorithm is known. */
typedef struct {
    uint32_t needs;         /* As ge_use's flags. */
    size_t value_bytes;     /* What the fields are sure to take for each replica. */
    size_t own_per_replica; /* What the algorithm expects to allocate. */
    size_t own_per_edge;
} RunDemand;

/*
 * Collective. Call it before loading the subgraphs' ids and routes, or what a run needs. Fails if
 * that cannot fit, and warns if it may not; both say how much it takes and how many ranks would do.
 */
bool footprint_check(const Engine *engine, RunDemand run, Error *error) MUST_CHECK;

/* Adds those figures to an error, if it is that memory ran out all the same. */
void footprint_explain(const Engine *engine, RunDemand run, Error *error);
