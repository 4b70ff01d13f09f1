/*
 * The part of each row of the input. A method leaves the distinct edges binned by part, in no order
 * that says which rows they came from, so they go into a hash table that the rows then look up.
 *
 * Each group of a few consecutive vertices has a range of the table's slots, for the edges that
 * start there. A slot thus need not hold the whole source, and mostly fits 32 bits. Bins keep edges
 * roughly in order of source, and many inputs do too, so their accesses stay in the cache.
 *
 * Probing is linear. Nearly every edge is within a window of slots from its first, and a look-up
 * compares the whole window at once, so that it has no branch to mispredict.
 */
#include "common/bits.h"
#include "common/parallel.h"
#include "partition/pipeline/steps.h"

enum { MAX_GROUP_BITS = 6, WINDOW = 8, BATCH = 256, LOOK_AHEAD = 32, ROWS_PER_RANGE = 1 << 15 };

static const char purpose[] = "find each row's part";

/* A slot holds the target plus one, the source's place in its group, and the part; 0 if free. */
typedef struct {
    const uint64_t *rows;
    uint64_t *starts; /* Of each group's range. */
    void *slots;
    uint64_t slot_count;
    uint32_t group_bits;
    uint32_t part_bits;
    bool narrow; /* Slots have 32 bits rather than 64. */
    int32_t *parts;
} EdgeTable;

ALWAYS_INLINE uint64_t *range_of(const EdgeTable *table, uint64_t pair)
{
    return &table->starts[pair_first(pair) >> table->group_bits];
}

/* The edges are sorted, so each group's are one run. Its count goes where its range will end. */
static void count_edges(void *argument, Chunk *chunk)
{
    const EdgeTable table = *(const EdgeTable *)argument;
    const uint64_t *pairs = chunk->columns[0];
    for (size_t first = 0, end = 0; first < chunk->count; first = end) {
        uint64_t *range = range_of(&table, pairs[first]);
        while (end < chunk->count && range_of(&table, pairs[end]) == range)
            end++;
        __atomic_fetch_add(&range[1], end - first, __ATOMIC_RELAXED);
    }
}

/* Before the method uses up the edges. Ranges are half full, which keeps probes few. */
static bool plan_table(EdgeTable *table, const LoadedGraph *graph, PartId parts, Error *error)
{
    table->part_bits = bits_width((parts ? parts : MAX_PARTS) - 1);
    const uint32_t needed = table->part_bits + bits_width(graph->held.count);
    table->narrow = needed <= 32;
    table->group_bits = MIN((table->narrow ? 32 : 64) - needed, MAX_GROUP_BITS);
    const size_t groups = ((size_t)graph->held.count >> table->group_bits) + 1;
    uint64_t *starts = table->starts = NEW(uint64_t, groups + 1);
    if (!starts)
        return FAIL_MEMORY(error);
    if (!store_scan(graph->edges, (Scan){.visit = count_edges, .context = table}, error))
        return false;
    for (size_t group = 0; group < groups; group++)
        starts[group + 1] =
            starts[group] + 2 * starts[group + 1] + (starts[group + 1] ? WINDOW : 0);
    table->slot_count = starts[groups];
    return true;
}

ALWAYS_INLINE uint64_t tag_of(const EdgeTable *table, uint64_t pair)
{
    const uint64_t place = pair_first(pair) & ((1U << table->group_bits) - 1);
    return (((uint64_t)pair_second(pair) + 1) << table->group_bits | place) << table->part_bits;
}

ALWAYS_INLINE uint64_t first_slot(const EdgeTable *table, uint64_t pair)
{
    const uint64_t *range = range_of(table, pair);
    return range[0] + hash_below(hash_mix(pair), range[1] - range[0] - WINDOW);
}

ALWAYS_INLINE uint64_t next_slot(const EdgeTable *table, uint64_t pair, uint64_t slot)
{
    const uint64_t *range = range_of(table, pair);
    return slot + 1 < range[1] ? slot + 1 : range[0];
}

