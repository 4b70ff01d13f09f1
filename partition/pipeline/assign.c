/*
 * Feeds a stream or a whole-graph method, and bins the edges by the parts that it chooses.
 *
 * A stream is sequential, so it is the only thing that threads take turns at: while one has the
 * turn, the others sort the chunks to come and scatter those that are done.
 */
#include "partition/pipeline/steps.h"
#include "partition/store/sorter.h"

enum { SORT_BUDGET_SHARE = 12, TWO_LEVEL_BYTES_PER_EDGE = 24, LOOK_AHEAD = 32 };

static const char purpose[] = "assign the edges";

static bool assigns_in_memory(const Method *method, const Settings *settings)
{
    return method->whole ||
           (method->stream && settings->machines > 1 && settings->machines != settings->parts);
}

static uint64_t method_bytes(const LoadedGraph *graph, const Method *method,
                             const Settings *settings)
{
    const GraphFacts *facts = &graph->facts;
    const bool nested = settings->machines > 1 && assigns_in_memory(method, settings);
    return (method->memory ? method->memory(facts->vertices, facts->edges, settings->parts) : 0) +
           (nested ? facts->edges * TWO_LEVEL_BYTES_PER_EDGE : 0);
}

static uint64_t array_bytes(const LoadedGraph *graph)
{
    return graph->facts.edges * (part_edge_width(graph) * sizeof(uint64_t) + sizeof(PartTag)) +
           graph->facts.vertices * sizeof(PartTag);
}

uint64_t assign_bytes(const LoadedGraph *graph, const Method *method, const Settings *settings)
{
    const uint64_t own = method_bytes(graph, method, settings);
    if (assigns_in_memory(method, settings))
        return own + array_bytes(graph);
    return own + (method->heeds & HEEDS_EBG ? graph->pool.budget / SORT_BUDGET_SHARE : 0);
}

static Graph view_of(const LoadedGraph *graph)
{
    return (Graph){.directed = graph->facts.directed,
                   .vertex_count = graph->held.count,
                   .edge_count = graph->facts.edges,
                   .keys = graph->held.keys,
                   .degrees = graph->held.facts[FACT_DEGREE],
                   .labels = graph->held.facts[FACT_LABEL],
                   .names = graph->facts.named ? &graph->names : NULL};
}

static void unpack_edges(const Chunk *chunk, Edge *edges)
{
    const uint64_t *pairs = chunk->columns[0];
    for (size_t i = 0, count = chunk->count; i < count; i++)
        edges[i] = (Edge){pair_first(pairs[i]), pair_second(pairs[i])};
}

typedef struct {
    const StreamMethod *stream;
    void *state;
    Store *parts;
} Feeder;

static void feed(void *context, Chunk *chunk)
{
    const Feeder *feeder = context;
    Pool *pool = feeder->parts->pool;
    Edge *edges = (void *)chunk->spare;
    unpack_edges(chunk, edges);
#pragma omp ordered
    {
        Error error;
        if (!pool->failed &&
            !feeder->stream->place(feeder->state, edges, chunk->count, chunk->bins, &error))
            pool_fail(pool, &error);
    }
    if (!pool->failed)
        store_scatter(feeder->parts, chunk);
}

static void degree_sums(const void *context, const Chunk *chunk, uint64_t *keys)
{
    const uint32_t *degrees = ((const LoadedGraph *)context)->held.facts[FACT_DEGREE];
    const uint64_t *pairs = chunk->columns[0];
    for (size_t i = 0, count = chunk->count; i < count; i++) {
        if (i + LOOK_AHEAD < count) {
            __builtin_prefetch(&degrees[pair_first(pairs[i + LOOK_AHEAD])]);
            __builtin_prefetch(&degrees[pair_second(pairs[i + LOOK_AHEAD])]);
        }
        keys[i] = (uint64_t)degrees[pair_first(pairs[i])] + degrees[pair_second(pairs[i])];
    }
}

static void input_positions(const void *context, const Chunk *chunk, uint64_t *keys)
{
    memcpy(keys, chunk->columns[part_edge_width(context)], chunk->count * sizeof *keys);
}

static bool sort_for_stream(LoadedGraph *graph, uint32_t order, bool last, Sorter *sorter,
                            Error *error)
{
    SortKey key = {input_positions, graph, .max_key = graph->records};
    uint32_t width = part_edge_width(graph) + 1;
    if (order == ORDER_DEGREE) {
        uint32_t highest = 0;
        for (VertexId v = 0; v < graph->held.count; v++)
            highest = MAX(highest, graph->held.facts[FACT_DEGREE][v]);
        key = (SortKey){degree_sums, graph, 2 * (uint64_t)highest, .skewed = true, .stable = true};
        width--;
    }
    if (width > graph->edges->width)
        return FAIL(error, "the graph was loaded without the order of its edges");
    const Scan scan = {sorter_visit, sorter, "ordering edges", last, .ordered = key.stable};
    return sorter_open(sorter, &graph->pool, key, width, graph->facts.edges, error) &&
           store_scan(graph->edges, scan, error);
}

