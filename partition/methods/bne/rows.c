/*
 * Each edge is sent to the slices of both its ends. One thread then sorts a whole slice, by
 * counting and then within each row, and writes its blocks. A block's words are its degrees, then
 * in a directed graph its counts of mutual neighbours, then its rows.
 */
#include "partition/methods/bne/rows.h"

#include "common/hash.h"
#include "common/log.h"
#include "common/parallel.h"
#include "common/ranks.h"
#include "common/sort.h"
#include "partition/store/records.h"

static const char purpose[] = "list each vertex's neighbours";

/* An edge's record at the end that keeps it, and at its other end. */
enum { KEPT, OTHER, SIDES };

enum { NEARBY = 16 };

/* One side of a slice, sorted. */
typedef struct {
    EdgeRecord *records;
    uint64_t *values; /* NULL unless the edges have a second column. */
    EdgeId *starts;   /* Of each vertex's records. */
} SliceSide;

typedef struct {
    Arena arena;
    SliceSide sides[SIDES];
    uint64_t *spare[2];
    uint64_t *words;
} SliceRoom;

typedef struct {
    Rows *rows;
    const RowSource *source;
    Store *sides[SIDES];
    SliceRoom *rooms; /* Per thread. */
    uint64_t most_records;
    VertexId most_vertices;
} RowBuilder;

/* Sends the chunk's edges, which `pairs` holds, to the slices of their sources or of their targets.
 */
ALWAYS_INLINE void scatter_to_end(const Blocks *blocks, const uint64_t *pairs, bool to_source,
                                  Chunk records, Store *store)
{
    for (size_t i = 0; i < records.count; i++) {
        const VertexId source = pair_first(pairs[i]), target = pair_second(pairs[i]);
        const VertexId own = to_source ? source : target;
        const uint32_t slice = blocks_slice_of(blocks, own);
        records.bins[i] = (uint16_t)slice;
        records.columns[0][i] = record_of(own - blocks_slice_start(blocks, slice),
                                          to_source ? target : source, source > target);
    }
    store_scatter(store, &records);
}

/* Edges mostly come in order of their sources, so those ends are sent apart from the targets, in
 * runs. */
static void scatter_edges(void *context, Chunk *chunk)
{
    const RowBuilder *builder = context;
    const Blocks blocks = builder->rows->blocks;
    const VertexId *numbers = builder->source->numbers;
    const bool valued = builder->source->width > 1;
    uint64_t *pairs = chunk->columns[0];
    for (size_t i = 0; numbers && i < chunk->count; i++)
        pairs[i] = pair_of(numbers[pair_first(pairs[i])], numbers[pair_second(pairs[i])]);

    /* The edges that their sources keep, and those that their targets do. */
    uint64_t *by_source = chunk->spare, *by_target = chunk->spare + CHUNK;
    Chunk sources = {.columns = {pairs, chunk->columns[1]}, .bins = chunk->bins};
    Chunk targets = {.columns = {pairs, chunk->columns[2]}, .bins = chunk->bins};
    for (size_t i = 0, count = chunk->count; i < count; i++) {
        const VertexId source = pair_first(pairs[i]), target = pair_second(pairs[i]);
        const bool source_keeps = ((source ^ target) * GOLDEN_GAMMA >> 63) != (source < target);
        by_source[sources.count] = by_target[i - sources.count] = pairs[i];
        if (valued)
            sources.columns[1][sources.count] = targets.columns[1][i - sources.count] =
                chunk->columns[1][i];
        sources.count += source_keeps;
    }
    targets.count = chunk->count - sources.count;
    scatter_to_end(&blocks, by_target, false, targets, builder->sides[KEPT]);
    scatter_to_end(&blocks, by_source, true, sources, builder->sides[KEPT]);
    scatter_to_end(&blocks, by_source, false, sources, builder->sides[OTHER]);
    scatter_to_end(&blocks, by_target, true, targets, builder->sides[OTHER]);
}

/* Moves record i back to its place, unless that is far. */
static bool insert_nearby(const SliceSide *side, size_t i)
{
    const EdgeRecord record = side->records[i];
    if (i >= NEARBY && side->records[i - NEARBY] > record)
        return false;
    const uint64_t value = side->values ? side->values[i] : 0;
    for (; i > 0 && side->records[i - 1] > record; i--) {
        side->records[i] = side->records[i - 1];
        if (side->values)
            side->values[i] = side->values[i - 1];
    }
    side->records[i] = record;
    if (side->values)
        side->values[i] = value;
    return true;
}

