/*
 * One level of the hierarchy: an undirected weighted graph, spread over the parts by nodes, so that
 * a node's owner has its whole row. Level 0's nodes are the vertices; each further level's are
 * connected clusters of the one below.
 */
#pragma once

#include "engine/algorithms/leiden/halo.h"

/* The vertex with the smallest id in a node. */
typedef struct {
    GeId id;
    NodeId node; /* At level 0. */
} Representative;

enum { LEVEL_PADDING = 32 }; /* So many valid slots follow the last arc, for reading ahead. */

typedef struct {
    uint32_t count;                  /* Of own nodes. */
    double *weights;                 /* Per own node: the degrees of its vertices, summed. */
    Representative *representatives; /* Per own node. */
    size_t *offsets;
    NodeSlot *targets;  /* No row has a loop, or a target twice. */
    float *arc_weights; /* Positive; NULL if all are 1. */
    Halo halo;
} LeidenLevel;

static inline float level_arc_weight(const LeidenLevel *level, size_t e)
{
    return level->arc_weights ? level->arc_weights[e] : 1;
}

/* Sends rows to their nodes' owners, in `compute`. Start it zeroed but for its first two members.
 */
typedef struct {
    GeSubgraph *subgraph;
    bool weighted;
    uint32_t part;
    Vector words; /* The next message to that part. */
} RowSender;

typedef struct {
    NodeId *targets; /* NULL if memory is short. */
    float *weights;
} RowRoom;

/* Room for a node's row, or for a piece of it; fill it in before the next call. */
RowRoom rows_add(RowSender *sender, NodeId node, uint32_t degree);
void rows_finish(RowSender *sender);

/* In `apply`: takes in the weighted rows of a level that has its `count`. */
void leiden_level_receive_rows(GeSubgraph *subgraph, LeidenLevel *level);

/*
 * The same in two steps, for a level with further arcs. Beforehand `offsets` has their number for
 * node v at v + 2. In between, the caller appends them to each row, whose end is at v + 1. False if
 * memory is short.
 */
bool leiden_level_allocate(GeSubgraph *subgraph, LeidenLevel *level, bool weighted);
void leiden_level_fill(GeSubgraph *subgraph, LeidenLevel *level);

void leiden_level_free(GeSubgraph *subgraph, LeidenLevel *level);
