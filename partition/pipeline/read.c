/*
 * The reader's batches go into stores as they are. Nothing is known of the ids yet, so each chunk
 * goes to the store that suits it: 8 bytes an edge if its ids fit 32 bits, 16 if not, and names
 * apart from integers. A late surprise in the input thus never means rewriting what came before.
 */
#include "common/context.h"
#include "common/parallel.h"
#include "common/spin.h"
#include "partition/pipeline/steps.h"

enum { READER_BUDGET_SHARE = 8, AMPLE_READER_BYTES = 256 << 20 };

typedef struct {
    LoadedGraph *graph;
    RawInput *raw;
    bool keep_order;
    size_t reader_bytes;
    uint64_t reserved_bytes; /* What the reader has asked for besides. */
    atomic_bool bounds_locked;
    const EdgeBatch *batches; /* Those being taken. */
} RawWriter;

/* In a single process, a bin for each thread saves them waiting for one another. */
static uint32_t raw_bins(void)
{
    return ranks_count() > 1 ? ranks_count() : parallel_threads();
}

static bool open_stores(const RawWriter *writer, bool for_edges, Error *error)
{
    static const KeyShape shapes[] = {KEYS_PAIRED, KEYS_WIDE, KEYS_SINGLE, KEYS_PAIRED,
                                      KEYS_SINGLE};
    RawInput *raw = writer->raw;
    raw->edge_width = 1U + raw->summary.weighted + writer->keep_order;
    for (RawKind kind = 0; kind < RAW_KINDS; kind++) {
        const bool edges = shapes[kind] != KEYS_SINGLE;
        if (raw->stores[kind].store || edges != for_edges)
            continue;
        const uint32_t width = edges ? raw->edge_width + (kind == RAW_WIDE) : 2;
        raw->stores[kind] =
            (Keyed){store_open(&writer->graph->pool, width, raw_bins(), error), shapes[kind]};
        if (!raw->stores[kind].store)
            return false;
    }
    return true;
}

/* The reader's buffers and tables may grow before the next batch, and a table by doubling. */
static bool make_room(const RawWriter *writer, Error *error)
{
    const InputSummary *summary = &writer->raw->summary;
    const size_t tables = (summary->names ? names_bytes(summary->names) : 0) +
                          (summary->labels ? names_bytes(summary->labels) : 0);
    Pool *pool = &writer->graph->pool;
    const uint32_t bins = RAW_KINDS * raw_bins();
    const uint64_t bytes = writer->reserved_bytes + tables;
    uint64_t buffers = writer->reader_bytes;
    /*
     * The budget that the message suggests must have room for the reader's share of it twice:
     * later calls find its buffers resident, and still allow for their growth.
     */
    if (pool_needs(pool, bytes + buffers, bins) > pool->budget) {
        const uint64_t share = pool_needs(pool, bytes, bins) / (READER_BUDGET_SHARE - 2);
        buffers = MAX(buffers, 2 * MIN(share, AMPLE_READER_BYTES));
    }
    return pool_make_room(pool, bytes + buffers, bins, "read the input", error);
}

static bool prepare(const RawWriter *writer, bool for_edges, Error *error)
{
    return open_stores(writer, for_edges, error) && make_room(writer, error);
}

static bool reserve(void *context, uint64_t bytes, Error *error)
{
    RawWriter *writer = context;
    const bool grows = bytes > writer->reserved_bytes;
    writer->reserved_bytes = bytes;
    return !grows || make_room(writer, error);
}

static void widen(RawWriter *writer, KeyBounds other)
{
    KeyBounds *bounds = &writer->raw->bounds;
    spin_lock(&writer->bounds_locked);
    *bounds = (KeyBounds){MIN(bounds->low, other.low), MAX(bounds->high, other.high)};
    spin_unlock(&writer->bounds_locked);
}

