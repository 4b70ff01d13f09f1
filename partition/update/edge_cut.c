/*
 * Local search on an edge-cut, by label propagation: a movable vertex goes to the part that holds
 * most of its neighbours, less the cost of that part's loads. Its edges follow their sources.
 */
#include "partition/update/loose_graph.h"

#include <math.h>

constexpr double LEAST_GAIN = 1e-3;

typedef struct {
    Update *update;
    LooseGraph graph;
    uint32_t *links; /* Per part, the vertex's edges into it; zero between moves. */
    PartTag *linked;
    PartId lightest[2]; /* By edges and by masters, when last looked for. */
    uint32_t until_look;
} EdgeCutRefiner;

static void set_owner(const EdgeCutRefiner *refiner, VertexId v, PartId part)
{
    Update *update = refiner->update;
    const LooseGraph *graph = &refiner->graph;
    if (update->owners[v] == NO_PART)
        update->vertex_loads.unplaced--;
    else
        update->vertex_loads.parts[update->owners[v]].size--;
    update->vertex_loads.parts[part].size++;
    update->owners[v] = (PartTag)part;
    const uint32_t node = graph->nodes[v];
    for (uint32_t i = 0; node != NO_VERTEX && i < graph->starts[node + 1] - graph->starts[node];
         i++) {
        LooseEdge *edge = &graph->edges[graph->incidences[graph->starts[node] + i].edge];
        /* An undirected edge may lie with its target, where the order of the ids has changed. */
        if (update->owners[edge->edge.source] != NO_PART)
            set_part(update, edge, update->owners[edge->edge.source]);
    }
}

/* Lists the parts of the vertex's neighbours, and counts the edges that would follow it. */
static uint32_t count_links(const EdgeCutRefiner *refiner, VertexId v, uint32_t *followers)
{
    const LooseGraph *graph = &refiner->graph;
    const uint32_t node = graph->nodes[v];
    uint32_t count = 0;
    for (uint32_t i = 0; node != NO_VERTEX && i < graph->starts[node + 1] - graph->starts[node];
         i++) {
        const Edge edge = graph->edges[graph->incidences[graph->starts[node] + i].edge].edge;
        const PartTag part = refiner->update->owners[edge.source == v ? edge.target : edge.source];
        *followers += edge.source == v;
        if (edge.source != edge.target && part != NO_PART && refiner->links[part]++ == 0)
            refiner->linked[count++] = part;
    }
    return count;
}

static uint32_t link_lightest(EdgeCutRefiner *refiner, uint32_t count)
{
    const Update *update = refiner->update;
    if (refiner->until_look-- == 0) {
        refiner->lightest[0] = loads_lightest(&update->edge_loads);
        refiner->lightest[1] = loads_lightest(&update->vertex_loads);
        refiner->until_look = update->old.part_count / 16;
    }
    for (size_t i = 0; i < COUNT_OF(refiner->lightest); i++)
        refiner->linked[count++] = (PartTag)refiner->lightest[i];
    return count;
}

/* A vertex with no owner is placed; if `linked_only`, only beside a neighbour. */
static void try_move(EdgeCutRefiner *refiner, VertexId v, bool linked_only)
{
    const Update *update = refiner->update;
    const PartId from = update->owners[v];
    uint32_t followers = 0;
    uint32_t count = count_links(refiner, v, &followers);
    const bool needed = from == NO_PART || is_overloaded(update, from);
    if (needed && (count || !linked_only))
        count = link_lightest(refiner, count);
    double limit = INFINITY;
    if (from != NO_PART) {
        limit = -(double)refiner->links[from] - LEAST_GAIN -
                loads_cost(&update->vertex_loads, from, -1) -
                loads_cost(&update->edge_loads, from, -(int64_t)followers);
    }
    if (!needed && update->result->moved + followers > update->moves_allowed)
        limit = -INFINITY;
    PartId best = from;
    for (uint32_t i = 0; i < count; i++) {
        const PartId part = refiner->linked[i];
        const double cost = -(double)refiner->links[part] +
                            loads_cost(&update->vertex_loads, part, 1) +
                            loads_cost(&update->edge_loads, part, followers);
        if (part != from && cost < limit) {
            limit = cost;
            best = part;
        }
    }
    for (uint32_t i = 0; i < count; i++)
        refiner->links[refiner->linked[i]] = 0;
    if (best != from)
        set_owner(refiner, v, best);
}

static void make_pass(void *context, bool all)
{
    EdgeCutRefiner *refiner = context;
    const Update *update = refiner->update;
    for (VertexId v = 0; v < update->held.count; v++) {
        if (bits_test(update->movable, v) && (all || is_overloaded(update, update->owners[v])))
            try_move(refiner, v, false);
    }
}

static void place_new_vertices(EdgeCutRefiner *refiner)
{
    Update *update = refiner->update;
    const LooseGraph *graph = &refiner->graph;
    for (uint32_t e = 0; e < graph->edge_count; e++) {
        const PartId owner = update->owners[graph->edges[e].edge.source];
        if (graph->edges[e].part == NO_PART && owner != NO_PART)
            set_part(update, &graph->edges[e], owner);
    }
    for (bool linked_only = true; update->vertex_loads.unplaced > 0; linked_only = false) {
        (void)loads_review(&update->edge_loads);
        (void)loads_review(&update->vertex_loads);
        for (VertexId v = 0; v < update->held.count; v++) {
            if (update->owners[v] == NO_PART && bits_test(update->movable, v))
                try_move(refiner, v, linked_only);
        }
    }
}

bool refine_edge_cut(Update *update, Refinement refinement, Error *error)
{
    EdgeCutRefiner refiner = {.update = update};
    Arena *arena = &refiner.graph.arena;
    refiner.links = ARENA_NEW(arena, uint32_t, update->old.part_count);
    refiner.linked = ARENA_NEW(arena, PartTag, update->old.part_count + COUNT_OF(refiner.lightest));
    bool ok = (!arena->failed || FAIL_MEMORY(error)) &&
              loose_graph_build(&refiner.graph, update, 0, error);
    if (ok) {
        place_new_vertices(&refiner);
        ok = make_passes(update, refinement, make_pass, &refiner, error);
    }
    arena_free(arena);
    return ok;
}
