/*
 * A part stores each edge once, in its source's row. So each stripe of stored rows is first sorted
 * by target, which gives the runs of one stripe of columns. An undirected edge is also an arc the
 * other way, and those runs are the stored rows, cut at the stripes' borders.
 *
 * Each block then takes its stretch of every stripe, and sorts those runs by length.
 */
#include "engine/core/tiles.h"

#include "common/buffer.h"
#include "common/parallel.h"

/* About the arcs in a block: some tens of microseconds of summing. */
enum { BLOCK_ARCS = 3 << 16 };

/* A run is copied as so many words, whatever its length. Every source and target has the room. */
enum { COPIED = LONGEST_RUN + 1 };

/* One thread's. */
typedef struct {
    Buffer block;   /* Its tiles so far. */
    Buffer sorted;  /* One tile's runs, with a gap after each length. */
    Buffer borders; /* Where each of the block's stored rows reaches each stripe. */
    Buffer columns; /* Those rows' targets, within their stripes. */
    uint16_t rows[TILE_SIDE + 1];
} BlockRoom;

typedef struct {
    const Part *part;
    bool directed;
    size_t stripe_count;
    /* By stripe and then by target: where its sources start in `sources`, from the stripe's. */
    LocalEdge *starts;
    uint16_t *sources;
    Tiles *tiles;
    BlockRoom *rooms;
    Arena *arena;
    atomic_bool failed;
} TileBuilder;

/* One tile's: row i's run is columns[starts[i]] .. columns[ends[i] - 1]. */
typedef struct {
    const LocalEdge *starts;
    const LocalEdge *ends;
    const uint16_t *columns;
} Runs;

bool tiles_suit(const Manifest *manifest)
{
    /* The mean length of a run, if arcs were spread evenly; skewed degrees make it longer. */
    constexpr double LEAST_RUN = 1.5;
    /* The values of a smaller subgraph stay near the core as they are. */
    constexpr uint64_t FEWEST_VERTICES = 6 * (uint64_t)TILE_SIDE;
    double cells = 0;
    for (PartId p = 0; p < manifest->part_count; p++)
        cells += (double)manifest->parts[p].vertices * (double)manifest->parts[p].vertices;
    const double arcs = (manifest->directed ? 1 : 2) * (double)manifest->total.edges;
    return manifest->total.vertices > manifest->part_count * FEWEST_VERTICES &&
           arcs * TILE_SIDE >= LEAST_RUN * cells;
}

static LocalEdge *starts_of(const TileBuilder *builder, size_t stripe)
{
    return builder->starts + stripe * ((size_t)builder->part->vertex_count + 2);
}

static void sort_stripe(void *argument, size_t stripe, size_t next)
{
    const TileBuilder *builder = argument;
    const size_t count = builder->part->vertex_count;
    const LocalEdge *offsets = builder->part->offsets;
    const LocalVertex *targets = builder->part->targets;
    const size_t first = stripe * TILE_SIDE;
    const size_t end = MIN(next * TILE_SIDE, count);
    LocalEdge *starts = starts_of(builder, stripe);
    for (size_t e = offsets[first], last = offsets[end]; e < last; e++)
        starts[targets[e] + 2]++;
    LocalEdge total = 0;
    for (size_t v = builder->directed ? 0 : first; v < count; v++)
        starts[v + 2] = total += starts[v + 2];
    uint16_t *sources = builder->sources + offsets[first];
    for (size_t u = first; u < end; u++) {
        for (size_t e = offsets[u], last = offsets[u + 1]; e < last; e++)
            sources[starts[targets[e] + 1]++] = (uint16_t)(u - first);
    }
}

/* The work of summing over the rows before one, counted in arcs. */
static uint64_t work_before(const TileBuilder *builder, size_t row)
{
    /* Each run costs something too, and a row may have one in every stripe. */
    uint64_t work = row * builder->stripe_count / 2;
    work += builder->directed ? 0 : builder->part->offsets[row];
    for (size_t stripe = 0; stripe < builder->stripe_count; stripe++)
        work += starts_of(builder, stripe)[row];
    return work;
}