static void sort_row(const SliceSide *side, EdgeId first, EdgeId end, uint64_t *const *spare)
{
    if (side->values)
        sort_pairs(side->records + first, side->values + first, spare[0], spare[1], end - first);
    else
        sort_keys(side->records + first, spare[0], end - first, 0);
}

/* Most rows come in order or nearly so, and only those that turn out not to be are sorted. */
static void sort_side(Store *store, uint32_t slice, VertexId vertices, const SliceSide *side,
                      uint64_t *const *spare)
{
    Chunk chunk = {.columns = {spare[0], spare[1]}};
    (void)store_read(store, store_whole_bin(store, slice), true, &chunk);
    store_empty_bin(store, slice);
    EdgeId *starts = memset(side->starts, 0, (vertices + 2) * sizeof *starts);
    for (size_t i = 0; i < chunk.count; i++)
        starts[record_offset(spare[0][i]) + 2]++;
    for (size_t vertex = 0; vertex < vertices; vertex++)
        starts[vertex + 2] += starts[vertex + 1];
    for (size_t i = 0; i < chunk.count; i++) {
        const EdgeId place = starts[record_offset(spare[0][i]) + 1]++;
        side->records[place] = spare[0][i];
        if (side->values)
            side->values[place] = spare[1][i];
    }
    for (size_t i = 1; i < chunk.count; i++) {
        if (side->records[i] >= side->records[i - 1] || insert_nearby(side, i))
            continue;
        const VertexId offset = record_offset(side->records[i]);
        sort_row(side, starts[offset], starts[offset + 1], spare);
        i = starts[offset + 1];
    }
}

/* Lists the neighbours that are joined both ways, or else the others. Returns the list's end. */
ALWAYS_INLINE VertexId *list_neighbours(const SliceRoom *room, VertexId offset, VertexId vertex,
                                        bool directed, bool mutual, VertexId *out)
{
    for (uint32_t which = 0; which < SIDES; which++) {
        const SliceSide *side = &room->sides[which];
        const EdgeRecord *records = side->records;
        for (EdgeId i = side->starts[offset], end = side->starts[offset + 1]; i < end; i++) {
            const bool paired =
                directed && i + 1 < end && records_are_mutual(records[i], records[i + 1]);
            *out = record_other(records[i]);
            out += paired == mutual && *out != vertex;
            i += paired;
        }
    }
    return out;
}

static void sample_row(VertexId *row, uint32_t *degree, uint32_t *mutual)
{
    for (uint64_t i = 0; i < LONGEST_ROW; i++)
        row[i] = row[i * *degree / LONGEST_ROW];
    *mutual = (uint32_t)((uint64_t)*mutual * LONGEST_ROW / *degree);
    *degree = LONGEST_ROW;
}

/* Returns the number of 64-bit words. */
static size_t write_block(const Rows *rows, const SliceRoom *room, uint32_t block,
                          uint32_t *degrees)
{
    const Blocks *blocks = &rows->blocks;
    const VertexId first = blocks->starts[block], count = blocks->starts[block + 1] - first;
    const VertexId offset = first - blocks_slice_start(blocks, block / blocks->per_slice);
    VertexId *row = degrees + ((size_t)count << rows->directed);
    for (VertexId i = 0; i < count; row += degrees[i++]) {
        VertexId *end =
            rows->directed ? list_neighbours(room, offset + i, first + i, true, true, row) : row;
        uint32_t mutual = (uint32_t)(end - row);
        end = rows->directed ? list_neighbours(room, offset + i, first + i, true, false, end)
                             : list_neighbours(room, offset + i, first + i, false, false, end);
        degrees[i] = (uint32_t)(end - row);
        if (degrees[i] > LONGEST_ROW)
            sample_row(row, &degrees[i], &mutual);
        if (rows->directed)
            degrees[count + i] = mutual;
    }
    *row = 0;
    return (size_t)(row - degrees + 1) / 2;
}

static uint64_t room_bytes(uint64_t records, VertexId vertices, uint32_t width)
{
    return (records * (2 + 2 * width) + 3 * ((uint64_t)vertices + 2)) * sizeof(uint64_t);
}

