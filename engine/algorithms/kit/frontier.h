/*
 * One narrow level of a breadth-first search inside a subgraph, from a list to a list. It gives
 * `depth` to the frontier's children that are deeper than that, and marks those on the boundary.
 */
#pragma once

#include "gengine.h"

/* What a search runs on. */
typedef struct {
    GeSubgraph *subgraph;
    GeEdges children;
    GeEdges parents;
    uint32_t *depths;
    GeSet marks;
    const GeSet *touched; /* Gets every replica that is reached, unless it is NULL. */
} LevelGraph;

typedef struct {
    uint32_t reached;
    uint32_t repeated; /* Those of them that had a depth before. */
    uint64_t arcs;     /* From them to their children; only a sweep counts these. */
    bool any_shared;   /* Whether one is on the boundary; a sweep does not tell. */
} Expansion;

/* The arcs that a push would follow. It also starts to load them. */
uint64_t frontier_arcs(const LevelGraph *graph, GeVertices frontier);

/* Lists the replicas reached in `next`, which needs room for one more. O(frontier's arcs). */
Expansion frontier_push(const LevelGraph *graph, GeVertices frontier, uint32_t depth,
                        GeVertex *next);
