/*
 * A directed subgraph's arcs as undirected edges, of which each is in one part only: two opposite
 * arcs become one edge, wherever they lie.
 *
 * Declare the field, publish in one superstep, and call undirected_build in the next.
 */
#pragma once

#include "gengine.h"

void undirected_declare(GePlan *plan, uint32_t field);
void undirected_publish(GeSubgraph *subgraph, uint32_t field);

/* Rows ascend, and have no weights. False if memory is short. */
bool undirected_build(GeSubgraph *subgraph, uint32_t field, GeEdges *edges);
