/* The weakly connected components inside one subgraph. Needs both edge directions. */
#pragma once

#include "gengine.h"

/* Gives each replica its component's number, from 0, and returns how many components there are. */
uint32_t local_components(GeSubgraph *subgraph, uint32_t *components);
