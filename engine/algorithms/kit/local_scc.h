/* The strongly connected components inside one subgraph. */
#pragma once

#include "gengine.h"

/*
 * Gives each replica that is not `done` its component's leader: the highest-numbered member, which
 * is on the boundary if any is. Arcs to those that are done do not count. False if memory is short.
 */
bool local_scc(GeSubgraph *subgraph, const bool *done, GeVertex *leaders);