/* Finds the first slots of up to BATCH of the `left` edges, and starts fetching their windows. */
ALWAYS_INLINE size_t start_batch(const EdgeTable *table, const uint64_t *pairs, size_t left,
                                 uint64_t slots[BATCH])
{
    const size_t count = MIN(left, BATCH), words = table->narrow ? 1 : 2;
    for (size_t i = 0; i < count; i++) {
        if (i + LOOK_AHEAD < left)
            __builtin_prefetch(range_of(table, pairs[i + LOOK_AHEAD]));
        slots[i] = first_slot(table, pairs[i]);
        const uint32_t *window = (const uint32_t *)table->slots + words * slots[i];
        __builtin_prefetch(window);
        __builtin_prefetch(window + words * WINDOW - 1);
    }
    return count;
}

ALWAYS_INLINE bool claim_slot(const EdgeTable *table, uint64_t slot, uint64_t entry)
{
    if (table->narrow)
        return __sync_bool_compare_and_swap((uint32_t *)table->slots + slot, 0, (uint32_t)entry);
    return __sync_bool_compare_and_swap((uint64_t *)table->slots + slot, 0, entry);
}

ALWAYS_INLINE uint64_t read_slot(const EdgeTable *table, uint64_t slot)
{
    return table->narrow ? ((uint32_t *)table->slots)[slot] : ((uint64_t *)table->slots)[slot];
}

static void insert_edges(void *argument, Chunk *chunk)
{
    const EdgeTable table = *(const EdgeTable *)argument;
    uint64_t slots[BATCH];
    for (size_t first = 0; first < chunk->count; first += BATCH) {
        const uint64_t *pairs = chunk->columns[0] + first;
        const size_t count = start_batch(&table, pairs, chunk->count - first, slots);
        for (size_t i = 0; i < count; i++) {
            while (!claim_slot(&table, slots[i], tag_of(&table, pairs[i]) | chunk->bin))
                slots[i] = next_slot(&table, pairs[i], slots[i]);
        }
    }
}

/* The entry with this tag in a window of narrow slots, or 0. */
ALWAYS_INLINE uint32_t search_window(const uint32_t *window, uint32_t tag, uint32_t part_mask)
{
    uint32_t found = 0;
#pragma omp simd reduction(| : found)
    for (size_t i = 0; i < WINDOW; i++)
        found |= window[i] & -(uint32_t)((window[i] & ~part_mask) == tag);
    return found;
}

ALWAYS_INLINE int32_t find_part(const EdgeTable *table, uint64_t pair, uint64_t slot)
{
    const uint64_t tag = tag_of(table, pair);
    const uint32_t part_mask = (1U << table->part_bits) - 1;
    uint64_t entry = table->narrow ? search_window((const uint32_t *)table->slots + slot,
                                                   (uint32_t)tag, part_mask)
                                   : 0;
    for (; (entry ^ tag) > part_mask; slot = next_slot(table, pair, slot))
        entry = read_slot(table, slot);
    return (int32_t)(entry & part_mask);
}

static void look_up_rows(void *argument, size_t first, size_t end)
{
    const EdgeTable table = *(const EdgeTable *)argument;
    uint64_t slots[BATCH];
    for (; first < end; first += BATCH) {
        const size_t count = start_batch(&table, table.rows + first, end - first, slots);
        for (size_t i = 0; i < count; i++)
            table.parts[first + i] = find_part(&table, table.rows[first + i], slots[i]);
    }
}

static bool fill_table(EdgeTable *table, const LoadedGraph *graph, Store *edges, Error *error)
{
    const uint64_t slots = table->slot_count;
    const size_t slot_bytes = table->narrow ? sizeof(uint32_t) : sizeof(uint64_t);
    const uint64_t bytes = slots * slot_bytes + graph->records * sizeof *table->parts;
    if (!pool_make_room(edges->pool, bytes, 0, purpose, error))
        return false;
    table->slots = memory_alloc(slots, slot_bytes);
    table->parts = NEW(int32_t, graph->records);
    const Scan scan = {insert_edges, table, "indexing edges", .consume = true, .interleaved = true};
    return table->slots && table->parts ? store_scan(edges, scan, error) : FAIL_MEMORY(error);
}

bool pipeline_row_parts(LoadedGraph *graph, const Method *method, const Settings *settings,
                        int32_t **parts, size_t *count, Error *error)
{
    Placement placement = {0};
    Manifest manifest = {0};
    EdgeTable table = {.rows = graph->rows};
    const bool ok = plan_table(&table, graph, settings->parts, error) &&
                    assign_edges(graph, method, settings, true, &manifest, &placement, error) &&
                    fill_table(&table, graph, placement.edges, error);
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
