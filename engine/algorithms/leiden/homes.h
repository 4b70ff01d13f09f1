/*
 * Level 0. A vertex's node is owned by its home: the part that holds most of its arcs. That keeps
 * neighbours together as the partitioner did; a master may be any replica, however few arcs it has.
 *
 * All steps use one field of GE_U64 that combines by GE_MAX. The functions are in the order of use,
 * and each that is for `compute` takes a superstep.
 */
#pragma once

#include "engine/algorithms/leiden/level.h"

/* In `compute`. Afterwards the field has each replica's node. */
void homes_claim(GeSubgraph *subgraph, uint32_t field);
void homes_number(GeSubgraph *subgraph, uint32_t field, LeidenLevel *level);

/*
 * In `compute` and `apply`: the other replicas send their rows home, which completes the level.
 * Weights are multiplied by `scale`, or if that is 0 left out.
 */
void homes_send_rows(GeSubgraph *subgraph, uint32_t field, double scale);
void homes_receive_rows(GeSubgraph *subgraph, uint32_t field, double scale, LeidenLevel *level);

/* In `compute`: replaces the nodes in the field by `values`, of which each own node has one. */
void homes_publish(GeSubgraph *subgraph, uint32_t field, const uint64_t *values);