/* A block has about an arc for each column at least, or it would use no cache line twice. */
static void cut_blocks(const TileBuilder *builder, LocalVertex first, LocalVertex end,
                       Buffer *blocks)
{
    const uint64_t arcs = MAX(BLOCK_ARCS, builder->part->vertex_count / 2);
    while (first < end) {
        const uint64_t limit = work_before(builder, first) + arcs;
        LocalVertex last = first;
        for (LocalVertex size = MIN(end - first, TILE_SIDE); size > 1; size -= size / 2)
            last += work_before(builder, last + size / 2) < limit ? size / 2 : 0;
        buffer_append(blocks, &(TileBlock){first, .end_row = last + 1}, sizeof(TileBlock));
        first = last + 1;
    }
}

ALWAYS_INLINE uint16_t *put_run(uint16_t *to, uint16_t row, const uint16_t *columns, size_t length)
{
    *to = row;
    memcpy(to + 1, columns, COPIED * sizeof *to);
    return to + 1 + length;
}

/* Lists the rows that have a run, counts the runs, and returns the number of those rows. */
ALWAYS_INLINE size_t count_runs(Runs runs, size_t row_count, uint16_t *rows, TileHeader *header)
{
    size_t count = 0;
    for (size_t i = 0; i < row_count; i++) {
        rows[count] = (uint16_t)i;
        count += runs.starts[i] != runs.ends[i];
    }
    uint32_t whole_pieces = 0;
    for (size_t i = 0; i < count; i++) {
        const uint32_t after_first = runs.ends[rows[i]] - runs.starts[rows[i]] - 1;
        whole_pieces += after_first / LONGEST_RUN;
        header->run_counts[after_first % LONGEST_RUN]++;
    }
    header->run_counts[LONGEST_RUN - 1] += whole_pieces;
    return count;
}

GE_CLONED static void add_tile(BlockRoom *room, TileBlock *block, size_t stripe, Runs runs)
{
    TileHeader header = {.first_column = (LocalVertex)(stripe * TILE_SIDE)};
    const size_t count = count_runs(runs, block->end_row - block->first_row, room->rows, &header);
    size_t starts[LONGEST_RUN + 1] = {0};
    for (size_t i = 0; i < LONGEST_RUN; i++) {
        starts[i + 1] = starts[i] + header.run_counts[i] * (i + 2) + COPIED;
        block->arc_count += header.run_counts[i] * (i + 1);
    }
    if (count == 0 || !buffer_reserve(&room->sorted, starts[LONGEST_RUN] * sizeof(uint16_t)))
        return;
    uint16_t *sorted = BUFFER_ITEMS(&room->sorted, uint16_t);
    uint16_t *next[LONGEST_RUN];
    for (size_t i = 0; i < LONGEST_RUN; i++)
        next[i] = sorted + starts[i];
    for (size_t i = 0; i < count; i++) {
        const uint16_t row = room->rows[i];
        const uint16_t *columns = runs.columns + runs.starts[row];
        size_t left = runs.ends[row] - runs.starts[row];
        for (; left > LONGEST_RUN; left -= LONGEST_RUN, columns += LONGEST_RUN)
            next[LONGEST_RUN - 1] = put_run(next[LONGEST_RUN - 1], row, columns, LONGEST_RUN);
        next[left - 1] = put_run(next[left - 1], row, columns, left);
    }
    buffer_append(&room->block, &header, sizeof header);
    for (size_t i = 0; i < LONGEST_RUN; i++)
        buffer_append(&room->block, sorted + starts[i],
                      (size_t)(next[i] - &sorted[starts[i]]) * sizeof *sorted);
    block->tile_count++;
}

