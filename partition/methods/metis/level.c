/* Makes levels: the finest from the graph's edges, and one side of a bisection from another. */
#include "partition/methods/metis/level.h"

#include "common/parallel.h"

enum {
    ARCS_PER_THREAD = 1 << 15,
    MOST_THREADS = 16, /* Each needs scratch space per vertex, and commits are serial. */
    MEAN_WEIGHT = 256, /* The resolution to which real weights are rounded. */
    LOOK_AHEAD = 16,
};

bool level_allocate(Level *level, VertexId count, EdgeId arcs, bool weighted)
{
    *level = (Level){
        .count = count,
        .starts = NEW(EdgeId, (size_t)count + 1),
        .neighbors = NEW(VertexId, arcs),
        .weights = weighted ? NEW(uint32_t, arcs) : NULL,
        .loads = NEW(Load, count),
    };
    return level->starts && level->neighbors && (level->weights || !weighted) && level->loads;
}

void level_release(Level *level)
{
    memory_free(level->starts);
    memory_free(level->neighbors);
    memory_free(level->weights);
    memory_free(level->loads);
    *level = (Level){0};
}

static uint32_t threads_for(EdgeId arcs)
{
    const uint32_t available = MIN(parallel_available(), MOST_THREADS);
    return (uint32_t)MIN(available, 1 + arcs / ARCS_PER_THREAD);
}

uint32_t level_threads(const Level *level)
{
    return threads_for(level_arcs(level));
}

/* What turns the graph's weights into integers whose sum fits 31 bits. */
static double weight_scale(const Graph *graph)
{
    long double sum = 0;
    for (EdgeId e = 0; graph->weights && e < graph->edge_count; e++)
        sum += graph->weights[e];
    return sum > 1e-290 ? (double)(MIN(MEAN_WEIGHT * graph->edge_count, 1U << 30) / sum) : 0;
}

/* The edges in slices, each with its own cursor into every vertex's arcs. */
typedef struct {
    const Level *level;
    const Graph *graph;
    uint32_t slices;
    uint32_t *cursors;
    double scale;
} LevelBuilder;

/* Counts the arcs that a slice of the edges gives each vertex. */
static void count_arcs(void *argument, size_t slice, size_t next_slice)
{
    const LevelBuilder *builder = argument;
    const Edge *edges = builder->graph->edges;
    const EdgeId first = builder->graph->edge_count * slice / builder->slices;
    const EdgeId end = builder->graph->edge_count * next_slice / builder->slices;
    uint32_t *counts = builder->cursors + slice * builder->level->count;
    for (EdgeId e = first; e < end; e++) {
        const bool proper = edges[e].source != edges[e].target;
        counts[edges[e].source] += proper;
        counts[edges[e].target] += proper;
    }
}

static void write_arcs(void *argument, size_t slice, size_t next_slice)
{
    const LevelBuilder *builder = argument;
    const Level *level = builder->level;
    const Graph *graph = builder->graph;
    const EdgeId first = graph->edge_count * slice / builder->slices;
    const EdgeId end = graph->edge_count * next_slice / builder->slices;
    uint32_t *cursors = builder->cursors + slice * level->count;
    for (EdgeId e = first; e < end; e++) {
        if (e + 2 * (EdgeId)LOOK_AHEAD < end) {
            const VertexId far = graph->edges[e + 2 * (EdgeId)LOOK_AHEAD].target;
            const VertexId near = graph->edges[e + LOOK_AHEAD].target;
            __builtin_prefetch(&level->starts[far]);
            __builtin_prefetch(&cursors[far], 1);
            __builtin_prefetch(&level->neighbors[level->starts[near] + cursors[near]], 1);
        }
        const Edge edge = graph->edges[e];
        if (edge.source == edge.target)
            continue;
        const EdgeId forward = level->starts[edge.source] + cursors[edge.source]++;
        const EdgeId backward = level->starts[edge.target] + cursors[edge.target]++;
        level->neighbors[forward] = edge.target;
        level->neighbors[backward] = edge.source;
        if (graph->weights) {
            const uint32_t weight = (uint32_t)(graph->weights[e] * builder->scale + 0.5);
            level->weights[forward] = level->weights[backward] = MAX(weight, 1);
        }
    }
}

bool level_from_graph(Level *level, const Graph *graph, Load unit)
{
    const size_t count = graph->vertex_count;
    const EdgeId edges = graph->edge_count;
    const uint32_t slices = (uint32_t)MIN(threads_for(edges), 2 + edges / (count + 1));
    if (!level_allocate(level, graph->vertex_count, 2 * edges, graph->weights))
        return false;
    uint32_t *cursors = NEW(uint32_t, slices * count);
    if (!cursors)
        return false;
    LevelBuilder builder = {level, graph, slices, cursors, weight_scale(graph)};
    parallel_for(slices, 1, count_arcs, &builder);
    for (size_t v = 0; v < count; v++) {
        uint32_t degree = 0;
        for (uint32_t i = 0; i < slices; i++) {
            degree += cursors[i * count + v];
            cursors[i * count + v] = degree - cursors[i * count + v];
        }
        level->starts[v + 1] = level->starts[v] + degree;
        level->loads[v].of[LOAD_VERTICES] = unit.of[LOAD_VERTICES];
    }
    parallel_for(slices, 1, write_arcs, &builder);
    memory_free(cursors);
    for (EdgeId e = 0; unit.of[LOAD_EDGES] && e < edges; e++)
        level->loads[graph->edges[e].source].of[LOAD_EDGES] += unit.of[LOAD_EDGES];
    level->total =
        (Load){{unit.of[LOAD_VERTICES] * (int64_t)count, unit.of[LOAD_EDGES] * (int64_t)edges}};
    return true;
}

bool level_extract(Level *level, const Level *whole, const PartTag *sides, PartTag side)
{
    VertexId *numbers = NEW(VertexId, whole->count);
    VertexId count = 0;
    EdgeId arcs = 0;
    for (VertexId v = 0; numbers && v < whole->count; v++) {
        numbers[v] = sides[v] == side ? count++ : NO_VERTEX;
        arcs += sides[v] == side ? level_degree(whole, v) : 0;
    }
    const bool ok = level_allocate(level, count, arcs, true) && numbers;
    EdgeId kept = 0;
    for (VertexId v = 0; ok && v < whole->count; v++) {
        if (sides[v] != side)
            continue;
        for (EdgeId arc = whole->starts[v], end = whole->starts[v + 1]; arc < end; arc++) {
            const VertexId neighbor = numbers[whole->neighbors[arc]];
            level->neighbors[kept] = neighbor;
            level->weights[kept] = level_weight(whole, arc);
            kept += neighbor != NO_VERTEX;
        }
        level->starts[numbers[v] + 1] = kept;
        level->loads[numbers[v]] = whole->loads[v];
        level->total = load_plus(level->total, whole->loads[v]);
    }
    memory_free(numbers);
    return ok;
}