static KeyBounds bounds_of(const uint64_t *ids, size_t count)
{
    KeyBounds bounds = {UINT64_MAX, 0};
    for (size_t i = 0; i < count; i++)
        bounds = (KeyBounds){MIN(bounds.low, ids[i]), MAX(bounds.high, ids[i])};
    return bounds;
}

static void keep_edges(RawWriter *writer, const EdgeBatch *batch, size_t first, uint64_t position)
{
    RawInput *raw = writer->raw;
    Chunk chunk = chunk_of_thread(&writer->graph->pool);
    const size_t count = chunk.count = MIN(batch->count - first, CHUNK);
    const uint64_t *ends = batch->ends + 2 * first;
    RawKind kind = RAW_NAMED;
    if (!batch->named) {
        const KeyBounds bounds = bounds_of(ends, 2 * count);
        widen(writer, bounds);
        kind = bounds.high > UINT32_MAX ? RAW_WIDE : RAW_NARROW;
    }
    for (size_t i = 0; i < count; i++)
        chunk.columns[0][i] =
            kind == RAW_WIDE ? ends[2 * i] : pair_of(ends[2 * i], ends[2 * i + 1]);
    for (size_t i = 0; kind == RAW_WIDE && i < count; i++)
        chunk.columns[raw->edge_width][i] = ends[2 * i + 1];
    for (size_t i = 0; raw->summary.weighted && i < count; i++)
        chunk.columns[1][i] = word_of_weight(batch->weights[first + i]);
    for (size_t i = 0; writer->keep_order && i < count; i++)
        chunk.columns[raw->edge_width - 1][i] = position + i;
    const Rank ranks = ranks_count();
    for (size_t i = 0; ranks > 1 && i < count; i++)
        chunk.bins[i] = merging_rank(ends[2 * i], ends[2 * i + 1], ranks);
    if (ranks > 1)
        store_scatter(raw->stores[kind].store, &chunk);
    else
        store_append(raw->stores[kind].store, parallel_thread(), &chunk);
}

static size_t chunks_in(const EdgeBatch *batch)
{
    return (batch->count + CHUNK - 1) / CHUNK;
}

/* Chunks are numbered through all the batches. */
static void keep_chunks(void *context, size_t first, size_t end)
{
    RawWriter *writer = context;
    const EdgeBatch *batch = writer->batches;
    uint64_t position = writer->graph->records;
    for (size_t chunk = first, before = 0; chunk < end; chunk++) {
        for (; chunk - before >= chunks_in(batch); batch++) {
            before += chunks_in(batch);
            position += batch->count;
        }
        const size_t offset = (chunk - before) * CHUNK;
        keep_edges(writer, batch, offset, position + offset);
    }
}

static bool take_edges(void *context, const EdgeBatch *batches, size_t count, Error *error)
{
    RawWriter *writer = context;
    if (!prepare(writer, true, error))
        return false;
    size_t chunks = 0;
    for (size_t b = 0; b < count; b++)
        chunks += chunks_in(&batches[b]);
    writer->batches = batches;
    parallel_for(chunks, 1, keep_chunks, writer);
    for (size_t b = 0; b < count; b++)
        writer->graph->records += batches[b].count;
    return pool_ok(&writer->graph->pool, error) &&
           share_strings_if_due(writer->graph, writer->raw, error);
}

static bool finish_reading(void *context, Error *error)
{
    const RawWriter *writer = context;
    return share_last_strings(writer->graph, writer->raw, error);
}

static bool take_vertices(void *context, const VertexBatch *batch, Error *error)
{
    RawWriter *writer = context;
    if (!prepare(writer, false, error))
        return false;
    if (batch->weights && !keep_input_weights(&writer->graph->input_weights, batch, error))
        return false;
    if (!batch->named)
        widen(writer, bounds_of(batch->ids, batch->count));
    Store *store = writer->raw->stores[batch->named ? RAW_NAMED_VERTICES : RAW_VERTICES].store;
    Chunk chunk = chunk_of_thread(store->pool);
    for (size_t first = 0; first < batch->count; first += CHUNK) {
        chunk.count = MIN(batch->count - first, CHUNK);
        for (size_t i = 0; i < chunk.count; i++) {
            chunk.columns[0][i] = batch->ids[first + i];
            chunk.columns[1][i] = batch->labels ? batch->labels[first + i] : NO_LABEL;
        }
        store_append(store, 0, &chunk);
    }
    return pool_ok(store->pool, error);
}

