/*
 * The default method: few replicas, with both edges and vertices balanced.
 *
 * It searches over each vertex's set of parts, not over the edges' parts. An edge is covered if its
 * ends share a part, and can then go there for nothing; otherwise it costs one more replica. So the
 * search keeps a few bytes for each vertex, and only ever reads the edges, in sweeps that may
 * stream from disk and be shared among threads and ranks.
 *
 *   1. Lay the graph out as rows of neighbours (rows.c).
 *   2. Give each vertex one part, from an edge-cut of the clustered graph (initial.c).
 *   3. Anneal the sets, with balance as prices (anneal.c).
 *   4. Place the edges, and enforce the bound (balance.c).
 *
 * Effort follows from the graph's size alone, and the result from the seed alone. docs/bne.md has
 * the full account.
 */
#include "partition/methods/bne/balance.h"
#include "partition/methods/bne/baselines.h"
#include "partition/methods/bne/initial.h"
#include "partition/methods/bne/start.h"

#include <math.h>

/* A sweep's work is counted in arcs. A hub's cost more: it is in many parts, and keeps its
 * neighbours from settling in one. */
enum { WORK_PER_VERTEX = 16, WORK_PER_HUB_ARC = 4, HUB_DEGREE = 512 };
enum { DENSE_DEGREE = 64, CACHED_VERTICES = 1 << 21 };
static const double REFERENCE_WORK = 180e6;
static const double PATIENT_WORK = 2e7; /* Up to here, further sweeps go unnoticed. */

typedef struct {
    uint32_t clustering_rounds;
    double sweeps; /* At the reference work. Time grows with the root of the work, between: */
    double fewest_sweeps;
    double most_sweeps;
} EffortLevel;

static const EffortLevel efforts[] = {
    [EFFORT_FAST] = {2, 1.8, 2, 16},
    [EFFORT_NORMAL] = {2, 8.5, 4, 96},
    [EFFORT_HIGH] = {3, 105, 16, 1536},
};

typedef struct {
    const Settings *settings;
    const EffortLevel *effort;
    AllVertices vertices;
    Rows rows;
    PartSets sets;
    EdgeParts edges;
    PartLoads loads;
} BneRun;

static uint64_t annealing_bytes(uint64_t vertices, EdgeId edges, PartId parts,
                                uint32_t highest_degree)
{
    return part_sets_bytes(vertices, edges, parts) + annealer_bytes(parts, highest_degree) +
           sweep_bytes(edges);
}

static double mean_degree(const BneRun *run)
{
    return all_vertices_mean_degree(&run->vertices, run->rows.edge_count);
}

/* A round costs by the vertex and a sweep by the edge, so a dense graph can afford one more. */
static uint32_t clustering_rounds(const BneRun *run)
{
    return MAX(run->effort->clustering_rounds, mean_degree(run) >= DENSE_DEGREE ? 3 : 0);
}

static bool choose_first_sets(BneRun *run, Error *error)
{
    const AllVertices *vertices = &run->vertices;
    const Settings *settings = run->settings;
    PartTag *parts =
        initial_parts(&run->rows, vertices->degrees, settings, clustering_rounds(run), error);
    const uint64_t bytes = annealing_bytes(vertices->count, run->rows.edge_count, settings->parts,
                                           run->rows.longest_row);
    const bool ok =
        parts && pool_make_room(run->rows.pool, bytes, 0, "choose each vertex's parts", error) &&
        part_sets_create(&run->sets, vertices->degrees, vertices->count, settings->parts, error) &&
        start_sets(&run->sets, &run->rows, vertices->degrees, parts, error);
    memory_free(parts);
    return ok;
}

/*
 * Many parts make a sweep dearer: its visits load more planes, and each batch prices every part. So
 * do many vertices, up to twofold, as their sets outgrow the cache.
 */
static double sweep_work(const BneRun *run)
{
    uint64_t visits = 0;
    for (VertexId v = 0; v < run->vertices.count; v++) {
        const uint64_t degree = run->vertices.degrees[v];
        visits +=
            (degree ? WORK_PER_VERTEX : 0) + degree * (degree < HUB_DEGREE ? 1 : WORK_PER_HUB_ARC);
    }
    const double parts = run->settings->parts;
    const double misses = MIN(MAX((double)run->vertices.count / CACHED_VERTICES, 1), 2);
    return (double)visits * misses * pow(MAX(parts / PLANE_PARTS, 1), 0.5) +
           WORK_PER_VERTEX * parts * run->rows.blocks.batches;
}

/* The denser a graph, the more sweeps it takes to shed the replicas of the first. */
static uint32_t sweep_count(const BneRun *run, double work)
{
    const EffortLevel *effort = run->effort;
    const double fewest = MAX(effort->fewest_sweeps, floor(log2(mean_degree(run))) - 2);
    const double affordable = effort->sweeps * sqrt(REFERENCE_WORK / work);
    return (uint32_t)lround(MIN(MAX(affordable, fewest), effort->most_sweeps));
}

