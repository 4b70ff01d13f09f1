/*
 * Makes the finest level from the sorted edges. Vertices are taken in blocks. Slices of the edge
 * list send each edge's reverse arc to its target's block, and each block then sorts what it has
 * received and adds its own edges. No step needs scratch space per thread and vertex, and a block's
 * arcs stay in the cache while they are written.
 */
#include "common/bits.h"
#include "partition/methods/metis/level.h"

enum {
    MEAN_WEIGHT = 256, /* The resolution to which real weights are rounded. */
    MOST_SLICES = 256,
    EDGES_PER_SLICE = 1 << 14,
    MOST_BLOCKS_BITS = 10,
    LEAST_BLOCK_BITS = 8,
};

typedef struct {
    const Level *level;
    const Graph *graph;
    double scale;
    uint32_t slices;
    uint32_t blocks;
    uint32_t shift;  /* A vertex's block is its number shifted by this. */
    EdgeId *cursors; /* Per slice and block, into `reversed`. */
    EdgeId *loops;   /* Per slice and block: the self-loops, which make no arcs. */
    Edge *reversed;  /* Block by block. */
    uint32_t *reversed_weights;
    EdgeId *first_reversed; /* These three are per block, and one more. */
    EdgeId *first_edges;
    EdgeId *first_arcs;
} LevelBuilder;

/* What turns the graph's weights into integers whose sum fits 31 bits. */
static double weight_scale(const Graph *graph)
{
    long double sum = 0;
    for (EdgeId e = 0; graph->weights && e < graph->edge_count; e++)
        sum += graph->weights[e];
    return sum > 1e-290 ? (double)(MIN(MEAN_WEIGHT * graph->edge_count, 1U << 30) / sum) : 0;
}

static uint32_t rounded_weight(const LevelBuilder *builder, EdgeId e)
{
    const uint32_t weight = (uint32_t)(builder->graph->weights[e] * builder->scale + 0.5);
    return MAX(weight, 1);
}

static EdgeId slice_start(const LevelBuilder *builder, size_t slice)
{
    return builder->graph->edge_count * slice / builder->slices;
}

static void count_slice(void *argument, size_t slice, size_t next_slice)
{
    const LevelBuilder *builder = argument;
    const Edge *edges = builder->graph->edges;
    EdgeId *counts = builder->cursors + slice * builder->blocks;
    EdgeId *loops = builder->loops + slice * builder->blocks;
    for (EdgeId e = slice_start(builder, slice), end = slice_start(builder, next_slice); e < end;
         e++)
        (edges[e].source == edges[e].target ? loops : counts)[edges[e].target >> builder->shift]++;
}

