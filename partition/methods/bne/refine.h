/* The two phases of local search: over the items of a coarse level, and over the edges. */
#pragma once

#include "partition/methods/bne/levels.h"
#include "partition/methods/bne/prices.h"

/* refine_items.c: anneals `item_parts` on one level, for about `work` pins read. */
bool refine_items(const Level *level, PartTag *item_parts, Prices *prices, bool first, double work,
                  uint64_t seed) MUST_CHECK;

/*
 * cover.c: renumbers the vertices by falling degree and gives the arcs their first parts, of which
 * there are LANES at most. `replicas` is a rough guess of how many there will be.
 */
bool cover(Arcs *arcs, const uint8_t *classes, PartId parts, double replicas) MUST_CHECK;

/* refine_edges.c: anneals the arcs' parts for about `work` pins judged, then enforces the bound. */
bool refine_edges(Arcs *arcs, Prices *prices, double work, uint64_t seed) MUST_CHECK;
