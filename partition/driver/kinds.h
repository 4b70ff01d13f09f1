/* What the driver knows of each kind of method. It knows nothing of any one method. */
#pragma once

#include "partition/driver/driver.h"

#define ASSIGN_PURPOSE "assign the edges"
#define ASSIGN_STEP "assigning edges"

typedef struct {
    bool (*run)(const Method *method, const StoredGraph *graph, const Settings *settings,
                BinnedEdges *result, Error *error);
    /* As driver_bytes. */
    uint64_t (*bytes)(const Method *method, const StoredGraph *graph, const Settings *settings);
    bool on_ranks;
} MethodKind;

extern const MethodKind rule_kind, stream_kind, whole_kind;

const MethodKind *method_kind(const Method *method, const Settings *settings);

/* Whether --machines means running the method once for the machines, and again inside each. */
bool needs_two_levels(const Method *method, const Settings *settings);

/* Machine i gets parts i * parts / machines onwards. */
bool assign_in_two_levels(const Method *method, const Graph *graph, const Settings *settings,
                          Assignment *assignment, Error *error) MUST_CHECK;

/* Whether --connected means repairing the method's result, which takes the graph in memory. */
static inline bool needs_connecting(const Method *method, const Settings *settings)
{
    return settings->connected && !method->edge_cut;
}

/* Moves edges until each part has one piece in a component of the graph, and then balances them. */
bool connect_edge_parts(const Graph *graph, const Settings *settings, PartTag *edge_parts,
                        Error *error) MUST_CHECK;

/* Collective. Moves the result into the placement, and each part's edges to the part's rank. */
bool move_to_parts(const StoredGraph *graph, BinnedEdges *result, Placement *placement,
                   Error *error) MUST_CHECK;

/* In a single process: the graph without its edges. */
static inline Graph vertices_as_graph(const StoredGraph *graph)
{
    return (Graph){.directed = graph->directed,
                   .vertex_count = graph->held->count,
                   .edge_count = graph->edge_count,
                   .keys = graph->held->keys,
                   .degrees = graph->held->facts[FACT_DEGREE],
                   .labels = graph->held->facts[FACT_LABEL],
                   .names = graph->names,
                   .vertex_weights = graph->vertex_weights,
                   .vertex_weight_count = graph->vertex_weight_count};
}

static inline void unpack_edges(const Chunk *chunk, Edge *edges)
{
    const uint64_t *pairs = chunk->columns[0];
    for (size_t i = 0, count = chunk->count; i < count; i++)
        edges[i] = (Edge){pair_first(pairs[i]), pair_second(pairs[i])};
}
