/* How much memory a graph takes once loaded, from its manifest alone, and whether there is room. */
#pragma once

#include "engine/core/engine.h"

/*
 * Collective. Call it before loading the subgraphs' ids and routes, or what `needs` names, for a
 * run that has `value_bytes` per replica. Fails if that cannot fit, and warns if it may not; both
 * say how much it takes and how many ranks would do.
 */
bool footprint_check(const Engine *engine, uint32_t needs, size_t value_bytes,
                     Error *error) MUST_CHECK;

/* Adds those figures to an error, if it is that memory ran out all the same. */
void footprint_explain(const Engine *engine, uint32_t needs, size_t value_bytes, Error *error);