static bool allocate_room(const RowBuilder *builder, SliceRoom *room)
{
    Arena *arena = &room->arena;
    const uint64_t records = builder->most_records;
    const size_t vertices = (size_t)builder->most_vertices + 2;
    for (uint32_t side = 0; side < SIDES; side++) {
        room->sides[side].records = ARENA_NEW(arena, EdgeRecord, records);
        room->sides[side].starts = ARENA_NEW(arena, EdgeId, vertices);
    }
    for (uint32_t column = 0; column < builder->source->width; column++)
        room->spare[column] = ARENA_NEW(arena, uint64_t, records);
    if (builder->source->width > 1)
        room->sides[KEPT].values = ARENA_NEW(arena, uint64_t, records);
    room->words = ARENA_NEW(arena, uint64_t, records + vertices);
    return !arena->failed;
}

static void build_slice(const RowBuilder *builder, const SliceRoom *room, uint32_t slice)
{
    Rows *rows = builder->rows;
    const Blocks *blocks = &rows->blocks;
    const VertexId start = blocks_slice_start(blocks, slice);
    const VertexId vertices = blocks_slice_start(blocks, slice + 1) - start;
    for (uint32_t side = 0; side < SIDES; side++)
        sort_side(builder->sides[side], slice, vertices, &room->sides[side], room->spare);
    const SliceSide *kept = &room->sides[KEPT];
    store_append(rows->edges, slice,
                 &(Chunk){kept->starts[vertices], .columns = {kept->records, kept->values}});
    uint64_t words = 0;
    for (uint32_t block = blocks_first_of(blocks, slice);
         block < blocks_first_of(blocks, slice + 1); block++) {
        const EdgeId first = kept->starts[blocks->starts[block] - start];
        const EdgeId end = kept->starts[blocks->starts[block + 1] - start];
        const size_t count = write_block(rows, room, block, (uint32_t *)room->words);
        rows->extents[block] = (BlockExtent){words, count, first, end - first};
        store_append(rows->words, slice, &(Chunk){count, .columns = {room->words}});
        words += count;
    }
}

static void build_slices(void *context, size_t first, size_t end)
{
    const RowBuilder *builder = context;
    Pool *pool = builder->rows->pool;
    SliceRoom *room = &builder->rooms[parallel_thread()];
    if (!room->words && !pool->failed && !allocate_room(builder, room))
        pool_fail_memory(pool);
    for (size_t i = first; i < end && !pool->failed; i++) {
        build_slice(builder, room, builder->rows->blocks.first_slice + (uint32_t)i);
        progress_advance(1);
    }
}

static bool sort_slices(RowBuilder *builder, Error *error)
{
    Pool *pool = builder->rows->pool;
    const Blocks *blocks = &builder->rows->blocks;
    const uint32_t slices = blocks->end_slice - blocks->first_slice;
    builder->most_records =
        MAX(store_largest_bin(builder->sides[KEPT]), store_largest_bin(builder->sides[OTHER]));
    for (uint32_t slice = blocks->first_slice; slice < blocks->end_slice; slice++) {
        const VertexId end = blocks_slice_start(blocks, slice + 1);
        builder->most_vertices =
            MAX(builder->most_vertices, end - blocks_slice_start(blocks, slice));
    }
    const uint64_t each =
        room_bytes(builder->most_records, builder->most_vertices, builder->source->width);
    uint32_t threads = MAX(MIN(parallel_threads(), slices), 1);
    while (threads > 1 && pool_needs(pool, threads * each, 2 * slices) > pool->budget)
        threads--;
    if (!pool_make_room(pool, threads * each, 2 * slices, purpose, error))
        return false;
    builder->rooms = NEW(SliceRoom, threads);
    if (!builder->rooms)
        return FAIL_MEMORY(error);
    progress_start("sorting neighbours", slices);
    parallel_run((Loop){slices, .threads = threads}, build_slices, builder);
    progress_end();
    for (uint32_t i = 0; i < threads; i++)
        arena_free(&builder->rooms[i].arena);
    memory_free(builder->rooms);
    return pool_ok(pool, error);
}

