/*
 * The graph as `ne` walks it: a row of arcs per vertex, with each edge in the rows of both
 * its ends and a self-loop in one. Direction does not bear on replication, so u->v and v->u are one
 * edge here, of weight 2, and always share a part.
 */
#pragma once

#include "common/error.h"
#include "partition/graph.h"

constexpr uint32_t ARC_MUTUAL = UINT32_C(1) << 31;

typedef struct {
    VertexId vertex_count;
    EdgeId *starts; /* vertex_count + 1 of them. */
    VertexId *neighbours;
    uint32_t *twins; /* The same edge's place in the neighbour's row, and ARC_MUTUAL. */
    PartTag *parts;  /* Per arc; NULL until the method allocates it. Twins agree. */
} Arcs;

/* Leaves notes in `edge_parts`, which must then stay untouched until arcs_export. */
bool arcs_build(Arcs *arcs, const Graph *graph, PartTag *edge_parts) MUST_CHECK;

/* Gives each edge of the graph the part of its arcs. */
bool arcs_export(const Arcs *arcs, const Graph *graph, PartTag *edge_parts) MUST_CHECK;

void arcs_free(Arcs *arcs);

/* False if some vertex has more edges than a twin can count. */
bool arcs_fit(const Graph *graph, Error *error) MUST_CHECK;

static inline EdgeId arcs_count(const Arcs *arcs)
{
    return arcs->starts[arcs->vertex_count];
}

static inline uint32_t arcs_degree(const Arcs *arcs, VertexId vertex)
{
    return (uint32_t)(arcs->starts[vertex + 1] - arcs->starts[vertex]);
}

/* How many of the graph's edges an arc stands for. */
static inline uint32_t arcs_weight(const Arcs *arcs, EdgeId arc)
{
    return 1 + arcs->twins[arc] / ARC_MUTUAL;
}

static inline EdgeId arcs_twin(const Arcs *arcs, EdgeId arc)
{
    return arcs->starts[arcs->neighbours[arc]] + arcs->twins[arc] % ARC_MUTUAL;
}

static inline void arcs_assign(Arcs *arcs, EdgeId arc, PartId part)
{
    arcs->parts[arc] = arcs->parts[arcs_twin(arcs, arc)] = (PartTag)part;
}
