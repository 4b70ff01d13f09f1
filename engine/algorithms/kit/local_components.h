/* The weakly connected components inside one subgraph. Needs both edge directions. */
#pragma once

#include "gengine.h"

typedef struct {
    uint32_t count;
    uint32_t *numbers; /* Each replica's component. They ascend with their lowest replicas. */
    GeId *least_ids;   /* Of each component. */
} LocalComponents;

/* Overwrites `spare`, which has room for a GeVertex per replica. False if memory is short. */
bool local_components(GeSubgraph *subgraph, void *spare, LocalComponents *components);
