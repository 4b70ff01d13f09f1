/*
 * A distribution sort. Records are scattered into bins by the high bits of their keys, and each bin
 * is then loaded by one thread, radix sorted in its cache, and handed on in turn. A bin too large
 * for that is scattered again by its next bits; one that holds a single key needs no sorting and is
 * handed on piece by piece. So no distribution of keys takes more memory, or more than linear time.
 *
 * Skewed keys are binned as floating-point numbers are spaced: small keys get a bin each.
 */
#include "partition/store/sorter.h"

#include "common/bits.h"
#include "common/log.h"
#include "common/parallel.h"
#include "common/sort.h"

enum {
    RECORDS_PER_BIN = 16 << 10,
    MOST_BIN_BITS = 11,
    SPLIT_BITS = 6,
    MANTISSA_BITS = 6,
    LARGEST_LEAF = 1 << 20,
    BUDGET_PER_LEAF_RECORD = 512,
};

typedef struct {
    uint64_t base;
    uint32_t bits;
} KeyRange;

typedef struct {
    Visit *visit;
    void *context;
    size_t capacity;
    Chunk *leaves;   /* Per thread. */
    uint64_t **keys; /* Per thread. */
} Drain;

static uint32_t skewed_bin(uint64_t key)
{
    const uint32_t exponent = bits_width(key >> MANTISSA_BITS | 1) - 1;
    return (exponent << MANTISSA_BITS) + (uint32_t)(key >> exponent);
}

static KeyRange range_of(const Sorter *sorter, uint32_t bin)
{
    if (!sorter->key.skewed)
        return (KeyRange){sorter->base + ((uint64_t)bin << sorter->shift), sorter->shift};
    const uint32_t exponent = MAX(bin >> MANTISSA_BITS, 1) - 1;
    return (KeyRange){(uint64_t)(bin - (exponent << MANTISSA_BITS)) << exponent, exponent};
}

bool sorter_open(Sorter *sorter, Pool *pool, SortKey key, uint32_t width, uint64_t count,
                 Error *error)
{
    const uint32_t bin_bits = MIN(bits_width(count / RECORDS_PER_BIN | 1), MOST_BIN_BITS);
    const uint32_t key_bits = bits_width(key.max_key);
    *sorter = (Sorter){.key = key, .shift = key_bits - MIN(key_bits, bin_bits)};
    const uint32_t last =
        key.skewed ? skewed_bin(key.max_key) : (uint32_t)(key.max_key >> sorter->shift);
    sorter->store = store_open(pool, width, last + 1, error);
    return sorter->store && pool_make_room(pool, 0, last + 1, "sort the edges", error);
}

static void choose_bins(Sorter sorter, Chunk slice)
{
    const uint64_t *keys = slice.spare;
    sorter.key.keys(sorter.key.context, &slice, slice.spare);
    for (size_t i = 0; i < slice.count; i++)
        slice.bins[i] = (uint16_t)(sorter.key.skewed ? skewed_bin(keys[i])
                                                     : (keys[i] - sorter.base) >> sorter.shift);
}

void sorter_add(Sorter *sorter, Chunk *chunk)
{
    for (size_t first = 0; first < chunk->count; first += SLICE)
        choose_bins(*sorter, chunk_slice(chunk, first));
    if (sorter->key.stable)
        store_scatter_in_order(sorter->store, chunk);
    else
        store_scatter(sorter->store, chunk);
}

/* Sorts the keys, each with its record's position below it, and then moves each column once. */
static void sort_leaf(const Sorter *sorter, KeyRange range, Chunk *leaf, uint64_t *keys)
{
    const size_t count = leaf->count;
    const uint32_t position_bits = bits_width(count);
    const uint64_t position_mask = (UINT64_C(1) << position_bits) - 1;
    sorter->key.keys(sorter->key.context, leaf, keys);
    for (size_t i = 0; i < count; i++)
        keys[i] = (keys[i] - range.base) << position_bits | i;
    sort_keys(keys, leaf->spare, count, position_bits);
    for (uint32_t c = 0; c < sorter->store->width; c++) {
        uint64_t *from = leaf->columns[c];
        uint64_t *to = leaf->spare;
        for (size_t i = 0; i < count; i++)
            to[i] = from[keys[i] & position_mask];
        leaf->columns[c] = to;
        leaf->spare = from;
    }
}

typedef struct {
    const Sorter *sorter;
    const Drain *drain;
    const BlockRange *ranges;
} LeafList;