static bool assign_by_stream(LoadedGraph *graph, const Method *method, const Settings *settings,
                             bool last, Store *parts, Error *error)
{
    static const char step[] = "assigning edges";
    const bool reorders = method->heeds & HEEDS_EBG;
    Sorter sorter;
    if (reorders && !sort_for_stream(graph, settings->order, last, &sorter, error))
        return false;
    const uint64_t bytes =
        method_bytes(graph, method, settings) + (reorders ? sorter_bytes(&sorter) : 0);
    if (!pool_make_room(&graph->pool, bytes, settings->parts, purpose, error))
        return false;
    const Graph view = view_of(graph);
    Feeder feeder = {method->stream, method->stream->start(&view, settings, error), parts};
    if (!feeder.state)
        return false;
    const Scan scan = {feed, &feeder, step, last, .ordered = true};
    const bool ok = reorders ? sorter_drain(&sorter, step, feed, &feeder, error)
                             : store_scan(graph->edges, scan, error);
    method->stream->stop(feeder.state);
    return ok;
}

/* The whole graph as arrays. */
typedef struct {
    Edge *edges;
    double *weights;
    PartTag *parts;
    EdgeId filled;
} Arrays;

static void copy_out(void *context, Chunk *chunk)
{
    Arrays *arrays = context;
    EdgeId first;
#pragma omp ordered
    {
        first = arrays->filled;
        arrays->filled += chunk->count;
    }
    unpack_edges(chunk, arrays->edges + first);
    for (size_t i = 0; arrays->weights && i < chunk->count; i++)
        arrays->weights[first + i] = weight_of_word(chunk->columns[1][i]);
}

static void scatter_arrays(const Arrays *arrays, Store *parts)
{
#pragma omp parallel for schedule(dynamic)
    for (EdgeId first = 0; first < arrays->filled; first += CHUNK) {
        Chunk chunk = chunk_of_thread(parts->pool);
        const size_t count = chunk.count = MIN(arrays->filled - first, CHUNK);
        const Edge *edges = arrays->edges + first;
        for (size_t i = 0; i < count; i++)
            chunk.columns[0][i] = pair_of(edges[i].source, edges[i].target);
        for (size_t i = 0; arrays->weights && i < count; i++)
            chunk.columns[1][i] = word_of_weight(arrays->weights[first + i]);
        chunk.bins = arrays->parts + first;
        store_scatter(parts, &chunk);
    }
}

static PartId parts_used(const Graph *graph, const Assignment *assignment, PartId machines)
{
    const PartTag *tags = assignment->edge_cut ? assignment->owners : assignment->edge_parts;
    PartTag highest = 0;
    for (size_t i = 0; i < (assignment->edge_cut ? graph->vertex_count : graph->edge_count); i++)
        highest = MAX(highest, tags[i]);
    return (highest / machines + 1) * machines;
}

static bool run_on_arrays(LoadedGraph *graph, const Method *method, const Settings *settings,
                          const Arrays *arrays, Placement *placement, Error *error)
{
    Pool *pool = &graph->pool;
    pool_trim(pool);
    const uint64_t tags = (graph->facts.edges + graph->facts.vertices) * sizeof(PartTag);
    if (!pool_make_room(pool, method_bytes(graph, method, settings) + tags, 0, purpose, error))
        return false;
    Graph view = view_of(graph);
    view.edges = arrays->edges;
    view.weights = settings->use_weights ? arrays->weights : NULL;
    Settings bounded = *settings;
    if (!bounded.parts)
        bounded.parts = MAX_PARTS - MAX_PARTS % bounded.machines;
    placement->masters = NEW(PartTag, view.vertex_count);
    Assignment assignment = {arrays->parts, placement->masters, false};
    if (!assignment.owners)
        return FAIL_MEMORY(error);
    if (!method_assign(method, &view, &bounded, &assignment, error))
        return false;
    const PartId parts =
        settings->parts ? settings->parts : parts_used(&view, &assignment, settings->machines);
    placement->edge_cut = assignment.edge_cut;
    if (!assignment.edge_cut) {
        memory_free(placement->masters);
        placement->masters = NULL;
    }
    placement->edges = store_open(pool, part_edge_width(graph), parts, error);
    if (!placement->edges || !pool_make_room(pool, 0, parts, purpose, error))
        return false;
    scatter_arrays(arrays, placement->edges);
    return pool_ok(pool, error);
}

static bool assign_in_memory(LoadedGraph *graph, const Method *method, const Settings *settings,
                             bool last, Placement *placement, Error *error)
{
    if (!pool_make_room(&graph->pool, array_bytes(graph), 0, purpose, error))
        return false;
    Arena arena = {0};
    const EdgeId count = graph->facts.edges;
    Arrays arrays = {ARENA_NEW(&arena, Edge, count),
                     graph->facts.weighted ? ARENA_NEW(&arena, double, count) : NULL,
                     ARENA_NEW(&arena, PartTag, count), 0};
    const Scan scan = {copy_out, &arrays, .consume = last, .ordered = true};
    const bool ok = (!arena.failed || FAIL_MEMORY(error)) &&
                    store_scan(graph->edges, scan, error) &&
                    run_on_arrays(graph, method, settings, &arrays, placement, error);
    arena_free(&arena);
    return ok && (!placement->masters || invite_guests(graph, NULL, settings, placement, error));
}

bool assign_edges(LoadedGraph *graph, const Method *method, const Settings *settings, bool last,
                  Placement *placement, Error *error)
{
    if (method->rule)
        return assign_by_rule(graph, method, settings, last, placement, error);
    if (assigns_in_memory(method, settings))
        return assign_in_memory(graph, method, settings, last, placement, error);
    placement->edges = store_open(&graph->pool, part_edge_width(graph), settings->parts, error);
    return placement->edges &&
           assign_by_stream(graph, method, settings, last, placement->edges, error);
}
