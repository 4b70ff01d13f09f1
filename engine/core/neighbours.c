/*
 * A counting sort. The stored rows are cut into blocks, and each block has its own cursor in every
 * new row, after those of the blocks before it. So threads fill the rows without atomics, and every
 * row ascends: in an undirected part it has its lower-numbered neighbours, then its own stored
 * ones.
 *
 * Blocks with as many edges take very different times. So a block is filled from both ends, with
 * cursors that rise and cursors that fall, and its two threads meet wherever they happen to.
 */
#include "engine/core/neighbours.h"

#include "common/parallel.h"

enum { ROWS_PER_RANGE = 1 << 14, LEAST_PASS_EDGES = 1 << 16, CHUNKS_PER_BLOCK = 256 };

/* Arcs between fetching a place and filling it. Its cursor is fetched twice as early. */
enum { AHEAD = 16 };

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
    size_t block_chunks;
    size_t pass_count;       /* One up each block, and then, if there are threads, one down each. */
    atomic_uint *claimed;    /* Per block: how many of its chunks the passes have taken. */
    LocalEdge *cursors;      /* By pass, then by row; at first they count. Only for ROWS_IN. */
    LocalEdge *range_starts; /* Of each range of new rows; at first its number of arcs. */
} RowBuilder;

/* Chunks have about the same number of edges. */
static LocalVertex first_row_of(const RowBuilder *builder, size_t chunk)
{
    const Part *part = builder->part;
    const size_t edge = part->edge_count * chunk / (builder->block_count * builder->block_chunks);
    LocalVertex v = 0;
    for (LocalVertex size = part->vertex_count + 1; size > 1; size -= size / 2)
        v += part->offsets[v + size / 2] <= edge ? size / 2 : 0;
    return v;
}

static LocalEdge *cursors_of(const RowBuilder *builder, size_t pass)
{
    return builder->cursors + pass * builder->part->vertex_count;
}

/* Each of a block's passes counts an equal share of it. */
static void count_targets(void *argument, size_t first, size_t end)
{
    const RowBuilder *builder = argument;
    const Part *part = builder->part;
    const size_t share = builder->block_chunks * builder->block_count / builder->pass_count;
    for (size_t pass = first; pass < end; pass++) {
        const size_t chunk = pass % builder->block_count * builder->block_chunks +
                             pass / builder->block_count * share;
        const LocalVertex *targets = part->targets;
        LocalEdge *counts = cursors_of(builder, pass);
        const size_t last = part->offsets[first_row_of(builder, chunk + share)];
        for (size_t e = part->offsets[first_row_of(builder, chunk)]; e < last; e++) {
            __builtin_prefetch(&counts[targets[MIN(e + AHEAD + AHEAD, last - 1)]]);
            counts[targets[e]]++;
        }
    }
}

