#include "partition/methods/bne/edge_parts.h"

#include "common/log.h"
#include "common/parallel.h"
#include "partition/methods/bne/sweep.h"

enum { TAGS_PER_WORD = sizeof(uint64_t) / sizeof(PartTag), LOOK_AHEAD = 32 };

static const char purpose[] = "place the edges";

static uint64_t tag_words(EdgeId edges)
{
    return (edges + TAGS_PER_WORD - 1) / TAGS_PER_WORD;
}

static RecordRange tag_range(const EdgeParts *edges, uint32_t block)
{
    const RecordRange range = rows_edge_range(edges->rows, block);
    return (RecordRange){range.bin, edges->first_words[block], tag_words(range.count)};
}

static void add_tags(void *context, size_t first, size_t end)
{
    EdgeParts *edges = context;
    const Blocks *blocks = &edges->rows->blocks;
    for (uint32_t block = blocks_first_of(blocks, blocks->first_slice + (uint32_t)first);
         block < blocks_first_of(blocks, blocks->first_slice + (uint32_t)end); block++) {
        const RecordRange range = tag_range(edges, block);
        edges->first_words[block] = edges->tags->bins[range.bin].count;
        store_append(edges->tags, range.bin,
                     &(Chunk){range.count, .columns = {edges->rooms[parallel_thread()].tag_words}});
    }
}

bool edge_parts_create(EdgeParts *edges, Rows *rows, Error *error)
{
    const Blocks *blocks = &rows->blocks;
    const uint32_t slices = blocks->end_slice - blocks->first_slice;
    const uint64_t room_words = rows->most_edges + tag_words(rows->most_edges);
    const uint64_t bytes =
        parallel_threads() * room_words * sizeof(uint64_t) + sweep_bytes(rows->edge_count);
    *edges = (EdgeParts){rows, .tags = store_open(rows->pool, 1, blocks->slice_count, error)};
    if (!edges->tags || !pool_make_room(rows->pool, bytes, slices, purpose, error))
        return false;
    Arena *arena = &edges->arena;
    edges->first_words = ARENA_NEW(arena, uint64_t, blocks->count);
    edges->rooms = ARENA_NEW(arena, EdgeRoom, parallel_threads());
    for (uint32_t thread = 0; !arena->failed && thread < parallel_threads(); thread++)
        edges->rooms[thread] = (EdgeRoom){ARENA_NEW(arena, uint64_t, rows->most_edges),
                                          ARENA_NEW(arena, uint64_t, tag_words(rows->most_edges))};
    if (arena->failed)
        return FAIL_MEMORY(error);
    parallel_for(slices, 1, add_tags, edges);
    return pool_ok(rows->pool, error);
}

PlacedBlock edge_parts_read(const EdgeParts *edges, uint32_t block)
{
    const EdgeRoom *room = &edges->rooms[parallel_thread()];
    store_read_range(edges->tags, tag_range(edges, block), 0, room->tag_words);
    return (PlacedBlock){rows_read_edges(edges->rows, block, room->records),
                         (PartTag *)room->tag_words};
}

void edge_parts_write(EdgeParts *edges, uint32_t block, const PartTag *parts)
{
    store_write_range(edges->tags, tag_range(edges, block), 0, (const void *)parts);
}

static PlacedBlock read_either(const EdgeParts *edges, const OtherAssignment *other, uint32_t block)
{
    const PlacedBlock placed = edge_parts_read(edges, block);
    if (other)
        other->assign(other->context, block, &placed);
    for (EdgeId e = 0; e < placed.edges.count; e++)
        placed.parts[e] &= PINNED - 1;
    return placed;
}

typedef struct {
    const EdgeParts *edges;
    const OtherAssignment *other;
    PartSets *sets;
    PartLoads *loads;
    VertexId *announced; /* Per thread and part: 1 + the last keeping end that was seen in it. */
} Measurement;

ALWAYS_INLINE uint32_t lacks(const PartSets *sets, bool one_plane, VertexId vertex, PartId part)
{
    return one_plane ? ~sets->words[vertex] >> part & 1
                     : !part_set_has(part_sets_get(sets, vertex), sets->planes, part);
}

ALWAYS_INLINE void find_replicas(const Measurement *measurement, bool one_plane, uint32_t block,
                                 SweepOutput *output)
{
    const PartSets sets = *measurement->sets;
    const PlacedBlock placed = read_either(measurement->edges, measurement->other, block);
    const EdgeId count = placed.edges.count;
    VertexId *announced =
        measurement->announced + parallel_thread() * (size_t)(sets.parts + CACHE_LINE);
    if (!buffer_reserve(&output->messages, 2 * count * sizeof(SetChange)))
        return;
    SetChange *const first = BUFFER_ITEMS(&output->messages, SetChange), *change = first;
    for (EdgeId e = 0; e < count; e++) {
        part_sets_prefetch(&sets,
                           record_other(placed.edges.records[MIN(e + LOOK_AHEAD, count - 1)]));
        const Edge edge = edge_block_ends(&placed.edges, e);
        const PartTag part = placed.parts[e];
        output->counters[part]++;
        *change = (SetChange){edge.source, part, false};
        change += (announced[part] != edge.source + 1) & lacks(&sets, one_plane, edge.source, part);
        announced[part] = edge.source + 1;
        *change = (SetChange){edge.target, part, false};
        change += lacks(&sets, one_plane, edge.target, part);
    }
    output->messages.size = (size_t)(change - first) * sizeof *change;
}

