/*
 * method_assign: a graph in arrays, for a method of any kind. A whole-graph method takes it as it
 * is. For the others it is put in a store, where each edge carries its index in place of a weight;
 * the bin that an index ends up in is that edge's part.
 */
#include "common/parallel.h"
#include "partition/driver/kinds.h"

#include <inttypes.h>

/* The caller has found room for the graph, so the pool never spills. */
constexpr uint64_t NO_BUDGET = UINT64_C(1) << 60;

typedef struct {
    const Graph *graph;
    Assignment *assignment;
    Store *store;
} ArrayRun;

static void follow_owners(void *context, size_t first, size_t end)
{
    const ArrayRun *run = context;
    for (size_t e = first; e < end; e++)
        run->assignment->edge_parts[e] = run->assignment->owners[run->graph->edges[e].source];
}

void assignment_follow_owners(const Graph *graph, Assignment *assignment)
{
    parallel_for(graph->edge_count, CHUNK, follow_owners, &(ArrayRun){graph, assignment, NULL});
    assignment->edge_cut = true;
}

static void store_edges(void *context, size_t first, size_t end)
{
    const ArrayRun *run = context;
    Chunk chunk = chunk_of_thread(run->store->pool);
    const Edge *edges = run->graph->edges + first;
    chunk.count = end - first;
    chunk.columns[2] = chunk.columns[1]; /* The index is the position in the input too. */
    for (size_t i = 0; i < chunk.count; i++) {
        chunk.columns[0][i] = pair_of(edges[i].source, edges[i].target);
        chunk.columns[1][i] = first + i;
    }
    parallel_ordered_begin();
    store_append(run->store, 0, &chunk);
    parallel_ordered_end();
}

static void note_parts(void *context, Chunk *chunk)
{
    PartTag *parts = context;
    for (size_t i = 0; i < chunk->count; i++)
        parts[chunk->columns[1][i]] = (PartTag)chunk->bin;
}

static bool copy_vertices(const Graph *graph, Pool *pool, Vertices *held, Error *error)
{
    const VertexId count = graph->vertex_count;
    *held = (Vertices){.count = count, .keys = NEW(VertexKey, count)};
    if (!held->keys)
        return FAIL_MEMORY(error);
    if (!vertices_add_facts(held, pool, graph->directed, graph->labels != NULL, error))
        return false;
    for (VertexId v = 0; v < count; v++) {
        held->keys[v] = graph->keys[v];
        held->facts[FACT_DEGREE][v] = graph->degrees[v];
        if (graph->labels)
            held->facts[FACT_LABEL][v] = graph->labels[v];
    }
    for (EdgeId e = 0; graph->directed && e < graph->edge_count; e++) {
        held->facts[FACT_OUT_DEGREE][graph->edges[e].source]++;
        held->facts[FACT_IN_DEGREE][graph->edges[e].target]++;
    }
    return true;
}

static bool run_in_pool(const Method *method, const Graph *graph, const Settings *settings,
                        Pool *pool, Vertices *held, Assignment *assignment, Error *error)
{
    const VertexId count = graph->vertex_count;
    const StoredGraph stored = {
        .directed = graph->directed,
        .vertex_count = count,
        .edge_count = graph->edge_count,
        .bounds = {count ? graph->keys[0] : 0, count ? graph->keys[count - 1] : 0},
        .edges = store_open(pool, 2 + (settings->order == ORDER_INPUT), 1, error),
        .width = 2,
        .consume = true,
        .positions = graph->edge_count,
        .held = held,
        .names = graph->names,
    };
    if (!stored.edges || !copy_vertices(graph, pool, held, error))
        return false;
    parallel_run((Loop){graph->edge_count, CHUNK, .ordered = true}, store_edges,
                 &(ArrayRun){graph, assignment, stored.edges});
    BinnedEdges result = {.edges.shape = KEYS_PAIRED};
    const Scan scan = {note_parts, assignment->edge_parts, .consume = true};
    const bool ok = method_kind(method, settings)->run(method, &stored, settings, &result, error) &&
                    store_scan(result.edges.store, scan, error);
    assignment->edge_cut = ok && result.edge_cut;
    if (assignment->edge_cut)
        memcpy(assignment->owners, result.owners, count * sizeof *result.owners);
    memory_free(result.owners);
    return ok;
}

bool method_assign(const Method *method, const Graph *graph, const Settings *settings,
                   Assignment *assignment, Error *error)
{
    if (settings->machines == 0 || settings->parts % settings->machines != 0) {
        return FAIL_USAGE(error,
                          "%" PRIu32 " parts cannot be shared evenly by %" PRIu32
                          " machines; make --parts a multiple of --machines",
                          settings->parts, settings->machines);
    }
    assignment->edge_cut = false;
    if (needs_connecting(method, settings)) {
        Settings unconnected = *settings;
        unconnected.connected = false;
        unconnected.imbalance = (1 + settings->imbalance) / 2; /* Leaves room for the repair. */
        return method_assign(method, graph, &unconnected, assignment, error) &&
               connect_edge_parts(graph, settings, assignment->edge_parts, error);
    }
    if (needs_two_levels(method, settings))
        return assign_in_two_levels(method, graph, settings, assignment, error);
    if (method->whole)
        return method->whole(graph, settings, assignment, error);
    Pool pool;
    Vertices held = {0};
    const bool ok = pool_open(&pool, NO_BUDGET, "", error) &&
                    run_in_pool(method, graph, settings, &pool, &held, assignment, error);
    vertices_free(&held);
    pool_close(&pool);
    return ok;
}