static void visit_leaves(void *context, size_t first, size_t end)
{
    const LeafList *list = context;
    const Drain *drain = list->drain;
    for (size_t i = first; i < end; i++) {
        Chunk leaf = drain->leaves[parallel_thread()];
        if (!store_read(list->sorter->store, list->ranges[i], true, &leaf))
            return;
        const KeyRange keys = range_of(list->sorter, leaf.bin);
        if (keys.bits)
            sort_leaf(list->sorter, keys, &leaf, drain->keys[parallel_thread()]);
        progress_advance(leaf.count);
        drain->visit(drain->context, &leaf);
    }
}

static void hand_on(const Sorter *sorter, const Drain *drain, Buffer *pending)
{
    parallel_run((Loop){BUFFER_COUNT(pending, BlockRange), .ordered = true}, visit_leaves,
                 &(LeafList){sorter, drain, BUFFER_ITEMS(pending, BlockRange)});
    pending->size = 0;
}

void sorter_visit(void *sorter, Chunk *chunk)
{
    sorter_add(sorter, chunk);
}

static bool split(const Sorter *sorter, uint32_t bin, Sorter *finer, Error *error)
{
    const KeyRange range = range_of(sorter, bin);
    const uint32_t bits = MIN(range.bits, SPLIT_BITS);
    *finer = (Sorter){sorter->key, range.base, range.bits - bits,
                      store_open(sorter->store->pool, sorter->store->width, 1U << bits, error)};
    finer->key.skewed = false;
    const Scan scan = {sorter_visit, finer, .consume = true, .ordered = sorter->key.stable};
    return finer->store && store_scan_bin(sorter->store, bin, scan, error);
}

static bool drain_bins(const Sorter *sorter, const Drain *drain, Error *error)
{
    Store *store = sorter->store;
    Buffer pending = {0};
    bool ok = true;
    for (uint32_t bin = 0; ok && bin < store->bin_count; bin++) {
        const uint64_t count = store->bins[bin].count;
        const uint32_t bits = range_of(sorter, bin).bits;
        if (bits == 0 || count == 0) {
            for (BlockRange blocks = {.bin = bin}; store_next_range(store, &blocks);)
                buffer_append(&pending, &blocks, sizeof blocks);
        } else if (count <= drain->capacity && bits + bits_width(count) <= 64) {
            const BlockRange blocks = store_whole_bin(store, bin);
            buffer_append(&pending, &blocks, sizeof blocks);
        } else {
            hand_on(sorter, drain, &pending);
            Sorter finer;
            ok = split(sorter, bin, &finer, error) && drain_bins(&finer, drain, error);
        }
    }
    if (ok)
        hand_on(sorter, drain, &pending);
    ok = ok && (!pending.failed || FAIL_MEMORY(error)) && pool_ok(store->pool, error);
    buffer_free(&pending);
    store_close(store);
    return ok;
}

static size_t leaf_capacity(const Store *store)
{
    const uint64_t affordable = store->pool->budget / BUDGET_PER_LEAF_RECORD / parallel_threads();
    const uint64_t largest = store_largest_bin(store);
    return MAX(MIN(MIN(affordable, LARGEST_LEAF), largest), CHUNK);
}

uint64_t sorter_bytes(const Sorter *sorter)
{
    const size_t per_record = (sorter->store->width + 2) * sizeof(uint64_t) + sizeof(uint16_t);
    return per_record * leaf_capacity(sorter->store) * parallel_threads() + HUGE_PAGE;
}

bool sorter_drain(Sorter *sorter, const char *step, Visit *visit, void *context, Error *error)
{
    Arena arena = {0};
    const size_t capacity = leaf_capacity(sorter->store);
    const Drain drain = {visit, context, capacity, ARENA_NEW(&arena, Chunk, parallel_threads()),
                         ARENA_NEW(&arena, uint64_t *, parallel_threads())};
    for (uint32_t thread = 0; !arena.failed && thread < parallel_threads(); thread++) {
        Chunk *leaf = &drain.leaves[thread];
        for (uint32_t c = 0; c < sorter->store->width; c++)
            leaf->columns[c] = ARENA_NEW(&arena, uint64_t, capacity);
        leaf->bins = ARENA_NEW(&arena, uint16_t, capacity);
        leaf->spare = ARENA_NEW(&arena, uint64_t, capacity);
        drain.keys[thread] = ARENA_NEW(&arena, uint64_t, capacity);
    }
    progress_start(step, store_count(sorter->store));
    const bool ok = (!arena.failed || FAIL_MEMORY(error)) && drain_bins(sorter, &drain, error);
    progress_end();
    arena_free(&arena);
    return ok;
}
