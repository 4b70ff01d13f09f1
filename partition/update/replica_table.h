/* For a vertex-cut's refiner: the parts that each end of a loose edge is in. */
#pragma once

#include "partition/update/loose_graph.h"

typedef struct {
    PartTag part;
    bool fixed;     /* It has edges that are not loose. */
    uint32_t loose; /* How many that are. */
} Replica;

typedef struct {
    uint64_t first; /* Its replicas, in no order. There is room for all that it could have. */
    uint32_t count;
    float cost; /* Of each. */
} Node;

/* Its memory is in the graph's arena. */
typedef struct {
    Update *update;
    LooseGraph graph;
    Node *nodes;
    Replica *replicas;
    uint32_t most_edges; /* At any node. */
} ReplicaTable;

/* Starts from `update` alone, and sets its vertex loads. */
bool replica_table_build(ReplicaTable *table, Error *error) MUST_CHECK;

/* Moves or places one of a node's edges, and keeps the replicas and loads up to date. */
void replica_table_move(const ReplicaTable *table, uint32_t node, Incidence incidence, PartId part);