static bool choose_parts(BneRun *run, Error *error)
{
    const double work = sweep_work(run);
    Annealer *annealer =
        annealer_create(&run->rows, &run->sets, run->settings, &run->vertices, error);
    const Balancer balancer = {&run->edges, &run->sets, &run->loads, annealer,
                               work <= PATIENT_WORK};
    const bool ok = annealer && annealer_run(annealer, sweep_count(run, work), error) &&
                    edge_parts_create(&run->edges, &run->rows, error) &&
                    balance_parts(&balancer, error);
    annealer_free(annealer);
    rows_drop_neighbours(&run->rows);
    return ok;
}

static bool lay_out_rows(BneRun *run, const StoredGraph *graph, Error *error)
{
    AllVertices *vertices = &run->vertices;
    if (!all_vertices_gather(vertices, graph, error))
        return false;
    const RowSource source = {graph->edges,      graph->width,    graph->consume,   graph->directed,
                              vertices->numbers, vertices->count, vertices->degrees};
    const bool ok = rows_build(&run->rows, &source, error);
    all_vertices_drop_numbers(vertices);
    pool_trim(graph->edges->pool);
    return ok;
}

static bool partition_edges(BneRun *run, const StoredGraph *graph, const BinnedEdges *result,
                            Error *error)
{
    if (!lay_out_rows(run, graph, error) || !choose_first_sets(run, error))
        return false;
    run->loads.isolated = run->vertices.isolated;
    Baselines baselines = {&run->vertices, &run->edges, .loads = &run->loads};
    bool ok = choose_parts(run, error) && baselines_try(&baselines, &run->sets, error);
    part_sets_free(&run->sets);
    const EdgeDestination destination = {result->edges, result->by_key ? run->vertices.keys : NULL,
                                         result->by_key ? run->vertices.first_key : 0};
    ok = ok && edge_parts_emit(&run->edges, baselines.winner.assign ? &baselines.winner : NULL,
                               destination, error);
    baselines_free(&baselines);
    return ok;
}

static void append_chunk(void *store, Chunk *chunk)
{
    store_append(store, 0, chunk);
}

static bool assign(const StoredGraph *graph, const Settings *settings, BinnedEdges *result,
                   Error *error)
{
    const bool trivial = settings->parts == 1 || graph->edge_count == 0;
    result->by_key = ranks_count() > 1 && !trivial;
    result->edges = keyed_open_edges(graph->edges->pool, graph->width, settings->parts,
                                     result->by_key ? graph->bounds : (KeyBounds){0}, error);
    if (!result->edges.store)
        return false;
    if (trivial)
        return store_scan(graph->edges,
                          (Scan){append_chunk, result->edges.store, .consume = graph->consume},
                          error);

    int64_t *loads = NEW(int64_t, (size_t)BOUNDED_LOADS * settings->parts);
    if (!loads)
        return FAIL_MEMORY(error);
    BneRun run = {settings, &efforts[settings->effort],
                  .loads = {settings, 0, graph->edge_count, {loads, loads + settings->parts}}};
    const bool ok = partition_edges(&run, graph, result, error);
    edge_parts_free(&run.edges);
    part_sets_free(&run.sets);
    rows_free(&run.rows);
    all_vertices_free(&run.vertices);
    memory_free(loads);
    return ok;
}

static uint64_t memory(const StoredGraph *graph, const Settings *settings)
{
    const uint64_t vertices = graph->vertex_count, edges = graph->edge_count;
    if (settings->parts == 1)
        return 0;
    if (vertices >= NO_VERTEX)
        return UINT64_C(1) << 60; /* More than any budget, so that the default is another method. */
    const Vertices *homes = stored_graph_homes(graph);
    uint32_t highest = 0;
    for (VertexId v = 0; v < homes->count; v++)
        highest = MAX(highest, homes->facts[FACT_DEGREE][v]);
    const uint64_t starting =
        MAX(rows_build_bytes(graph->edges->pool, edges, highest, graph->width),
            initial_bytes(vertices, edges, settings));
    const uint64_t annealing = annealing_bytes(vertices, edges, settings->parts, highest) +
                               vertices * sizeof(PartTag) +
                               baselines_bytes(vertices, edges, settings->parts);
    return all_vertices_bytes(graph) + MAX(starting, annealing);
}

const Method method_bne = {
    .name = "bne",
    .summary = "least replication, with edges and vertices both balanced",
    .heeds = HEEDS_SEED | HEEDS_IMBALANCE | HEEDS_EFFORT | HEEDS_SHARES | HEEDS_CONNECTED,
    .stored = &(const StoredMethod){assign, memory},
};
