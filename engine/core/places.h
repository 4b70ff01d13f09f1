/* A master has one place in its part's `shared_masters` for each of its mirrors. */
#pragma once

#include "engine/core/subgraph.h"

/* Fills `place_starts` and `places`, which start as zeros. */
void places_index(Subgraph *subgraph);

/* Fills an empty set with the places of the `count` marked masters. `room` holds so many. */
void places_find(const Subgraph *subgraph, const GeSet *marks, uint32_t count, GeVertex *room,
                 const GeSet *places);
