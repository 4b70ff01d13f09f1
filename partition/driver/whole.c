/* Copies the stored edges into arrays for a method that needs them all, and bins them afterwards.
 */
#include "common/parallel.h"
#include "partition/driver/kinds.h"

enum { TWO_LEVEL_BYTES_PER_EDGE = 24, BYTES_PER_VERTEX_WEIGHT = 48, CONNECTING_BYTES = 96 };

typedef struct {
    Edge *edges;
    double *weights; /* NULL unless the edges have a second column. */
    PartTag *parts;
    EdgeId filled;
    Store *binned;
} EdgeArrays;

static uint64_t method_bytes(const Method *method, const StoredGraph *graph,
                             const Settings *settings)
{
    /* A stored-graph method gets a copy of the edges, and as many again for its result. */
    const uint64_t own =
        method->stored
            ? method->stored->memory(graph, settings) + 4 * graph->edge_count * sizeof(uint64_t)
            : method->memory(graph->vertex_count, graph->edge_count, settings->parts);
    const uint64_t connecting =
        needs_connecting(method, settings)
            ? CONNECTING_BYTES * (graph->edge_count + 2 * graph->vertex_count)
            : 0;
    return MAX(own, connecting) +
           graph->vertex_count * graph->vertex_weight_count * BYTES_PER_VERTEX_WEIGHT +
           (settings->machines > 1 ? graph->edge_count * TWO_LEVEL_BYTES_PER_EDGE : 0);
}

static uint64_t array_bytes(const StoredGraph *graph)
{
    return graph->edge_count * (graph->width * sizeof(uint64_t) + sizeof(PartTag)) +
           graph->vertex_count * sizeof(PartTag);
}

static void copy_chunk(void *context, Chunk *chunk)
{
    EdgeArrays *arrays = context;
    parallel_ordered_begin();
    const EdgeId first = arrays->filled;
    arrays->filled += chunk->count;
    parallel_ordered_end();
    unpack_edges(chunk, arrays->edges + first);
    for (size_t i = 0; arrays->weights && i < chunk->count; i++)
        arrays->weights[first + i] = weight_of_word(chunk->columns[1][i]);
}

static void bin_edges(void *context, size_t first, size_t end)
{
    const EdgeArrays *arrays = context;
    Chunk chunk = chunk_of_thread(arrays->binned->pool);
    const size_t count = chunk.count = end - first;
    const Edge *edges = arrays->edges + first;
    for (size_t i = 0; i < count; i++)
        chunk.columns[0][i] = pair_of(edges[i].source, edges[i].target);
    for (size_t i = 0; arrays->weights && i < count; i++)
        chunk.columns[1][i] = word_of_weight(arrays->weights[first + i]);
    chunk.bins = arrays->parts + first;
    store_scatter(arrays->binned, &chunk);
}

static PartId parts_used(const Graph *graph, const Assignment *assignment, PartId machines)
{
    const PartTag *tags = assignment->edge_cut ? assignment->owners : assignment->edge_parts;
    PartTag highest = 0;
    for (size_t i = 0; i < (assignment->edge_cut ? graph->vertex_count : graph->edge_count); i++)
        highest = MAX(highest, tags[i]);
    return (highest / machines + 1) * machines;
}

static bool run_on_arrays(const Method *method, const StoredGraph *graph, const Settings *settings,
                          EdgeArrays *arrays, BinnedEdges *result, Error *error)
{
    Pool *pool = graph->edges->pool;
    pool_trim(pool);
    const uint64_t tags = (graph->edge_count + graph->vertex_count) * sizeof(PartTag);
    if (!pool_make_room(pool, method_bytes(method, graph, settings) + tags, 0, ASSIGN_PURPOSE,
                        error))
        return false;
    Graph view = vertices_as_graph(graph);
    view.edges = arrays->edges;
    view.weights = settings->use_weights && graph->weighted ? arrays->weights : NULL;
    Settings bounded = *settings;
    if (!bounded.parts)
        bounded.parts = MAX_PARTS - MAX_PARTS % bounded.machines;
    result->owners = NEW(PartTag, view.vertex_count);
    Assignment assignment = {arrays->parts, result->owners, false};
    if (!assignment.owners)
        return FAIL_MEMORY(error);
    if (!method_assign(method, &view, &bounded, &assignment, error))
        return false;
    const PartId parts =
        settings->parts ? settings->parts : parts_used(&view, &assignment, settings->machines);
    result->edge_cut = assignment.edge_cut;
    if (!assignment.edge_cut) {
        memory_free(result->owners);
        result->owners = NULL;
    }
    arrays->binned = result->edges.store = store_open(pool, graph->width, parts, error);
    if (!arrays->binned || !pool_make_room(pool, 0, parts, ASSIGN_PURPOSE, error))
        return false;
    parallel_for(arrays->filled, CHUNK, bin_edges, arrays);
    return pool_ok(pool, error);
}

static bool run_whole(const Method *method, const StoredGraph *graph, const Settings *settings,
                      BinnedEdges *result, Error *error)
{
    if (!pool_make_room(graph->edges->pool, array_bytes(graph), 0, ASSIGN_PURPOSE, error))
        return false;
    Arena arena = {0};
    const EdgeId count = graph->edge_count;
    EdgeArrays arrays = {.edges = ARENA_NEW(&arena, Edge, count),
                         .weights = graph->width > 1 ? ARENA_NEW(&arena, double, count) : NULL,
                         .parts = ARENA_NEW(&arena, PartTag, count)};
    const Scan scan = {copy_chunk, &arrays, "loading edges", .consume = graph->consume,
                       .ordered = true};
    const bool ok = (!arena.failed || FAIL_MEMORY(error)) &&
                    store_scan(graph->edges, scan, error) &&
                    run_on_arrays(method, graph, settings, &arrays, result, error);
    arena_free(&arena);
    return ok;
}

static uint64_t whole_bytes(const Method *method, const StoredGraph *graph,
                            const Settings *settings)
{
    return method_bytes(method, graph, settings) + array_bytes(graph);
}

const MethodKind whole_kind = {run_whole, whole_bytes, .on_ranks = false};
