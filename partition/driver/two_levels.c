/*
 * A two-level partition first splits the graph among the machines, and then runs the same method on
 * each machine's share as a graph of its own: in a vertex-cut its edges and their ends, in an
 * edge-cut the vertices that it owns. Shares keep the order of the whole, so they are sorted too.
 */
#include "common/arena.h"
#include "common/bits.h"
#include "partition/driver/kinds.h"

#include <math.h>
#include <string.h>

/* One machine's share of a graph, and where its edges and vertices are in the whole. */
typedef struct {
    Graph graph;
    const EdgeId *edge_origins;
    VertexId *vertex_origins;
    Assignment assignment;
} MachineShare;

/* The first level's result. */
typedef struct {
    const Graph *graph;
    const PartTag *owners; /* NULL for a vertex-cut. */
    EdgeId *edge_starts;   /* Per machine, into `edges`. */
    EdgeId *edges;         /* Grouped by machine. */
    VertexId *numbers;     /* Scratch: each vertex's number in the current share. */
    uint64_t *members;     /* Scratch: the vertices in the current share. */
} MachineSplit;

static void number_members(const MachineSplit *split, PartId machine, MachineShare *share,
                           Arena *arena)
{
    const Graph *graph = split->graph;
    const size_t words = bits_words(graph->vertex_count);
    memset(split->members, 0, words * sizeof *split->members);
    for (VertexId v = 0; split->owners && v < graph->vertex_count; v++) {
        if (split->owners[v] == machine)
            bits_set(split->members, v);
    }
    for (EdgeId e = 0; !split->owners && e < share->graph.edge_count; e++) {
        bits_set(split->members, graph->edges[share->edge_origins[e]].source);
        bits_set(split->members, graph->edges[share->edge_origins[e]].target);
    }
    for (size_t w = 0; w < words; w++)
        share->graph.vertex_count += bits_count(split->members[w]);
    share->vertex_origins = ARENA_NEW(arena, VertexId, share->graph.vertex_count);
    VertexId count = 0;
    for (size_t w = 0; share->vertex_origins && w < words; w++) {
        for (uint64_t rest = split->members[w]; rest; rest &= rest - 1) {
            const VertexId v = (VertexId)(w * 64 + bits_lowest(rest));
            share->vertex_origins[count] = v;
            split->numbers[v] = count++;
        }
    }
}

/*
 * In an edge-cut, an edge to another machine becomes a self-loop: it can no longer be cut, but it
 * still weighs on the part that owns its source.
 */
static bool extract_share(const MachineSplit *split, PartId machine, MachineShare *share,
                          Arena *arena)
{
    const Graph *graph = split->graph;
    const EdgeId edge_count = split->edge_starts[machine + 1] - split->edge_starts[machine];
    *share = (MachineShare){
        .graph = {.directed = graph->directed, .edge_count = edge_count, .names = graph->names},
        .edge_origins = split->edges + split->edge_starts[machine]};
    number_members(split, machine, share, arena);
    const VertexId vertex_count = share->graph.vertex_count;
    VertexKey *keys = ARENA_NEW(arena, VertexKey, vertex_count);
    uint32_t *degrees = ARENA_NEW(arena, uint32_t, vertex_count);
    uint32_t *labels = graph->labels ? ARENA_NEW(arena, uint32_t, vertex_count) : NULL;
    Edge *edges = ARENA_NEW(arena, Edge, edge_count);
    double *weights = graph->weights ? ARENA_NEW(arena, double, edge_count) : NULL;
    share->assignment.edge_parts = ARENA_NEW(arena, PartTag, edge_count);
    share->assignment.owners = ARENA_NEW(arena, PartTag, vertex_count);
    if (arena->failed)
        return false;
    for (VertexId v = 0; v < vertex_count; v++) {
        keys[v] = graph->keys[share->vertex_origins[v]];
        if (labels)
            labels[v] = graph->labels[share->vertex_origins[v]];
    }
    for (EdgeId e = 0; e < edge_count; e++) {
        const Edge edge = graph->edges[share->edge_origins[e]];
        const VertexId target = bits_test(split->members, edge.target) ? edge.target : edge.source;
        edges[e] = (Edge){split->numbers[edge.source], split->numbers[target]};
        degrees[edges[e].source]++;
        degrees[edges[e].target] += target != edge.source;
        if (weights)
            weights[e] = graph->weights[share->edge_origins[e]];
    }
    share->graph.keys = keys;
    share->graph.degrees = degrees;
    share->graph.labels = labels;
    share->graph.edges = edges;
    share->graph.weights = weights;
    return true;
}

static bool split_machine(const Method *method, const MachineSplit *split, PartId machine,
                          const Settings *inner, Assignment *assignment, Error *error)
{
    Arena arena = {0};
    MachineShare share;
    const bool ok = (extract_share(split, machine, &share, &arena) || FAIL_MEMORY(error)) &&
                    method_assign(method, &share.graph, inner, &share.assignment, error);
    const PartId first = machine * inner->parts;
    for (EdgeId e = 0; ok && e < share.graph.edge_count; e++)
        assignment->edge_parts[share.edge_origins[e]] =
            (PartTag)(first + share.assignment.edge_parts[e]);
    for (VertexId v = 0; ok && split->owners && v < share.graph.vertex_count; v++)
        assignment->owners[share.vertex_origins[v]] = (PartTag)(first + share.assignment.owners[v]);
    arena_free(&arena);
    return ok;
}

static bool group_by_machine(const Graph *graph, PartId machines, const Assignment *first_level,
                             MachineSplit *split, Arena *arena)
{
    PartTag *owners = first_level->edge_cut ? ARENA_NEW(arena, PartTag, graph->vertex_count) : NULL;
    *split = (MachineSplit){
        .graph = graph,
        .owners = owners,
        .edge_starts = ARENA_NEW(arena, EdgeId, machines + 2),
        .edges = ARENA_NEW(arena, EdgeId, graph->edge_count),
        .numbers = ARENA_NEW(arena, VertexId, graph->vertex_count),
        .members = ARENA_NEW(arena, uint64_t, bits_words(graph->vertex_count)),
    };
    if (arena->failed)
        return false;
    for (VertexId v = 0; owners && v < graph->vertex_count; v++)
        owners[v] = first_level->owners[v];
    for (EdgeId e = 0; e < graph->edge_count; e++)
        split->edge_starts[first_level->edge_parts[e] + 2]++;
    for (PartId machine = 0; machine < machines; machine++)
        split->edge_starts[machine + 2] += split->edge_starts[machine + 1];
    for (EdgeId e = 0; e < graph->edge_count; e++)
        split->edges[split->edge_starts[first_level->edge_parts[e] + 1]++] = e;
    return true;
}

bool assign_in_two_levels(const Method *method, const Graph *graph, const Settings *settings,
                          Assignment *assignment, Error *error)
{
    Settings level = *settings;
    level.machines = 1;
    level.parts = settings->machines;
    level.imbalance = sqrt(settings->imbalance); /* The two levels' factors multiply. */
    if (!method_assign(method, graph, &level, assignment, error))
        return false;
    level.parts = settings->parts / settings->machines;
    Arena arena = {0};
    MachineSplit split;
    bool ok = group_by_machine(graph, settings->machines, assignment, &split, &arena) ||
              FAIL_MEMORY(error);
    for (PartId machine = 0; ok && machine < settings->machines; machine++)
        ok = split_machine(method, &split, machine, &level, assignment, error);
    arena_free(&arena);
    return ok;
}
