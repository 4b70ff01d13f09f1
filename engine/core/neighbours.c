/*
 * A counting sort. The stored rows are cut into blocks, and each block has its own cursor in every
 * new row, after those of the blocks before it. So threads fill the rows without atomics, and every
 * row ascends: in an undirected part it has its lower-numbered neighbours, then its own stored
 * ones.
 */
#include "engine/core/neighbours.h"

#include "common/parallel.h"

enum { ROWS_PER_RANGE = 1 << 14, LEAST_BLOCK_EDGES = 1 << 16 };

typedef struct {
    LocalEdge *offsets;
    LocalVertex *vertices;
    float *float_weights;
    double *weights;
} RowArrays;

typedef struct {
    const Part *part;
    RowDirection kind;
    RowArrays rows;
    size_t block_count;
    LocalEdge *cursors;      /* By block, then by row; at first they count. Only for ROWS_IN. */
    LocalEdge *range_starts; /* Of each range of new rows; at first its number of arcs. */
} RowBuilder;

/* Blocks have about the same number of edges. */
static LocalVertex first_row_of(const RowBuilder *builder, size_t block)
{
    const Part *part = builder->part;
    const size_t edge = part->edge_count * block / builder->block_count;
    LocalVertex v = 0;
    for (LocalVertex size = part->vertex_count + 1; size > 1; size -= size / 2)
        v += part->offsets[v + size / 2] <= edge ? size / 2 : 0;
    return v;
}

static LocalEdge *cursors_of(const RowBuilder *builder, size_t block)
{
    return builder->cursors + block * builder->part->vertex_count;
}

static void count_targets(void *argument, size_t block, size_t end)
{
    const RowBuilder *builder = argument;
    const Part *part = builder->part;
    LocalEdge *counts = cursors_of(builder, block);
    const size_t last = part->offsets[first_row_of(builder, end)];
    for (size_t e = part->offsets[first_row_of(builder, block)]; e < last; e++)
        counts[part->targets[e]]++;
}

/* Leaves each row's length in the offset after its own, and its cursors relative to its start. */
static void measure_rows(void *argument, size_t first, size_t end)
{
    const RowBuilder *builder = argument;
    const Part *part = builder->part;
    LocalEdge *lengths = builder->rows.offsets + 1;
    for (size_t block = 0; builder->cursors && block < builder->block_count; block++) {
        LocalEdge *cursors = cursors_of(builder, block);
        for (size_t v = first; v < end; v++) {
            const LocalEdge count = cursors[v];
            cursors[v] = lengths[v];
            lengths[v] += count;
        }
    }
    LocalEdge total = 0;
    for (size_t v = first; v < end; v++) {
        const LocalEdge own =
            builder->kind & ROWS_OUT ? part->offsets[v + 1] - part->offsets[v] : 0;
        const bool loop_counted =
            builder->kind == ROWS_BOTH && own && part->targets[part->offsets[v]] == v;
        total += lengths[v] += own - loop_counted;
    }
    builder->range_starts[first / ROWS_PER_RANGE + 1] = total;
}

static void position_rows(void *argument, size_t first, size_t end)
{
    const RowBuilder *builder = argument;
    LocalEdge *offsets = builder->rows.offsets;
    const LocalEdge start = builder->range_starts[first / ROWS_PER_RANGE];
    LocalEdge at = start;
    for (size_t v = first; v < end; v++)
        offsets[v + 1] = at += offsets[v + 1];
    for (size_t block = 0; builder->cursors && block < builder->block_count; block++) {
        LocalEdge *cursors = cursors_of(builder, block);
        cursors[first] += start;
        for (size_t v = first + 1; v < end; v++)
            cursors[v] += offsets[v];
    }
}

ALWAYS_INLINE void put_arc(RowArrays rows, LocalEdge place, LocalVertex end, const double *weights,
                           LocalEdge e)
{
    rows.vertices[place] = end;
    if (weights && rows.float_weights)
        rows.float_weights[place] = (float)weights[e];
    else if (weights)
        rows.weights[place] = weights[e];
}

/* An undirected self-loop is put twice in one place: last of the arcs in, and first of those out.
 */