/* The tiles of an undirected part's stored rows. A self-loop is among the sorted edges already. */
GE_CLONED static void add_stored_rows(const TileBuilder *builder, BlockRoom *room, TileBlock *block)
{
    const size_t rows = block->end_row - block->first_row;
    const LocalEdge *offsets = builder->part->offsets + block->first_row;
    const LocalVertex *targets = builder->part->targets + offsets[0];
    const size_t edges = offsets[rows] - offsets[0];
    const size_t first_stripe = block->first_row / TILE_SIDE;
    const size_t stripes = builder->stripe_count - first_stripe;
    const size_t border_bytes = (stripes + 1) * rows * sizeof(LocalEdge);
    if (!buffer_reserve(&room->borders, border_bytes) ||
        !buffer_reserve(&room->columns, (edges + COPIED) * sizeof(uint16_t)))
        return;
    LocalEdge *borders = memset(room->borders.data, 0, border_bytes);
    uint16_t *columns = BUFFER_ITEMS(&room->columns, uint16_t);
    for (size_t e = 0; e < edges; e++)
        columns[e] = (uint16_t)(targets[e] % TILE_SIDE);
    for (size_t i = 0; i < rows; i++) {
        const LocalEdge start = offsets[i] - offsets[0];
        const LocalEdge end = offsets[i + 1] - offsets[0];
        borders[i] = start + (start < end && targets[start] == block->first_row + i);
        for (LocalEdge e = start; e < end; e++)
            borders[(targets[e] / TILE_SIDE - first_stripe + 1) * rows + i] = e + 1;
    }
    for (size_t s = 0; s < stripes; s++, borders += rows) {
        LocalEdge *ends = borders + rows;
        for (size_t i = 0; i < rows; i++)
            ends[i] = MAX(ends[i], borders[i]);
        add_tile(room, block, first_stripe + s, (Runs){borders, ends, columns});
    }
}

static void build_block(void *argument, size_t index, size_t next)
{
    (void)next;
    TileBuilder *builder = argument;
    BlockRoom *room = &builder->rooms[parallel_thread()];
    TileBlock block = builder->tiles->blocks[index];
    room->block.size = 0;
    for (size_t stripe = 0; stripe < builder->stripe_count; stripe++) {
        const LocalEdge *starts = starts_of(builder, stripe) + block.first_row;
        const uint16_t *sources = builder->sources + builder->part->offsets[stripe * TILE_SIDE];
        if (starts[0] != starts[block.end_row - block.first_row])
            add_tile(room, &block, stripe, (Runs){starts, starts + 1, sources});
    }
    if (!builder->directed)
        add_stored_rows(builder, room, &block);
    void *kept = ARENA_NEW(builder->arena, char, room->block.size + sizeof(uint64_t));
    if (!kept || room->block.failed || room->sorted.failed || room->borders.failed ||
        room->columns.failed)
        builder->failed = true;
    else if (room->block.size)
        block.tiles = memcpy(kept, room->block.data, room->block.size);
    builder->tiles->blocks[index] = block;
}

static bool build(TileBuilder *builder)
{
    Tiles *tiles = builder->tiles;
    parallel_for(builder->stripe_count, 1, sort_stripe, builder);
    Buffer blocks = {0};
    cut_blocks(builder, 0, builder->part->master_count, &blocks);
    tiles->master_blocks = (uint32_t)BUFFER_COUNT(&blocks, TileBlock);
    cut_blocks(builder, builder->part->master_count, builder->part->vertex_count, &blocks);
    tiles->block_count = (uint32_t)BUFFER_COUNT(&blocks, TileBlock);
    tiles->blocks = blocks.failed ? NULL : ARENA_NEW(builder->arena, TileBlock, tiles->block_count);
    if (tiles->blocks && blocks.size) {
        memcpy(tiles->blocks, blocks.data, blocks.size);
        parallel_for(tiles->block_count, 1, build_block, builder);
    }
    buffer_free(&blocks);
    return tiles->blocks && !builder->failed;
}

bool tiles_build(Tiles *tiles, const Part *part, bool directed, Arena *arena)
{
    const size_t stripes = ((size_t)part->vertex_count + TILE_SIDE - 1) / TILE_SIDE;
    const uint32_t threads = parallel_available();
    TileBuilder builder = {
        .part = part,
        .directed = directed,
        .stripe_count = stripes,
        .starts = NEW(LocalEdge, stripes * ((size_t)part->vertex_count + 2)),
        .sources = NEW(uint16_t, (size_t)part->edge_count + COPIED),
        .tiles = tiles,
        .rooms = NEW(BlockRoom, threads),
        .arena = arena,
    };
    const bool ok = builder.starts && builder.sources && builder.rooms && build(&builder);
    for (uint32_t i = 0; builder.rooms && i < threads; i++) {
        buffer_free(&builder.rooms[i].block);
        buffer_free(&builder.rooms[i].sorted);
        buffer_free(&builder.rooms[i].borders);
        buffer_free(&builder.rooms[i].columns);
    }
    memory_free(builder.starts);
    memory_free(builder.sources);
    memory_free(builder.rooms);
    return ok;
}