static void visit_for_replicas(void *context, uint32_t block, SweepOutput *output)
{
    const Measurement *measurement = context;
    if (measurement->sets->planes == 1)
        find_replicas(measurement, true, block, output);
    else
        find_replicas(measurement, false, block, output);
}

static void add_replicas(void *context, uint32_t batch, const SweepOutput *output)
{
    (void)batch;
    const Measurement *measurement = context;
    part_sets_apply(measurement->sets, BUFFER_ITEMS(&output->messages, SetChange),
                    BUFFER_COUNT(&output->messages, SetChange));
    for (PartId part = 0; part < measurement->sets->parts; part++)
        measurement->loads->of[EDGE_LOAD][part] += output->counters[part];
}

bool edge_parts_measure(const EdgeParts *edges, const OtherAssignment *other, PartSets *sets,
                        PartLoads *loads, Error *error)
{
    Measurement measurement = {
        edges, other, sets, loads,
        NEW(VertexId, parallel_threads() * (size_t)(sets->parts + CACHE_LINE))};
    part_sets_clear(sets);
    memset(loads->of[EDGE_LOAD], 0, sets->parts * sizeof(int64_t));
    const Sweep sweep = {&measurement, sets->parts, visit_for_replicas, add_replicas};
    const bool ok = (measurement.announced || FAIL_MEMORY(error)) &&
                    sweep_run(&edges->rows->blocks, edges->rows->pool, sweep, error);
    memcpy(loads->of[REPLICA_LOAD], sets->sizes, sets->parts * sizeof(int64_t));
    memory_free(measurement.announced);
    return ok;
}

typedef struct {
    EdgeParts *edges;
    const OtherAssignment *other;
    EdgeDestination to;
} Emitter;

/* The chunk's first column holds pairs of numbers. */
static void flush(const EdgeDestination *to, Chunk *chunk)
{
    if (to->keys || to->first_key || to->result.shape != KEYS_PAIRED) {
        const size_t count = keyed_unpack(&(Keyed){.shape = KEYS_PAIRED}, chunk);
        for (size_t i = 0; i < count; i++)
            chunk->spare[i] =
                to->keys ? to->keys[chunk->spare[i]] : to->first_key + chunk->spare[i];
        keyed_pack(&to->result, chunk);
    }
    store_scatter(to->result.store, chunk);
    chunk->count = 0;
}

static void emit_block(const Emitter *emitter, uint32_t block, Chunk *chunk)
{
    const Rows *rows = emitter->edges->rows;
    const PlacedBlock placed = read_either(emitter->edges, emitter->other, block);
    RecordRange piece = rows_edge_range(rows, block);
    for (EdgeId done = 0; done < placed.edges.count;
         done += piece.count, piece.first += piece.count) {
        piece.count = MIN(placed.edges.count - done, CHUNK - chunk->count);
        if (rows->edges->width > 1)
            store_read_range(rows->edges, piece, 1, chunk->columns[1] + chunk->count);
        memcpy(chunk->bins + chunk->count, placed.parts + done, piece.count * sizeof(PartTag));
        uint64_t *pairs = chunk->columns[0] + chunk->count;
        for (EdgeId e = 0; e < piece.count; e++) {
            const Edge edge = edge_block_get(&placed.edges, done + e);
            pairs[e] = pair_of(edge.source, edge.target);
        }
        chunk->count += piece.count;
        if (chunk->count == CHUNK)
            flush(&emitter->to, chunk);
    }
}

static void emit_slices(void *context, size_t first, size_t end)
{
    const Emitter *emitter = context;
    const Rows *rows = emitter->edges->rows;
    const Blocks *blocks = &rows->blocks;
    Chunk chunk = chunk_of_thread(rows->pool);
    for (uint32_t slice = blocks->first_slice + (uint32_t)first; slice < blocks->first_slice + end;
         slice++) {
        for (uint32_t block = blocks_first_of(blocks, slice);
             block < blocks_first_of(blocks, slice + 1); block++)
            emit_block(emitter, block, &chunk);
        store_empty_bin(rows->edges, slice);
        store_empty_bin(emitter->edges->tags, slice);
        progress_advance(1);
    }
    flush(&emitter->to, &chunk);
}

bool edge_parts_emit(EdgeParts *edges, const OtherAssignment *other, EdgeDestination destination,
                     Error *error)
{
    Pool *pool = edges->rows->pool;
    const uint32_t slices = edges->rows->blocks.end_slice - edges->rows->blocks.first_slice;
    if (!pool_make_room(pool, 0, destination.result.store->bin_count, purpose, error))
        return false;
    progress_start("sorting edges by part", slices);
    parallel_for(slices, 1, emit_slices, &(Emitter){edges, other, destination});
    progress_end();
    return pool_ok(pool, error);
}

void edge_parts_free(EdgeParts *edges)
{
    store_close(edges->tags);
    arena_free(&edges->arena);
    *edges = (EdgeParts){0};
}
