/*
 * Isolated vertices raise the parts that have the fewest vertices to one common size, so
 * they never worsen the balance. They are assigned in the order of their home hashes. That is also
 * the order of the ranks that have them, so the result does not depend on how many ranks there are.
 */
#include "common/parallel.h"
#include "partition/layout/steps.h"
#include "partition/store/sorter.h"

static const char purpose[] = "place the isolated vertices";

typedef struct {
    Store *parts;
    uint64_t *ends; /* Part p takes the vertices from position ends[p - 1] up to ends[p]. */
    uint64_t position;
    PartId part;
} Quotas;

static uint64_t room_under(const Layout *layout, uint64_t level)
{
    uint64_t room = 0;
    for (PartId part = 0; part < layout->manifest->part_count; part++)
        room += level - MIN(level, layout->sizes[part]);
    return room;
}

static void set_quotas(const Layout *layout, uint64_t count, uint64_t *ends)
{
    uint64_t level = 0;
    for (uint64_t step = UINT64_C(1) << 40; step; step /= 2) {
        if (room_under(layout, level + step) <= count)
            level += step;
    }
    uint64_t left_over = count - room_under(layout, level);
    uint64_t end = 0;
    for (PartId part = 0; part < layout->manifest->part_count; part++) {
        if (layout->sizes[part] <= level) {
            end += level - layout->sizes[part] + (left_over > 0);
            left_over -= left_over > 0;
        }
        ends[part] = end;
    }
}

static void collect(const Vertices *home, Store *store)
{
    Chunk chunk = chunk_of_thread(store->pool);
    const uint32_t *labels = home->facts[FACT_LABEL];
    for (size_t first = 0; first < home->count; first += CHUNK) {
        chunk.count = 0;
        for (size_t v = first; v < MIN(first + CHUNK, home->count); v++) {
            if (home->facts[FACT_DEGREE][v] == 0) {
                chunk.columns[0][chunk.count] = home->keys[v];
                chunk.columns[1][chunk.count++] = labels ? labels[v] : NO_LABEL;
            }
        }
        store_append(store, 0, &chunk);
    }
}

static void home_hashes(const void *context, const Chunk *chunk, uint64_t *keys)
{
    (void)context;
    for (size_t i = 0; i < chunk->count; i++)
        keys[i] = home_hash(chunk->columns[0][i]);
}

static void assign_chunk(void *context, Chunk *chunk)
{
    Quotas *quotas = context;
    parallel_ordered_begin();
    for (size_t i = 0; i < chunk->count; i++, quotas->position++) {
        while (quotas->position >= quotas->ends[quotas->part])
            quotas->part++;
        chunk->bins[i] = (PartTag)quotas->part;
    }
    parallel_ordered_end();
    store_scatter(quotas->parts, chunk);
}

static bool assign_all(const Layout *layout, Store *found, const uint64_t *counts, Error *error)
{
    const PartId parts = layout->manifest->part_count;
    Quotas quotas = {.parts = layout->isolated, .ends = NEW(uint64_t, parts)};
    if (!quotas.ends)
        return FAIL_MEMORY(error);
    uint64_t total = 0;
    for (Rank rank = 0; rank < ranks_count(); rank++) {
        quotas.position += rank < ranks_self() ? counts[rank] : 0;
        total += counts[rank];
    }
    set_quotas(layout, total, quotas.ends);
    Sorter sorter;
    const SortKey key = {home_hashes, .max_key = UINT32_MAX, .stable = true};
    const Scan scan = {sorter_visit, &sorter, .consume = true, .ordered = true};
    const bool ok =
        total == 0 ||
        (sorter_open(&sorter, layout->pool, key, 2, store_count(found), error) &&
         store_scan(found, scan, error) &&
         pool_make_room(layout->pool, sorter_bytes(&sorter), parts, purpose, error) &&
         sorter_drain(&sorter, "placing isolated vertices", assign_chunk, &quotas, error) &&
         store_deliver(layout->isolated, error));
    memory_free(quotas.ends);
    return ok;
}

bool place_isolated(Layout *layout, Error *error)
{
    Store *found = store_open(layout->pool, 2, 1, error);
    if (!found)
        return false;
    collect(layout->placement->home, found);
    const uint64_t count = store_count(found);
    Buffer counts = {0};
    const bool ok = pool_ok(layout->pool, error) &&
                    ranks_gather_all(&count, sizeof count, &counts, error) &&
                    assign_all(layout, found, BUFFER_ITEMS(&counts, uint64_t), error);
    buffer_free(&counts);
    store_close(found);
    return ok;
}