/* Leaves each row's length in the offset after its own, and its cursors relative to its start. */
static void measure_rows(void *argument, size_t first, size_t end)
{
    const RowBuilder *builder = argument;
    const Part *part = builder->part;
    LocalEdge *lengths = builder->rows.offsets + 1;
    for (size_t block = 0; builder->cursors && block < builder->block_count; block++) {
        LocalEdge *rising = cursors_of(builder, block);
        for (size_t v = first; v < end; v++) {
            const LocalEdge count = rising[v];
            rising[v] = lengths[v];
            lengths[v] += count;
        }
        if (builder->pass_count == builder->block_count)
            continue;
        LocalEdge *falling = cursors_of(builder, builder->block_count + block);
        for (size_t v = first; v < end; v++)
            falling[v] = lengths[v] += falling[v];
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
    for (size_t pass = 0; builder->cursors && pass < builder->pass_count; pass++) {
        LocalEdge *cursors = cursors_of(builder, pass);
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

/* An undirected self-loop is put twice in one place: the last arc in, and the first out. */
ALWAYS_INLINE void place_chunk(const RowBuilder *builder, size_t chunk, LocalEdge *cursors,
                               bool falling, RowDirection kind, const double *weights)
{
    const RowArrays rows = builder->rows;
    const LocalEdge *offsets = builder->part->offsets;
    const LocalVertex *targets = builder->part->targets;
    const size_t last_edge = builder->part->edge_count - 1;
    const size_t ahead = falling ? -(size_t)AHEAD : AHEAD;
    const LocalVertex first = first_row_of(builder, chunk);
    const LocalVertex count = first_row_of(builder, chunk + 1) - first;
    for (LocalVertex i = 0; i < count; i++) {
        const LocalVertex v = first + (falling ? count - 1 - i : i);
        const LocalEdge start = offsets[v];
        const LocalEdge end = offsets[v + 1];
        const LocalEdge shift = rows.offsets[v + 1] - end;
        for (LocalEdge k = start; k < end; k++) {
            const LocalEdge e = falling ? start + end - 1 - k : k;
            if (kind & ROWS_OUT)
                put_arc(rows, e + shift, targets[e], weights, e);
            if (!(kind & ROWS_IN))
                continue;
            __builtin_prefetch(&cursors[targets[MIN(e + 2 * ahead, last_edge)]]);
            __builtin_prefetch(&rows.vertices[cursors[targets[MIN(e + ahead, last_edge)]]]);
            put_arc(rows, falling ? --cursors[targets[e]] : cursors[targets[e]]++, v, weights, e);
        }
    }
}

ALWAYS_INLINE void place_pass(const RowBuilder *builder, size_t pass, bool falling)
{
    const size_t block = pass % builder->block_count;
    LocalEdge *cursors = builder->cursors ? cursors_of(builder, pass) : NULL;
    for (size_t i = 0; builder->claimed[block]++ < builder->block_chunks; i++) {
        const size_t chunk =
            block * builder->block_chunks + (falling ? builder->block_chunks - 1 - i : i);
        if (!builder->part->weights && builder->kind == ROWS_BOTH)
            place_chunk(builder, chunk, cursors, falling, ROWS_BOTH, NULL);
        else
            place_chunk(builder, chunk, cursors, falling, builder->kind, builder->part->weights);
    }
}

static void place_blocks(void *argument, size_t first, size_t end)
{
    const RowBuilder *builder = argument;
    for (size_t pass = first; pass < end; pass++) {
        if (pass < builder->block_count)
            place_pass(builder, pass, false);
        else
            place_pass(builder, pass, true);
    }
}

/* Nearly two to a thread even out the work, while their cursors take no more room than the rows. */
static size_t choose_passes(const Part *part, uint32_t threads)
{
    const size_t affordable = 2 * (size_t)part->edge_count / MAX(part->vertex_count, 1);
    const size_t most = MIN(affordable, part->edge_count / LEAST_PASS_EDGES);
    return MAX(2 * MIN(threads - 1, most / 2), 1);
}

static bool build(RowBuilder *builder, size_t ranges, bool narrow, Arena *arena)
{
    const Part *part = builder->part;
    if (builder->cursors)
        parallel_for(builder->pass_count, 1, count_targets, builder);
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
    parallel_for(builder->pass_count, 1, place_blocks, builder);
    return true;
}

bool neighbours_build(GeEdges *edges, const Part *part, RowDirection kind, bool narrow,
                      uint32_t threads, Arena *arena)
{
    const size_t ranges = ((size_t)part->vertex_count + ROWS_PER_RANGE - 1) / ROWS_PER_RANGE;
    const size_t passes = choose_passes(part, threads);
    const size_t blocks = (passes + 1) / 2;
    RowBuilder builder = {
        .part = part,
        .kind = kind,
        .rows.offsets = ARENA_NEW(arena, LocalEdge, (size_t)part->vertex_count + 1),
        .block_count = blocks,
        .block_chunks = passes > 1 ? CHUNKS_PER_BLOCK : 1,
        .pass_count = passes,
        .claimed = NEW(atomic_uint, blocks),
        .cursors = kind & ROWS_IN ? NEW(LocalEdge, passes * part->vertex_count) : NULL,
        .range_starts = NEW(LocalEdge, ranges + 1),
    };
    const bool ok = builder.rows.offsets && (builder.cursors || !(kind & ROWS_IN)) &&
                    builder.claimed && builder.range_starts &&
                    build(&builder, ranges, narrow, arena);
    memory_free(builder.claimed);
    memory_free(builder.cursors);
    memory_free(builder.range_starts);
    const RowArrays rows = builder.rows;
    if (ok)
        *edges = (GeEdges){rows.offsets, rows.vertices, rows.float_weights, rows.weights};
    return ok;
}
