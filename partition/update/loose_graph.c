/* What the two refiners share: the loose edges by vertex, and the schedule of passes. */
#include "partition/update/loose_graph.h"

#include "common/context.h"
#include "common/log.h"

enum { LOOK_AHEAD = 16 };

static const char purpose[] = "refine the parts";

/* In order of first appearance, which keeps a part's nodes together. */
static void number_nodes(LooseGraph *graph)
{
    for (uint32_t e = 0; e < graph->edge_count; e++) {
        const Edge soon = graph->edges[MIN(e + LOOK_AHEAD, graph->edge_count - 1)].edge;
        __builtin_prefetch(&graph->nodes[soon.source], 1);
        __builtin_prefetch(&graph->nodes[soon.target], 1);
        const VertexId ends[] = {graph->edges[e].edge.source, graph->edges[e].edge.target};
        for (size_t end = 0; end < COUNT_OF(ends); end++) {
            if (graph->nodes[ends[end]] == NO_VERTEX) {
                graph->vertices[graph->node_count] = ends[end];
                graph->nodes[ends[end]] = graph->node_count++;
            }
        }
    }
}

static void list_incidences(const LooseGraph *graph, Edge *ends)
{
    uint32_t *next = graph->starts + 1;
    for (uint32_t e = 0; e < graph->edge_count; e++) {
        const Edge edge = graph->edges[e].edge;
        ends[e] = (Edge){graph->nodes[edge.source], graph->nodes[edge.target]};
    }
    for (uint32_t e = 0; e < graph->edge_count; e++) {
        next[ends[e].source]++;
        next[ends[e].target] += ends[e].source != ends[e].target;
    }
    for (uint32_t node = 0, start = 0; node < graph->node_count; node++) {
        const uint32_t degree = next[node];
        next[node] = start;
        start += degree;
    }
    for (uint32_t e = 0; e < graph->edge_count; e++) {
        graph->incidences[next[ends[e].source]++] = (Incidence){e, ends[e].target};
        if (ends[e].source != ends[e].target)
            graph->incidences[next[ends[e].target]++] = (Incidence){e, ends[e].source};
    }
}

bool loose_graph_build(LooseGraph *graph, Update *update, size_t node_bytes, Error *error)
{
    const size_t vertices = update->held.count;
    const size_t edges = BUFFER_COUNT(&update->loose, LooseEdge);
    if (edges > 2 * (size_t)MOST_LOOSE_EDGES - 1)
        return FAIL(error, "too many edges would have to move; partition the new graph instead");
    const size_t most = MIN(vertices, 2 * edges);
    const uint64_t bytes = vertices * sizeof *graph->nodes +
                           most * (sizeof *graph->vertices + sizeof *graph->starts + node_bytes) +
                           edges * (2 * sizeof(Incidence) + sizeof(Edge));
    if (!pool_make_room(&update->pool, bytes, 0, purpose, error))
        return false;
    graph->edges = BUFFER_ITEMS(&update->loose, LooseEdge);
    graph->edge_count = (uint32_t)edges;
    graph->nodes = ARENA_NEW(&graph->arena, uint32_t, vertices);
    graph->vertices = ARENA_NEW(&graph->arena, VertexId, most);
    graph->starts = ARENA_NEW(&graph->arena, uint32_t, most + 1);
    graph->incidences = ARENA_NEW(&graph->arena, Incidence, 2 * edges);
    Edge *ends = graph->arena.failed ? NULL : NEW(Edge, edges);
    if (!ends)
        return FAIL_MEMORY(error);
    memset(graph->nodes, UINT8_MAX, vertices * sizeof *graph->nodes);
    number_nodes(graph);
    list_incidences(graph, ends);
    memory_free(ends);
    return true;
}

bool make_passes(Update *update, Refinement refinement, RefinementPass *pass, void *refiner,
                 Error *error)
{
    const uint32_t improving = refinement.improve ? update->effort.passes : 0;
    double penalty = FIRST_PENALTY;
    bool ok = true;
    progress_start("refining", refinement.improve ? improving + 1 : 0);
    for (uint32_t done = 0; ok; done++) {
        const uint64_t excess =
            loads_review(&update->edge_loads) + loads_review(&update->vertex_loads);
        if (done >= improving && (excess == 0 || penalty > refinement.top_penalty))
            break;
        update->vertex_loads.penalty = penalty;
        /* A low penalty is for the edges that a vertex brings; a high one must count for each. */
        update->edge_loads.penalty = penalty * MIN(update->edge_loads.unit * MAX(penalty, 1), 1);
        pass(refiner, done < improving);
        /* The improving passes together raise it about tenfold. */
        penalty *= done < improving ? 1 + 3.0 / improving : 2;
        progress_advance(done <= improving);
        ok = context_check(error);
    }
    progress_end();
    return ok;
}
