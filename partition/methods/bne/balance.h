/* From the vertices' sets to a part for every edge, with both loads within the bound. */
#pragma once

#include "partition/methods/bne/anneal.h"
#include "partition/methods/bne/edge_parts.h"

typedef struct {
    EdgeParts *edges;
    PartSets *sets;
    PartLoads *loads;
    Annealer *annealer;
    bool
        patient; /* Tries evictions for longer before it pads; for graphs whose sweeps are cheap. */
} Balancer;

/* Collective. Leaves the sets and loads exact. The bound may be missed, if it seems out of reach.
 */
bool balance_parts(const Balancer *balancer, Error *error) MUST_CHECK;
