/*
 * The graph is clustered and contracted, level after level, until it is small enough for every rank
 * to hold. `metis` then cuts that, and each vertex takes the part of its cluster. Coarse levels are
 * laid out and swept as the graph itself is, so they too are shared among ranks and may spill.
 */
#include "partition/methods/bne/initial.h"

#include "common/hash.h"
#include "common/log.h"
#include "common/parallel.h"
#include "common/ranks.h"
#include "partition/methods/bne/cluster.h"
#include "partition/methods/bne/coarsest.h"
#include "partition/store/records.h"

enum {
    UNIT_SIZE = 8,        /* What a vertex adds to a cluster's size, and again its average edges. */
    MOST_DEGREE_SIZE = 8, /* In such units; a hub's edges mostly count at their other ends. */
    CLUSTER_GROWTH = 256, /* The largest cluster, in average vertices of its level. */
    GROWTH_MARGIN = 8,    /* Less near the goal: so many times what would just reach it. */
    CLUSTERS_PER_PART = 16, /* No cluster outgrows this. */
    COARSE_ROUNDS = 3,
    COARSEST_SHRINK = 48,
    HIGH_EFFORT_GROWTH = 16,
    FEWEST_COARSEST_EDGES = 1 << 17,
    MOST_COARSEST_EDGES = 1 << 22,
    EDGES_PER_CLUSTER = 12, /* A sample with fewer would say little about most clusters. */
};

/* Looser bounds find better cuts, but only a small graph gets the sweeps to even them out. */
static const double SMALL_GRAPH_SLACK = 1.5;
enum { SMALL_GRAPH_EDGES = 1 << 22 };

static const char purpose[] = "cluster the vertices";

/* How small the graph must become. */
typedef struct {
    VertexId vertices;
    EdgeId edges;
} CoarsestSize;

static CoarsestSize coarsest_size(uint64_t vertices, EdgeId edges, const Settings *settings)
{
    const EdgeId usual = MAX(edges / COARSEST_SHRINK, FEWEST_COARSEST_EDGES);
    const EdgeId wanted = MIN(usual * (settings->effort == EFFORT_HIGH ? HIGH_EFFORT_GROWTH : 1),
                              MOST_COARSEST_EDGES);
    const uint64_t clusters =
        MAX(wanted / EDGES_PER_CLUSTER, (uint64_t)settings->parts * 4 * CLUSTERS_PER_PART);
    return (CoarsestSize){(VertexId)MIN(clusters, vertices),
                          MIN(MAX(wanted, clusters * EDGES_PER_CLUSTER), edges)};
}

typedef struct {
    const Settings *settings;
    CoarsestSize goal;
    uint32_t rounds;
    const Rows *rows;
    const uint32_t *degrees; /* Of the original graph, on its level; */
    const uint64_t *loads;   /* and on the others, those of a CoarseGraph. */
    uint32_t depth;
} GraphLevel;

/* Sizes weigh vertices and edges alike. Returns their sum. */
static uint64_t size_vertices(const GraphLevel *level, uint32_t *sizes)
{
    const size_t count = level->rows->blocks.vertex_count;
    uint64_t totals[2] = {0}, sum = 0;
    for (size_t v = 0; level->loads && v < count; v++) {
        totals[0] += level->loads[2 * v];
        totals[1] += level->loads[2 * v + 1];
    }
    const double all = (double)UNIT_SIZE * (double)count;
    const float per_arc = (float)(all / 2 / (double)MAX(level->rows->edge_count, 1));
    for (size_t v = 0; !level->loads && v < count; v++) {
        const float edges = MIN(per_arc * (float)level->degrees[v], UNIT_SIZE * MOST_DEGREE_SIZE);
        sum += sizes[v] = level->degrees[v] ? UNIT_SIZE + (uint32_t)edges : 0;
    }
    for (size_t v = 0; level->loads && v < count; v++) {
        const double share = (double)level->loads[2 * v] / (double)MAX(totals[0], 1) +
                             (double)level->loads[2 * v + 1] / (double)MAX(totals[1], 1);
        sum += sizes[v] = (uint32_t)MIN(all * share + 1, INT32_MAX);
    }
    return sum;
}

static bool find_clusters(const GraphLevel *level, VertexId *labels, VertexId *count, Error *error)
{
    const Rows *rows = level->rows;
    const VertexId vertices = rows->blocks.vertex_count;
    uint32_t *sizes = NEW(uint32_t, vertices);
    if (!sizes)
        return FAIL_MEMORY(error);
    const uint64_t total = size_vertices(level, sizes);
    const uint64_t growth =
        MIN(CLUSTER_GROWTH, GROWTH_MARGIN * (uint64_t)vertices / level->goal.vertices);
    const uint64_t limit =
        MIN(total / CLUSTERS_PER_PART / level->settings->parts, growth * 2 * UNIT_SIZE);
    const ClusterRule rule = {sizes, (uint32_t)limit,
                              vertices > level->goal.vertices ? level->rounds : 0,
                              hash_with(level->settings->seed, level->depth)};
    progress_start("clustering", (uint64_t)rule.rounds * rows->blocks.batches);
    const bool ok = cluster_vertices(rows, &rule, labels, count, error);
    progress_end();
    memory_free(sizes);
    return ok;
}

