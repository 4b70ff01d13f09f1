/* Spreads the least value of a GE_U64 field along a subgraph's arcs, marking what changes. */
#pragma once

#include "gengine.h"

constexpr uint64_t FLOOD_NOTHING = UINT64_MAX;

typedef struct {
    const GeField *field;
    const GeEdges *edges;
    GeVertex *queue; /* Room for every replica. */
    bool uniform;    /* All values that spread are equal, so their order does not matter. */
} Flood;

/* Gives each replica that the sources reach here the least of their values, if its own is larger.
 */
void flood_spread(GeSubgraph *subgraph, Flood flood, GeVertices sources);
