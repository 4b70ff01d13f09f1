#include "partition/methods/bne/coarsest.h"

#include "common/ranks.h"
#include "common/sort.h"
#include "partition/methods/bne/loads.h"
#include "partition/methods/metis/metis.h"
#include "partition/store/records.h"

/* Every rank's coarse edges, as pairs and weights. */
static bool gather_edges(const CoarseGraph *coarse, Buffer *pairs, Buffer *weights, Error *error)
{
    const size_t count = store_count(coarse->edges);
    uint64_t *words = NEW(uint64_t, 2 * count);
    Chunk chunk = {.columns = {words, words + count}};
    const bool ok = (words || FAIL_MEMORY(error)) &&
                    (store_read(coarse->edges, store_whole_bin(coarse->edges, 0), true, &chunk) ||
                     pool_ok(coarse->edges->pool, error)) &&
                    ranks_gather_all(words, count * sizeof *words, pairs, error) &&
                    ranks_gather_all(words + count, count * sizeof *words, weights, error);
    memory_free(words);
    return ok;
}

/* Sorts the edges and adds up each one's copies, in place. */
static bool merge_edges(Buffer *pair_buffer, Buffer *weight_buffer, Graph *graph, Error *error)
{
    uint64_t *pairs = BUFFER_ITEMS(pair_buffer, uint64_t),
             *weights = BUFFER_ITEMS(weight_buffer, uint64_t);
    const size_t count = BUFFER_COUNT(pair_buffer, uint64_t);
    uint64_t *spare = NEW(uint64_t, 2 * count);
    if (!spare)
        return FAIL_MEMORY(error);
    sort_pairs(pairs, weights, spare, spare + count, count);
    memory_free(spare);
    for (size_t i = 0; i < count; graph->edge_count++) {
        const uint64_t pair = pairs[i];
        double weight = 0;
        for (; i < count && pairs[i] == pair; i++)
            weight += (double)weights[i] / FULL_WEIGHT;
        memcpy(&pairs[graph->edge_count], &(Edge){pair_first(pair), pair_second(pair)},
               sizeof(Edge));
        memcpy(&weights[graph->edge_count], &weight, sizeof weight);
    }
    graph->edges = BUFFER_ITEMS(pair_buffer, Edge);
    graph->weights = BUFFER_ITEMS(weight_buffer, double);
    return true;
}

/* The clusters of one machine, as a graph of their own. */
typedef struct {
    VertexId *numbers; /* Of the whole graph's vertices, each in its own machine's graph. */
    Edge *edges;
    double *weights;
    double *loads;
    PartTag *parts;
} MachineGraph;

static Graph extract_machine(const Graph *whole, const PartTag *machines, PartId machine,
                             const MachineGraph *room)
{
    Graph graph = {.edges = room->edges,
                   .weights = room->weights,
                   .vertex_weights = room->loads,
                   .vertex_weight_count = BOUNDED_LOADS};
    for (size_t v = 0; v < whole->vertex_count; v++) {
        if (machines[v] != machine)
            continue;
        memcpy(room->loads + (size_t)graph.vertex_count * BOUNDED_LOADS,
               whole->vertex_weights + v * BOUNDED_LOADS, BOUNDED_LOADS * sizeof(double));
        room->numbers[v] = graph.vertex_count++;
    }
    for (EdgeId e = 0; e < whole->edge_count; e++) {
        const Edge edge = whole->edges[e];
        if (machines[edge.source] != machine || machines[edge.target] != machine)
            continue;
        room->edges[graph.edge_count] =
            (Edge){room->numbers[edge.source], room->numbers[edge.target]};
        room->weights[graph.edge_count++] = whole->weights[e];
    }
    return graph;
}

/* First among the machines, and then within each. */
static bool cut_in_two_levels(const Graph *graph, const Settings *settings, PartTag *parts,
                              Error *error)
{
    Arena arena = {0};
    const MachineGraph room = {
        ARENA_NEW(&arena, VertexId, graph->vertex_count),
        ARENA_NEW(&arena, Edge, graph->edge_count), ARENA_NEW(&arena, double, graph->edge_count),
        ARENA_NEW(&arena, double, (size_t)graph->vertex_count * BOUNDED_LOADS),
        ARENA_NEW(&arena, PartTag, graph->vertex_count)};
    PartTag *machines = ARENA_NEW(&arena, PartTag, graph->vertex_count);
    double *machine_shares = ARENA_NEW(&arena, double, settings->machines);
    const PartId each = settings->parts / settings->machines;
    double *part_shares = ARENA_NEW(&arena, double, each);
    bool ok = !arena.failed || FAIL_MEMORY(error);
    for (PartId part = 0; ok && part < settings->parts; part++)
        machine_shares[part / each] += settings_part_share(settings, part);

    Settings level = *settings;
    level.imbalance = (1 + settings->imbalance) / 2;
    level.parts = settings->machines;
    level.shares = machine_shares;
    ok = ok && metis_partition(graph, &level, machines, error);
    level.parts = each;
    level.shares = part_shares;
    for (PartId machine = 0; ok && machine < settings->machines; machine++) {
        for (PartId i = 0; i < each; i++)
            part_shares[i] =
                settings_part_share(settings, machine * each + i) / machine_shares[machine];
        const Graph own = extract_machine(graph, machines, machine, &room);
        ok = metis_partition(&own, &level, room.parts, error);
        for (VertexId v = 0; ok && v < graph->vertex_count; v++) {
            if (machines[v] == machine)
                parts[v] = (PartTag)(machine * each + room.parts[room.numbers[v]]);
        }
    }
    arena_free(&arena);
    return ok;
}

uint64_t coarsest_bytes(VertexId clusters, EdgeId edges, const Settings *settings)
{
    const uint64_t copies = parts_per_machine(settings) > 1 ? 2 : 1;
    return metis_bytes(clusters, edges, settings->parts) *
               (settings->effort == EFFORT_HIGH ? 2 : 1) +
           copies * (16 * edges + 24 * (uint64_t)clusters);
}

bool coarsest_partition(const CoarseGraph *coarse, const Settings *settings, PartTag *parts,
                        Error *error)
{
    const uint64_t bytes = coarsest_bytes(coarse->count, coarse->edge_count, settings);
    if (!pool_make_room(coarse->edges->pool, bytes, 0, "cut the graph of clusters", error))
        return false;
    const size_t load_count = (size_t)BOUNDED_LOADS * coarse->count;
    double *loads = NEW(double, load_count);
    for (size_t i = 0; loads && i < load_count; i++)
        loads[i] = (double)coarse->loads[i];
    Graph graph = {.vertex_count = coarse->count,
                   .vertex_weights = loads,
                   .vertex_weight_count = BOUNDED_LOADS};
    Settings cutting = *settings;
    cutting.connected = false;
    Buffer pairs = {0}, weights = {0};
    const bool ok =
        (loads || FAIL_MEMORY(error)) && gather_edges(coarse, &pairs, &weights, error) &&
        merge_edges(&pairs, &weights, &graph, error) &&
        (parts_per_machine(settings) > 1 ? cut_in_two_levels : metis_partition)(&graph, &cutting,
                                                                                parts, error);
    buffer_free(&pairs);
    buffer_free(&weights);
    memory_free(loads);
    return ok;
}
