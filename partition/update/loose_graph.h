/* The loose edges as a graph of their own, whose vertices are called nodes. */
#pragma once

#include "partition/update/steps.h"

/* An edge, from one of its ends. A self-loop is listed once. */
typedef struct {
    uint32_t edge; /* In `edges`. */
    uint32_t neighbour;
} Incidence;

/* Ready to be freed when zeroed. */
typedef struct {
    LooseEdge *edges;
    uint32_t edge_count;
    uint32_t node_count;
    uint32_t *nodes;    /* Per vertex; NO_VERTEX if it has no loose edge. */
    VertexId *vertices; /* Per node. */
    uint32_t *starts;   /* Per node and one more, into `incidences`. */
    Incidence *incidences;
    Arena arena;
} LooseGraph;

/* Also makes room for the refiner's own arrays: `node_bytes` a node. */
bool loose_graph_build(LooseGraph *graph, Update *update, size_t node_bytes,
                       Error *error) MUST_CHECK;

/* One pass over the nodes. If `all` is false, only moves out of overloaded parts are tried. */
typedef void RefinementPass(void *refiner, bool all);

/* Makes passes, with a rising penalty, until the bounds hold or the penalty is at its top. */
bool make_passes(Update *update, Refinement refinement, RefinementPass *pass, void *refiner,
                 Error *error) MUST_CHECK;

static inline bool is_overloaded(const Update *update, PartId part)
{
    return loads_excess(&update->edge_loads, part) || loads_excess(&update->vertex_loads, part);
}

/* Moves an edge, and keeps the count of those that have left their old parts. */
static inline void set_part(Update *update, LooseEdge *edge, PartId part)
{
    if (edge->part == NO_PART)
        update->edge_loads.unplaced--;
    else
        update->edge_loads.parts[edge->part].size--;
    update->edge_loads.parts[part].size++;
    if (edge->origin != NO_PART) {
        update->result->moved += part != edge->origin;
        update->result->moved -= edge->part != edge->origin;
    }
    edge->part = (PartTag)part;
}