static void count_degrees(void *context, Chunk *chunk)
{
    uint64_t *degrees = context;
    for (size_t i = 0; i < chunk->count; i++) {
        __atomic_fetch_add(&degrees[pair_first(chunk->columns[0][i])], 1, __ATOMIC_RELAXED);
        __atomic_fetch_add(&degrees[pair_second(chunk->columns[0][i])], 1, __ATOMIC_RELAXED);
    }
}

static bool lay_out_coarse(const CoarseGraph *coarse, Rows *rows, Error *error)
{
    const uint64_t bytes = coarse->count * (sizeof(uint64_t) + sizeof(uint32_t));
    if (!pool_make_room(coarse->edges->pool, bytes, 0, purpose, error))
        return false;
    uint64_t *counts = NEW(uint64_t, coarse->count);
    uint32_t *degrees = NEW(uint32_t, coarse->count);
    bool ok = ((counts && degrees) || FAIL_MEMORY(error)) &&
              store_scan(coarse->edges, (Scan){count_degrees, .context = counts}, error) &&
              ranks_sum(counts, coarse->count, error);
    for (VertexId v = 0; ok && v < coarse->count; v++)
        degrees[v] = (uint32_t)MIN(counts[v], UINT32_MAX);
    memory_free(counts);
    const RowSource source = {coarse->edges, 2, true, .vertex_count = coarse->count,
                              .degrees = degrees};
    ok = ok && rows_build(rows, &source, error);
    memory_free(degrees);
    return ok;
}

static PartTag *partition_level(const GraphLevel *level, Error *error);

/* NOLINTNEXTLINE(misc-no-recursion): each level has at most three quarters of the last one's
 * vertices. */
static PartTag *partition_clusters(const GraphLevel *level, const CoarseGraph *coarse, Error *error)
{
    const VertexId before = level->rows->blocks.vertex_count;
    PartTag *parts = NULL;
    if (coarse->count > level->goal.vertices && coarse->count <= before - before / 4) {
        Rows rows = {0};
        const GraphLevel next = {level->settings, level->goal,     COARSE_ROUNDS, &rows, NULL,
                                 coarse->loads,   level->depth + 1};
        parts = lay_out_coarse(coarse, &rows, error) ? partition_level(&next, error) : NULL;
        rows_free(&rows);
        return parts;
    }
    parts = NEW(PartTag, coarse->count);
    if (parts ? coarsest_partition(coarse, level->settings, parts, error) : FAIL_MEMORY(error))
        return parts;
    memory_free(parts);
    return NULL;
}

typedef struct {
    const VertexId *labels;
    const PartTag *cluster_parts;
    PartTag *parts;
} Projection;

static void project(void *context, size_t first, size_t end)
{
    const Projection *projection = context;
    for (size_t v = first; v < end; v++)
        projection->parts[v] = projection->cluster_parts[projection->labels[v]];
}

static uint64_t clustering_bytes(uint64_t vertices)
{
    return vertices * (sizeof(VertexId) + sizeof(uint32_t) + CLUSTER_BYTES_PER_VERTEX);
}

/* NOLINTNEXTLINE(misc-no-recursion) */
static PartTag *partition_level(const GraphLevel *level, Error *error)
{
    const Rows *rows = level->rows;
    const VertexId vertices = rows->blocks.vertex_count;
    if (!pool_make_room(rows->pool, clustering_bytes(vertices), 0, purpose, error))
        return NULL;
    VertexId *labels = NEW(VertexId, vertices);
    Contraction contraction = {rows, labels,
                               .seed = hash_with(~level->settings->seed, level->depth),
                               .degrees = level->degrees, .loads = level->loads};
    CoarseGraph coarse = {0};
    bool ok = labels ? find_clusters(level, labels, &contraction.count, error) : FAIL_MEMORY(error);
    contraction.most_edges = MAX(level->goal.edges, (EdgeId)contraction.count * EDGES_PER_CLUSTER);
    ok = ok && contract(&contraction, &coarse, error);
    PartTag *cluster_parts = ok ? partition_clusters(level, &coarse, error) : NULL;
    coarse_graph_free(&coarse);
    PartTag *parts = cluster_parts ? NEW(PartTag, vertices) : NULL;
    if (parts)
        parallel_for(vertices, CHUNK, project, &(Projection){labels, cluster_parts, parts});
    else if (cluster_parts)
        (void)FAIL_MEMORY(error);
    memory_free(cluster_parts);
    memory_free(labels);
    return parts;
}

PartTag *initial_parts(const Rows *rows, const uint32_t *degrees, const Settings *settings,
                       uint32_t rounds, Error *error)
{
    const CoarsestSize goal = coarsest_size(rows->blocks.vertex_count, rows->edge_count, settings);
    Settings cutting = *settings;
    if (rows->edge_count <= SMALL_GRAPH_EDGES)
        cutting.imbalance = 1 + SMALL_GRAPH_SLACK * (settings->imbalance - 1);
    return partition_level(&(GraphLevel){&cutting, goal, rounds, rows, .degrees = degrees}, error);
}

uint64_t initial_bytes(uint64_t vertices, EdgeId edges, const Settings *settings)
{
    const CoarsestSize size = coarsest_size(vertices, edges, settings);
    const uint64_t cutting = coarsest_bytes(size.vertices, size.edges, settings);
    return MAX(clustering_bytes(vertices), 2 * vertices * sizeof(VertexId) + cutting);
}
