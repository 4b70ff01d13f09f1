/* The steps of making a vertex-cut's parts connected. Each is false if memory is short. */
#pragma once

#include "common/arena.h"
#include "partition/method.h"

enum { WEIGHT_EDGES, WEIGHT_VERTICES, WEIGHTS };

typedef struct {
    Graph graph;
    double *weights; /* The graph's vertex weights. */
    PartTag *owners; /* Per replica. */
    Edge *ends;      /* Per edge of the real graph: the replica that it follows, and the other. */
    uint64_t excess[WEIGHTS]; /* Edges, and replicas, beyond their parts' capacities. */
    Arena arena;
} ReplicaGraph;

/* Free the arena whether or not this succeeds. */
bool build_replica_graph(ReplicaGraph *replicas, const Graph *graph, const Settings *settings,
                         const PartTag *edge_parts) MUST_CHECK;

/* Lists the edges part by part. `ends` has room for one more than the parts, and gets their ends.
 */
void group_edges_by_part(const Graph *graph, const PartTag *edge_parts, PartId parts, EdgeId *ends,
                         EdgeId *grouped);

/* Joins each part's large pieces, where a short path will do it. */
bool add_corridors(const Graph *graph, PartId parts, PartTag *edge_parts) MUST_CHECK;