ALWAYS_INLINE void place_arcs(const RowBuilder *builder, size_t block, RowDirection kind,
                              const double *weights)
{
    const RowArrays rows = builder->rows;
    const LocalEdge *offsets = builder->part->offsets;
    const LocalVertex *targets = builder->part->targets;
    LocalEdge *cursors = kind & ROWS_IN ? cursors_of(builder, block) : NULL;
    const LocalVertex last = first_row_of(builder, block + 1);
    for (LocalVertex v = first_row_of(builder, block); v < last; v++) {
        const LocalEdge end = offsets[v + 1];
        const LocalEdge shift = rows.offsets[v + 1] - end;
        for (LocalEdge e = offsets[v]; e < end; e++) {
            if (kind & ROWS_OUT)
                put_arc(rows, e + shift, targets[e], weights, e);
            if (kind & ROWS_IN)
                put_arc(rows, cursors[targets[e]]++, v, weights, e);
        }
    }
}

static void place_blocks(void *argument, size_t first, size_t end)
{
    const RowBuilder *builder = argument;
    for (size_t block = first; block < end; block++) {
        if (!builder->part->weights && builder->kind == ROWS_BOTH)
            place_arcs(builder, block, ROWS_BOTH, NULL);
        else
            place_arcs(builder, block, builder->kind, builder->part->weights);
    }
}

/* Two to a thread even out the work, while their cursors take no more room than the new rows. */
static size_t choose_blocks(const Part *part, uint32_t threads)
{
    const size_t affordable = 2 * (size_t)part->edge_count / MAX(part->vertex_count, 1);
    const size_t most = MIN(affordable, part->edge_count / LEAST_BLOCK_EDGES);
    return threads > 1 ? MAX(MIN(2 * (size_t)threads, most), 1) : 1;
}

static bool build(RowBuilder *builder, size_t ranges, bool narrow, Arena *arena)
{
    const Part *part = builder->part;
    if (builder->cursors)
        parallel_for(builder->block_count, 1, count_targets, builder);
    parallel_for(part->vertex_count, ROWS_PER_RANGE, measure_rows, builder);
    for (size_t i = 0; i < ranges; i++)
        builder->range_starts[i + 1] += builder->range_starts[i];
    parallel_for(part->vertex_count, ROWS_PER_RANGE, position_rows, builder);

    RowArrays *rows = &builder->rows;
    const size_t arcs = (size_t)builder->range_starts[ranges] + GE_EDGE_PADDING;
    rows->vertices = ARENA_NEW(arena, LocalVertex, arcs);
    rows->float_weights = part->weights && narrow ? ARENA_NEW(arena, float, arcs) : NULL;
    rows->weights = part->weights && !narrow ? ARENA_NEW(arena, double, arcs) : NULL;
    if (arena->failed)
        return false;
    parallel_for(builder->block_count, 1, place_blocks, builder);
    return true;
}

bool neighbours_build(GeEdges *edges, const Part *part, RowDirection kind, bool narrow,
                      uint32_t threads, Arena *arena)
{
    const size_t ranges = ((size_t)part->vertex_count + ROWS_PER_RANGE - 1) / ROWS_PER_RANGE;
    const size_t blocks = choose_blocks(part, threads);
    RowBuilder builder = {
        .part = part,
        .kind = kind,
        .rows.offsets = ARENA_NEW(arena, LocalEdge, (size_t)part->vertex_count + 1),
        .block_count = blocks,
        .cursors = kind & ROWS_IN ? NEW(LocalEdge, blocks * part->vertex_count) : NULL,
        .range_starts = NEW(LocalEdge, ranges + 1),
    };
    const bool ok = builder.rows.offsets && (builder.cursors || !(kind & ROWS_IN)) &&
                    builder.range_starts && build(&builder, ranges, narrow, arena);
    memory_free(builder.cursors);
    memory_free(builder.range_starts);
    const RowArrays rows = builder.rows;
    if (ok)
        *edges = (GeEdges){rows.offsets, rows.vertices, rows.float_weights, rows.weights};
    return ok;
}
