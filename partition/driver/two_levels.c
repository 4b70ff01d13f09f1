/*
 * A two-level partition first splits the graph among the machines, and then runs the same method on
 * each machine's portion as a graph of its own: in a vertex-cut its edges and their ends, in an
 * edge-cut the vertices that it owns. Portions keep the order of the whole, so they are sorted too.
 */
#include "common/arena.h"
#include "common/bits.h"
#include "partition/driver/kinds.h"

#include <math.h>
#include <string.h>

/* One machine's portion of a graph, and where its edges and vertices are in the whole. */
typedef struct {
    Graph graph;
    const EdgeId *edge_origins;
    VertexId *vertex_origins;
    Assignment assignment;
} MachineGraph;

/* The first level's result. */
typedef struct {
    const Graph *graph;
    const PartTag *owners; /* NULL for a vertex-cut. */
    EdgeId *edge_starts;   /* Per machine, into `edges`. */
    EdgeId *edges;         /* Grouped by machine. */
    VertexId *numbers;     /* Scratch: each vertex's number in the current portion. */
    uint64_t *members;     /* Scratch: the vertices in the current portion. */
} MachineSplit;

static void number_members(const MachineSplit *split, PartId machine, MachineGraph *portion,
                           Arena *arena)
{
    const Graph *graph = split->graph;
    const size_t words = bits_words(graph->vertex_count);
    memset(split->members, 0, words * sizeof *split->members);
    for (VertexId v = 0; split->owners && v < graph->vertex_count; v++) {
        if (split->owners[v] == machine)
            bits_set(split->members, v);
    }
    for (EdgeId e = 0; !split->owners && e < portion->graph.edge_count; e++) {
        bits_set(split->members, graph->edges[portion->edge_origins[e]].source);
        bits_set(split->members, graph->edges[portion->edge_origins[e]].target);
    }
    for (size_t w = 0; w < words; w++)
        portion->graph.vertex_count += bits_count(split->members[w]);
    portion->vertex_origins = ARENA_NEW(arena, VertexId, portion->graph.vertex_count);
    VertexId count = 0;
    for (size_t w = 0; portion->vertex_origins && w < words; w++) {
        for (uint64_t rest = split->members[w]; rest; rest &= rest - 1) {
            const VertexId v = (VertexId)(w * 64 + bits_lowest(rest));
            portion->vertex_origins[count] = v;
            split->numbers[v] = count++;
        }
    }
}

/*
 * In an edge-cut, an edge to another machine becomes a self-loop: it can no longer be cut, but it
 * still weighs on the part that owns its source.
 */
static bool extract_machine(const MachineSplit *split, PartId machine, MachineGraph *portion,
                            Arena *arena)
{
    const Graph *graph = split->graph;
    const EdgeId edge_count = split->edge_starts[machine + 1] - split->edge_starts[machine];
    *portion = (MachineGraph){
        .graph = {.directed = graph->directed, .edge_count = edge_count, .names = graph->names},
        .edge_origins = split->edges + split->edge_starts[machine]};
    number_members(split, machine, portion, arena);
    const VertexId vertex_count = portion->graph.vertex_count;
    VertexKey *keys = ARENA_NEW(arena, VertexKey, vertex_count);
    uint32_t *degrees = ARENA_NEW(arena, uint32_t, vertex_count);
    uint32_t *labels = graph->labels ? ARENA_NEW(arena, uint32_t, vertex_count) : NULL;
    Edge *edges = ARENA_NEW(arena, Edge, edge_count);
    double *weights = graph->weights ? ARENA_NEW(arena, double, edge_count) : NULL;
    const size_t stride = graph->vertex_weight_count;
    double *vertex_weights = stride ? ARENA_NEW(arena, double, vertex_count * stride) : NULL;
    portion->assignment.edge_parts = ARENA_NEW(arena, PartTag, edge_count);
    portion->assignment.owners = ARENA_NEW(arena, PartTag, vertex_count);
    if (arena->failed)
        return false;
    for (VertexId v = 0; v < vertex_count; v++) {
        keys[v] = graph->keys[portion->vertex_origins[v]];
        for (size_t i = 0; i < stride; i++)
            vertex_weights[v * stride + i] =
                graph->vertex_weights[portion->vertex_origins[v] * stride + i];
        if (labels)
            labels[v] = graph->labels[portion->vertex_origins[v]];
    }
    for (EdgeId e = 0; e < edge_count; e++) {
        const Edge edge = graph->edges[portion->edge_origins[e]];
        const VertexId target = bits_test(split->members, edge.target) ? edge.target : edge.source;
        edges[e] = (Edge){split->numbers[edge.source], split->numbers[target]};
        degrees[edges[e].source]++;
        degrees[edges[e].target] += target != edge.source;
        if (weights)
            weights[e] = graph->weights[portion->edge_origins[e]];
    }
    portion->graph.keys = keys;
    portion->graph.degrees = degrees;
    portion->graph.labels = labels;
    portion->graph.edges = edges;
    portion->graph.weights = weights;
    portion->graph.vertex_weights = vertex_weights;
    portion->graph.vertex_weight_count = graph->vertex_weight_count;
    return true;
}

static bool split_machine(const Method *method, const MachineSplit *split, PartId machine,
                          const Settings *inner, Assignment *assignment, Error *error)
{
    Arena arena = {0};
    MachineGraph portion;
    const bool ok = (extract_machine(split, machine, &portion, &arena) || FAIL_MEMORY(error)) &&
                    method_assign(method, &portion.graph, inner, &portion.assignment, error);
    const PartId first = machine * inner->parts;
    for (EdgeId e = 0; ok && e < portion.graph.edge_count; e++)
        assignment->edge_parts[portion.edge_origins[e]] =
            (PartTag)(first + portion.assignment.edge_parts[e]);
    for (VertexId v = 0; ok && split->owners && v < portion.graph.vertex_count; v++)
        assignment->owners[portion.vertex_origins[v]] =
            (PartTag)(first + portion.assignment.owners[v]);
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

/* Each machine's share of the graph, and then each part's share of its machine's. */
static double *split_shares(const Settings *settings, Arena *arena)
{
    const PartId each = settings->parts / settings->machines;
    double *shares = ARENA_NEW(arena, double, settings->machines + settings->parts);
    for (PartId part = 0; shares && part < settings->parts; part++)
        shares[part / each] += settings->shares[part];
    for (PartId part = 0; shares && part < settings->parts; part++)
        shares[settings->machines + part] = settings->shares[part] / shares[part / each];
    return shares;
}

bool assign_in_two_levels(const Method *method, const Graph *graph, const Settings *settings,
                          Assignment *assignment, Error *error)
{
    Arena arena = {0};
    const double *shares = settings->shares ? split_shares(settings, &arena) : NULL;
    Settings level = *settings;
    level.machines = 1;
    level.parts = settings->machines;
    level.shares = shares;
    level.imbalance = sqrt(settings->imbalance); /* The two levels' factors multiply. */
    MachineSplit split;
    bool ok = (!arena.failed || FAIL_MEMORY(error)) &&
              method_assign(method, graph, &level, assignment, error) &&
              (group_by_machine(graph, settings->machines, assignment, &split, &arena) ||
               FAIL_MEMORY(error));
    level.parts = settings->parts / settings->machines;
    for (PartId machine = 0; ok && machine < settings->machines; machine++) {
        level.shares = shares ? shares + settings->machines + (size_t)machine * level.parts : NULL;
        ok = split_machine(method, &split, machine, &level, assignment, error);
    }
    arena_free(&arena);
    return ok;
}
