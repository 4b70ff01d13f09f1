/*
 * Feeds a stream the edges in its order, and bins them by the parts that it chooses.
 *
 * A stream is sequential, so it is the only thing that threads take turns at: while one has the
 * turn, the others sort the chunks to come and scatter those that are done.
 */
#include "common/parallel.h"
#include "partition/driver/kinds.h"
#include "partition/store/sorter.h"

enum { SORT_BUDGET_SHARE = 12, LOOK_AHEAD = 32 };

typedef struct {
    const StreamMethod *stream;
    void *state;
    Store *parts;
} StreamRun;

static void place_chunk(void *context, Chunk *chunk)
{
    const StreamRun *run = context;
    Pool *pool = run->parts->pool;
    Edge *edges = (void *)chunk->spare;
    unpack_edges(chunk, edges);
    parallel_ordered_begin();
    Error error;
    if (!pool->failed && !run->stream->place(run->state, edges, chunk->count, chunk->bins, &error))
        pool_fail(pool, &error);
    parallel_ordered_end();
    if (!pool->failed)
        store_scatter(run->parts, chunk);
}

static void degree_sums(const void *context, const Chunk *chunk, uint64_t *keys)
{
    const uint32_t *degrees = ((const StoredGraph *)context)->held->facts[FACT_DEGREE];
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
    const StoredGraph *graph = context;
    memcpy(keys, chunk->columns[graph->width], chunk->count * sizeof *keys);
}

static bool sort_edges(const StoredGraph *graph, EdgeOrder order, Sorter *sorter, Error *error)
{
    SortKey key = {input_positions, graph, .max_key = graph->positions};
    uint32_t width = graph->width + 1;
    if (order == ORDER_DEGREE) {
        uint32_t highest = 0;
        for (VertexId v = 0; v < graph->held->count; v++)
            highest = MAX(highest, graph->held->facts[FACT_DEGREE][v]);
        key = (SortKey){degree_sums, graph, 2 * (uint64_t)highest, .skewed = true, .stable = true};
        width--;
    }
    if (width > graph->edges->width)
        return FAIL(error, "the graph was loaded without the order of its edges");
    const Scan scan = {sorter_visit, sorter, "ordering edges", graph->consume,
                       .ordered = key.stable};
    return sorter_open(sorter, graph->edges->pool, key, width, graph->edge_count, error) &&
           store_scan(graph->edges, scan, error);
}

static bool run_stream(const Method *method, const StoredGraph *graph, const Settings *settings,
                       BinnedEdges *result, Error *error)
{
    Pool *pool = graph->edges->pool;
    const StreamMethod *stream = method->stream;
    result->edges.store = store_open(pool, graph->width, settings->parts, error);
    Sorter sorter;
    if (!result->edges.store ||
        (stream->order && !sort_edges(graph, stream->order(settings), &sorter, error)))
        return false;
    const uint64_t bytes = method->memory(graph->vertex_count, graph->edge_count, settings->parts) +
                           (stream->order ? sorter_bytes(&sorter) : 0);
    if (!pool_make_room(pool, bytes, settings->parts, ASSIGN_PURPOSE, error))
        return false;
    const Graph vertices = vertices_as_graph(graph);
    StreamRun run = {stream, stream->start(&vertices, settings, error), result->edges.store};
    if (!run.state)
        return false;
    const Scan scan = {place_chunk, &run, ASSIGN_STEP, graph->consume, .ordered = true};
    const bool ok = stream->order ? sorter_drain(&sorter, ASSIGN_STEP, place_chunk, &run, error)
                                  : store_scan(graph->edges, scan, error);
    stream->stop(run.state);
    return ok;
}

static uint64_t stream_bytes(const Method *method, const StoredGraph *graph,
                             const Settings *settings)
{
    return method->memory(graph->vertex_count, graph->edge_count, settings->parts) +
           (method->stream->order ? graph->edges->pool->budget / SORT_BUDGET_SHARE : 0);
}

const MethodKind stream_kind = {run_stream, stream_bytes, .on_ranks = false};
