/* Leiden's two sequential phases, on the nodes of one level that a part owns. */
#pragma once

#include "engine/algorithms/leiden/communities.h"

typedef struct {
    double resolution; /* Divided by the weight of all nodes. */
    uint64_t seed;     /* Of the order in which nodes are visited. */
    /* Refinement grows clusters up to this weight before it starts others; 0 keeps them small. */
    float favoured_weight;
} MoveRule;

/*
 * Moves each active node of one slice of the order to the neighbouring community that raises the
 * modularity most, and activates its neighbours elsewhere. Returns the weight of edges gained.
 */
double move_nodes(GeSubgraph *subgraph, const LeidenLevel *level, const Communities *communities,
                  MoveRule rule, uint32_t slice, uint32_t slice_count);

/*
 * Refinement: from single nodes, grows connected clusters inside each community and part. Gives
 * each own node that of its cluster from which it grew. False if memory is short.
 */
bool refine_communities(GeSubgraph *subgraph, const LeidenLevel *level,
                        const Communities *communities, MoveRule rule, NodeSlot *clusters);
