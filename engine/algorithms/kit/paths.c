/*
 * Parents are found once the distances are final, so that the tree depends on the graph alone: a
 * vertex's parent is the smallest id from which a shortest path arrives. Edges that add no distance
 * could make that circular, so a vertex that only they reach takes the parent with the fewest such
 * edges directly behind it.
 */
#include "engine/algorithms/kit/paths.h"

#include "engine/algorithms/kit/window.h"

#include <math.h>

typedef struct {
    uint64_t zero_edges; /* UINT64_MAX while there is no parent. */
    GeId id;
} Parent;

const GeOption paths_options[] = {
    {.name = "source", .type = GE_OPTION_VERTEX, .help = "where paths start", .required = true},
    {.name = "parents",
     .type = GE_OPTION_FLAG,
     .help = "add a column: the vertex before this one on a shortest path"},
    {0},
};

static bool take_better(void *into, const void *value, const void *shared)
{
    (void)shared;
    Parent *own = into;
    const Parent *other = value;
    const bool better = other->zero_edges != own->zero_edges ? other->zero_edges < own->zero_edges
                                                             : other->id < own->id;
    if (better)
        *own = *other;
    return better;
}

void paths_plan(GePlan *plan, bool hops)
{
    Paths *paths = ge_shared(plan, sizeof *paths);
    const GeId *source = ge_option_vertices(plan, "source", NULL);
    if (!paths || !source)
        return;
    *paths = (Paths){*source, ge_option_given(plan, "parents"), hops};
    ge_use(plan, GE_OUT_EDGES | GE_MONOTONE);
    window_plan(plan);
    /* Finding parents reads distances at both ends of an edge. */
    ge_declare_field(plan, PATHS_DISTANCES,
                     &(GeFieldSpec){.type = hops ? GE_U32 : GE_F64,
                                    .combiner = GE_MIN,
                                    .flow = paths->parents ? GE_BOTH_WAYS : GE_FORWARD});
    ge_declare_column(plan, PATHS_DISTANCES, hops ? "hops" : "distance",
                      hops ? GE_COLUMN_HOPS : GE_COLUMN_F64);
    if (!paths->parents)
        return;
    ge_declare_field(plan, PATHS_PARENTS,
                     &(GeFieldSpec){.type = GE_RECORD,
                                    .size = sizeof(Parent),
                                    .combiner = GE_CUSTOM,
                                    .combine = take_better,
                                    .flow = GE_FORWARD});
    ge_declare_column(plan, PATHS_PARENTS, "parent", GE_COLUMN_ID);
}

GeVertex paths_init(GeSubgraph *subgraph)
{
    const Paths *paths = subgraph->shared;
    const GeVertex count = subgraph->vertex_count;
    const GeVertex source = ge_find(subgraph, paths->source);
    if (paths->hops) {
        uint32_t *hops = ge_values(subgraph, PATHS_DISTANCES);
        for (GeVertex v = 0; v < count; v++)
            hops[v] = GE_NONE;
        if (source != GE_NONE)
            hops[source] = 0;
    } else {
        double *distances = ge_values(subgraph, PATHS_DISTANCES);
        for (GeVertex v = 0; v < count; v++)
            distances[v] = INFINITY;
        if (source != GE_NONE)
            distances[source] = 0;
    }
    if (paths->parents)
        ge_request_stage(subgraph);
    return source;
}

static inline double distance_at(const Paths *paths, const void *distances, GeVertex v)
{
    if (!paths->hops)
        return ((const double *)distances)[v];
    const uint32_t hops = ((const uint32_t *)distances)[v];
    return hops == GE_NONE ? (double)INFINITY : hops;
}

/*
 * Offers u as the parent of those whose shortest paths it extends: over edges that add no distance,
 * adding them to `taken`, or if that is NULL over the others. Returns whether it has any edge of
 * the first kind.
 */
static bool offer(GeSubgraph *subgraph, GeVertex u, const GeSet *taken)
{
    const Paths *paths = subgraph->shared;
    const GeEdges *out = &subgraph->out;
    const void *distances = ge_values(subgraph, PATHS_DISTANCES);
    const GeField *field = ge_field(subgraph, PATHS_PARENTS);
    Parent *parents = field->values;
    const double own = distance_at(paths, distances, u);
    if (isinf(own) || (taken && parents[u].zero_edges == UINT64_MAX))
        return false;
    const Parent offered = {taken ? parents[u].zero_edges + 1 : 0, subgraph->ids[u]};
    bool any_zero = false;
    for (GeEdge e = out->offsets[u]; e < out->offsets[u + 1]; e++) {
        const GeVertex v = out->vertices[e];
        const double reached = own + ge_weight(out, e);
        if (isinf(reached) || reached != distance_at(paths, distances, v))
            continue;
        any_zero = any_zero || reached == own;
        if ((reached == own) == (taken != NULL) && take_better(&parents[v], &offered, NULL)) {
            ge_mark(field, v);
            if (taken)
                ge_set_add(taken, v);
        }
    }
    return any_zero;
}

void paths_find_parents(GeSubgraph *subgraph, const GeSet *due)
{
    const Paths *paths = subgraph->shared;
    Parent *parents = ge_values(subgraph, PATHS_PARENTS);
    GeVertex *list = ge_scratch(subgraph, subgraph->vertex_count, sizeof *list);
    if (!list)
        return;
    if (subgraph->superstep == 0) {
        for (GeVertex v = 0; v < subgraph->vertex_count; v++)
            parents[v] =
                (Parent){subgraph->ids[v] == paths->source ? 0 : UINT64_MAX, paths->source};
        for (GeVertex u = 0; u < subgraph->vertex_count; u++) {
            if (offer(subgraph, u, NULL))
                ge_set_add(due, u);
        }
    }
    const GeVertices updated = ge_updated(subgraph, PATHS_PARENTS);
    for (uint32_t i = 0; !paths->hops && i < updated.count; i++)
        ge_set_add(due, updated.vertices[i]);
    for (uint32_t count; (count = ge_set_take(subgraph, due, list)) > 0;) {
        for (uint32_t i = 0; i < count; i++)
            offer(subgraph, list[i], due);
    }
    ge_vote_to_halt(subgraph);
}

void paths_finish(GeSubgraph *subgraph)
{
    ge_output(subgraph, PATHS_DISTANCES, ge_values(subgraph, PATHS_DISTANCES));
    if (!((const Paths *)subgraph->shared)->parents)
        return;
    const Parent *parents = ge_values(subgraph, PATHS_PARENTS);
    GeId *ids = ge_alloc(subgraph, subgraph->master_count, sizeof *ids);
    for (GeVertex v = 0; ids && v < subgraph->master_count; v++) {
        ids[v] = parents[v].id;
        if (parents[v].zero_edges == UINT64_MAX)
            ge_omit_value(subgraph, PATHS_PARENTS, v);
    }
    ge_output(subgraph, PATHS_PARENTS, ids);
}