/* Collective. Each rank declares a slice of the ids from 0 to the largest. */
static bool declare_every_id(RawWriter *writer, Error *error)
{
    enum { BYTES_PER_VERTEX = 24 }; /* The least that later steps hold. */
    const KeyBounds bounds = writer->raw->bounds;
    uint64_t count = bounds.low <= bounds.high ? MIN(bounds.high, NO_VERTEX) + 1 : 0;
    if (!ranks_max(&count, 1, error))
        return false;
    if (writer->raw->summary.names)
        return FAIL(error,
                    "an array that is indexed by id needs integer ids, and these are strings");
    if (count >= NO_VERTEX)
        return FAIL(error,
                    "the largest id is too large to index an array; number the vertices from 0");
    const uint64_t end = count * (ranks_self() + 1) / ranks_count();
    uint64_t first = count * ranks_self() / ranks_count();
    bool ok = pool_make_room(&writer->graph->pool, (end - first) * BYTES_PER_VERTEX, 0,
                             "have a vertex for every id up to the largest", error);
    uint64_t *ids = NEW(uint64_t, CHUNK);
    ok = ok && (ids || FAIL_MEMORY(error));
    for (; ok && first < end; first += CHUNK) {
        const VertexBatch batch = {.count = MIN(end - first, CHUNK), .ids = ids};
        for (size_t i = 0; i < batch.count; i++)
            ids[i] = first + i;
        ok = take_vertices(writer, &batch, error) && context_check(error);
    }
    memory_free(ids);
    return ok;
}

static bool note_facts(GraphFacts *facts, RawInput *raw, Error *error)
{
    const InputSummary *summary = &raw->summary;
    uint64_t values[] = {~raw->bounds.low, raw->bounds.high};
    if (!ranks_max(values, COUNT_OF(values), error))
        return false;
    facts->directed = summary->directed;
    facts->weighted = summary->weighted;
    facts->named = summary->names != NULL;
    facts->labelled = summary->labels != NULL;
    raw->bounds = (KeyBounds){MIN(~values[0], values[1]), values[1]};
    memcpy(facts->reading, summary->reading, MIN(sizeof facts->reading, sizeof summary->reading));
    return true;
}

bool read_input(LoadedGraph *graph, const LoadOptions *options, RawInput *raw, Error *error)
{
    const size_t share = graph->pool.budget / READER_BUDGET_SHARE;
    RawWriter writer = {graph, raw, options->keep_order || options->keep_rows,
                        .reader_bytes = MIN(share, AMPLE_READER_BYTES)};
    graph->keep_order = options->keep_order;
    graph->keep_rows = options->keep_rows;
    InputOptions input = options->input;
    input.share = ranks_self();
    input.shares = ranks_count();
    input.memory = share < AMPLE_READER_BYTES ? share : 0;
    input.most_held_bytes = share / 2;
    input.spill_folder = graph->pool.folder;
    *raw = (RawInput){.bounds = {UINT64_MAX, 0}};
    const InputSink sink = {&writer, take_edges, take_vertices, finish_reading, reserve};
    graph->pool.filling = true;
    if (!read_files_and_bundles(&graph->pool, &input, &sink, &raw->summary, error))
        return false;
    graph->pool.filling = false;
    use_provisional_ids(raw);
    return (!options->every_id || declare_every_id(&writer, error)) &&
           note_facts(&graph->facts, raw, error) && open_stores(&writer, true, error);
}