static EdgeId first_edge_from(const Graph *graph, uint64_t source)
{
    EdgeId low = 0;
    for (EdgeId high = graph->edge_count; low < high;) {
        const EdgeId middle = low + (high - low) / 2;
        if (graph->edges[middle].source < source)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static void place_blocks(const LevelBuilder *builder)
{
    EdgeId reversed = 0, loops = 0;
    for (size_t block = 0; block < builder->blocks; block++) {
        for (size_t slice = 0; slice < builder->slices; slice++) {
            EdgeId *cursor = &builder->cursors[slice * builder->blocks + block];
            reversed += *cursor;
            *cursor = reversed - *cursor;
            loops += builder->loops[slice * builder->blocks + block];
        }
        const EdgeId edges = first_edge_from(builder->graph, (block + 1) << builder->shift);
        builder->first_reversed[block + 1] = reversed;
        builder->first_edges[block + 1] = edges;
        builder->first_arcs[block + 1] = reversed + edges - loops;
    }
}

static void reverse_slice(void *argument, size_t slice, size_t next_slice)
{
    const LevelBuilder *builder = argument;
    const Edge *edges = builder->graph->edges;
    EdgeId *cursors = builder->cursors + slice * builder->blocks;
    for (EdgeId e = slice_start(builder, slice), end = slice_start(builder, next_slice); e < end;
         e++) {
        const Edge edge = edges[e];
        if (edge.source == edge.target)
            continue;
        const EdgeId place = cursors[edge.target >> builder->shift]++;
        builder->reversed[place] = (Edge){edge.target, edge.source};
        if (builder->reversed_weights)
            builder->reversed_weights[place] = rounded_weight(builder, e);
    }
}

static void fill_block(void *argument, size_t block, size_t next_block)
{
    const LevelBuilder *builder = argument;
    const Level *level = builder->level;
    const Edge *edges = builder->graph->edges;
    const Edge *reversed = builder->reversed;
    const EdgeId first_reversed = builder->first_reversed[block];
    const EdgeId end_reversed = builder->first_reversed[next_block];
    const EdgeId first_edge = builder->first_edges[block];
    const EdgeId end_edge = builder->first_edges[next_block];
    EdgeId *cursors = level->starts + 1; /* Each ends as the next vertex's start. */
    for (EdgeId i = first_reversed; i < end_reversed; i++)
        cursors[reversed[i].source]++;
    for (EdgeId e = first_edge; e < end_edge; e++)
        cursors[edges[e].source] += edges[e].source != edges[e].target;
    EdgeId next = builder->first_arcs[block];
    const size_t end = MIN(next_block << builder->shift, level->count);
    for (size_t v = block << builder->shift; v < end; v++) {
        next += cursors[v];
        cursors[v] = next - cursors[v];
    }
    for (EdgeId i = first_reversed; i < end_reversed; i++) {
        const EdgeId arc = cursors[reversed[i].source]++;
        level->neighbors[arc] = reversed[i].target;
        if (level->weights)
            level->weights[arc] = builder->reversed_weights[i];
    }
    for (EdgeId e = first_edge; e < end_edge; e++) {
        if (edges[e].source == edges[e].target)
            continue;
        const EdgeId arc = cursors[edges[e].source]++;
        level->neighbors[arc] = edges[e].target;
        if (level->weights)
            level->weights[arc] = rounded_weight(builder, e);
    }
}

bool level_from_graph(Level *level, const Graph *graph, uint32_t kinds)
{
    const EdgeId edges = graph->edge_count;
    const uint32_t shift =
        MAX(bits_width(graph->vertex_count >> MOST_BLOCKS_BITS), LEAST_BLOCK_BITS);
    const uint32_t blocks = 1 + (graph->vertex_count >> shift);
    const uint32_t slices = (uint32_t)MIN(1 + edges / EDGES_PER_SLICE, MOST_SLICES);
    Arena arena = {0};
    LevelBuilder builder = {
        .level = level,
        .graph = graph,
        .scale = weight_scale(graph),
        .slices = slices,
        .blocks = blocks,
        .shift = shift,
        .cursors = ARENA_NEW(&arena, EdgeId, (size_t)slices * blocks),
        .loops = ARENA_NEW(&arena, EdgeId, (size_t)slices * blocks),
        .reversed = ARENA_NEW(&arena, Edge, edges),
        .reversed_weights = graph->weights ? ARENA_NEW(&arena, uint32_t, edges) : NULL,
        .first_reversed = ARENA_NEW(&arena, EdgeId, blocks + 1),
        .first_edges = ARENA_NEW(&arena, EdgeId, blocks + 1),
        .first_arcs = ARENA_NEW(&arena, EdgeId, blocks + 1),
    };
    const bool ok = level_allocate(level, graph->vertex_count, 2 * edges, kinds, graph->weights) &&
                    !arena.failed;
    if (ok) {
        parallel_for(slices, 1, count_slice, &builder);
        place_blocks(&builder);
        parallel_for(slices, 1, reverse_slice, &builder);
        parallel_for(blocks, 1, fill_block, &builder);
    }
    arena_free(&arena);
    return ok;
}
