/*
 * The part of each row of the input. A method leaves the distinct edges binned by part, in no order
 * that says which rows they came from, so they go into a hash table that the rows then look up.
 *
 * Each vertex has a stretch of the table for the edges that start at it. Bins keep edges roughly in
 * order of source, and many inputs do too, so most accesses stay in the cache.
 */
#include "common/parallel.h"
#include "partition/pipeline/steps.h"

enum { PART_BITS = 16, LOOK_AHEAD = 24, ROWS_PER_RANGE = 1 << 15 };

static const char purpose[] = "find each row's part";

typedef struct {
    const LoadedGraph *graph;
    uint64_t *starts;        /* Of each vertex's stretch, which is never full. */
    _Atomic uint64_t *slots; /* One more than the target, above the part; 0 if free. */
    int32_t *parts;
} EdgeTable;

static bool plan_table(EdgeTable *table, Error *error)
{
    const Vertices *held = &table->graph->held;
    const uint32_t *degrees =
        held->facts[table->graph->facts.directed ? FACT_OUT_DEGREE : FACT_DEGREE];
    table->starts = NEW(uint64_t, (size_t)held->count + 1);
    if (!table->starts)
        return FAIL_MEMORY(error);
    for (VertexId v = 0; v < held->count; v++)
        table->starts[v + 1] = table->starts[v] + degrees[v] + degrees[v] / 4 + 1;
    return true;
}

ALWAYS_INLINE uint64_t first_slot(const uint64_t *starts, uint64_t pair)
{
    const uint64_t *stretch = &starts[pair_first(pair)];
    return stretch[0] + hash_below(pair_second(pair) * GOLDEN_GAMMA, stretch[1] - stretch[0]);
}

ALWAYS_INLINE uint64_t next_slot(const uint64_t *starts, uint64_t pair, uint64_t slot)
{
    const uint64_t *stretch = &starts[pair_first(pair)];
    return slot + 1 < stretch[1] ? slot + 1 : stretch[0];
}

ALWAYS_INLINE uint64_t tag_of(uint64_t pair)
{
    return (uint64_t)pair_second(pair) + 1;
}

ALWAYS_INLINE void prefetch_slots(const EdgeTable *table, const uint64_t *pairs, size_t left)
{
    if (left > 2 * (size_t)LOOK_AHEAD) {
        __builtin_prefetch(&table->starts[pair_first(pairs[2 * (size_t)LOOK_AHEAD])]);
        __builtin_prefetch(&table->slots[first_slot(table->starts, pairs[LOOK_AHEAD])]);
    }
}

static void insert_edges(void *argument, Chunk *chunk)
{
    const EdgeTable table = *(const EdgeTable *)argument;
    const uint64_t *pairs = chunk->columns[0];
    for (size_t i = 0, count = chunk->count; i < count; i++) {
        prefetch_slots(&table, pairs + i, count - i);
        const uint64_t entry = tag_of(pairs[i]) << PART_BITS | chunk->bin;
        uint64_t slot = first_slot(table.starts, pairs[i]);
        while (!atomic_compare_exchange_strong_explicit(&table.slots[slot], &(uint64_t){0}, entry,
                                                        memory_order_relaxed, memory_order_relaxed))
            slot = next_slot(table.starts, pairs[i], slot);
    }
}

static void look_up_rows(void *argument, size_t first, size_t end)
{
    const EdgeTable table = *(const EdgeTable *)argument;
    const uint64_t *rows = table.graph->rows;
    for (size_t i = first; i < end; i++) {
        prefetch_slots(&table, rows + i, end - i);
        uint64_t slot = first_slot(table.starts, rows[i]);
        uint64_t entry;
        while ((entry = atomic_load_explicit(&table.slots[slot], memory_order_relaxed)) >>
                   PART_BITS !=
               tag_of(rows[i]))
            slot = next_slot(table.starts, rows[i], slot);
        table.parts[i] = (PartTag)entry;
    }
}

static bool fill_table(EdgeTable *table, Store *edges, Error *error)
{
    const LoadedGraph *graph = table->graph;
    const uint64_t slots = table->starts[graph->held.count];
    const uint64_t bytes = slots * sizeof *table->slots + graph->records * sizeof *table->parts;
    if (!pool_make_room(edges->pool, bytes, 0, purpose, error))
        return false;
    table->slots = memory_alloc(slots, sizeof *table->slots);
    table->parts = NEW(int32_t, graph->records);
    const Scan scan = {insert_edges, table, "indexing edges", .consume = true, .interleaved = true};
    return table->slots && table->parts ? store_scan(edges, scan, error) : FAIL_MEMORY(error);
}

bool pipeline_row_parts(LoadedGraph *graph, const Method *method, const Settings *settings,
                        int32_t **parts, size_t *count, Error *error)
{
    Placement placement = {0};
    Manifest manifest = {0};
    EdgeTable table = {.graph = graph};
    const bool ok = plan_table(&table, error) &&
                    assign_edges(graph, method, settings, true, &manifest, &placement, error) &&
                    fill_table(&table, placement.edges, error);
    if (ok)
        parallel_for(graph->records, ROWS_PER_RANGE, look_up_rows, &table);
    placement_free(&placement);
    manifest_free(&manifest);
    memory_free(table.starts);
    memory_free(table.slots);
    *parts = table.parts;
    *count = graph->records;
    return ok;
}