static void measure_blocks(Rows *rows, const uint32_t *degrees)
{
    const Blocks *blocks = &rows->blocks;
    const uint32_t first = blocks_first_of(blocks, blocks->first_slice);
    const uint32_t end = blocks_first_of(blocks, blocks->end_slice);
    for (uint32_t block = first; block < end; block++) {
        const VertexId vertices = blocks->starts[block + 1] - blocks->starts[block];
        rows->most_words = MAX(rows->most_words, rows->extents[block].words);
        rows->most_edges = MAX(rows->most_edges, rows->extents[block].edges);
        rows->most_vertices = MAX(rows->most_vertices, vertices);
    }
    uint32_t highest = 0;
    for (VertexId vertex = blocks->starts[first]; vertex < blocks->starts[end]; vertex++)
        highest = MAX(highest, degrees[vertex]);
    rows->longest_row = MIN(highest, LONGEST_ROW);
}

bool rows_build(Rows *rows, const RowSource *source, Error *error)
{
    Pool *pool = source->edges->pool;
    *rows = (Rows){pool, .directed = source->directed, .edge_count = store_count(source->edges)};
    if (!ranks_sum(&rows->edge_count, 1, error) ||
        !blocks_create(&rows->blocks, source->degrees, source->vertex_count, error))
        return false;
    const uint32_t slices = rows->blocks.slice_count;
    RowBuilder builder = {rows, .source = source};
    builder.sides[KEPT] = store_open(pool, source->width, slices, error);
    builder.sides[OTHER] = store_open(pool, 1, slices, error);
    rows->words = store_open(pool, 1, slices, error);
    rows->edges = store_open(pool, source->width, slices, error);
    rows->extents = NEW(BlockExtent, rows->blocks.count);
    const Scan scan = {scatter_edges, &builder, "listing neighbours", .consume = source->consume};
    const bool ok = builder.sides[KEPT] && builder.sides[OTHER] && rows->words && rows->edges &&
                    (rows->extents || FAIL_MEMORY(error)) &&
                    pool_make_room(pool, 0, SIDES * slices, purpose, error) &&
                    store_scan(source->edges, scan, error) &&
                    store_deliver(builder.sides[KEPT], error) &&
                    store_deliver(builder.sides[OTHER], error) && sort_slices(&builder, error);
    for (uint32_t side = 0; side < SIDES; side++)
        store_close(builder.sides[side]);
    if (ok)
        measure_blocks(rows, source->degrees);
    return ok;
}

uint64_t rows_build_bytes(const Pool *pool, EdgeId edges, uint32_t highest, uint32_t width)
{
    const uint64_t arcs = blocks_slice_arcs(2 * edges);
    const uint64_t open_blocks = SIDES * (3 * edges / MAX(arcs, 1) + 1);
    return room_bytes(arcs + highest, (VertexId)(arcs / 4), width) +
           open_blocks * pool->block_words * sizeof(uint64_t);
}

void rows_drop_neighbours(Rows *rows)
{
    store_close(rows->words);
    rows->words = NULL;
}

void rows_free(Rows *rows)
{
    store_close(rows->words);
    store_close(rows->edges);
    memory_free(rows->extents);
    blocks_free(&rows->blocks);
    *rows = (Rows){0};
}

RowBlock rows_read(const Rows *rows, uint32_t block, uint64_t *room)
{
    const Blocks *blocks = &rows->blocks;
    const BlockExtent *extent = &rows->extents[block];
    const RecordRange range = {block / blocks->per_slice, extent->first_word, extent->words};
    store_read_range(rows->words, range, 0, room);
    memset(room + extent->words, 0, ROW_LOOK_AHEAD * sizeof *room);
    const VertexId first = blocks->starts[block];
    const VertexId count = rows->pool->failed ? 0 : blocks->starts[block + 1] - first;
    const uint32_t *degrees = (const uint32_t *)room;
    return (RowBlock){first, count, degrees, rows->directed ? degrees + count : NULL,
                      degrees + ((size_t)count << rows->directed)};
}

EdgeBlock rows_read_edges(const Rows *rows, uint32_t block, uint64_t *room)
{
    const RecordRange range = rows_edge_range(rows, block);
    store_read_range(rows->edges, range, 0, room);
    return (EdgeBlock){blocks_slice_start(&rows->blocks, range.bin),
                       rows->pool->failed ? 0 : range.count, room};
}
