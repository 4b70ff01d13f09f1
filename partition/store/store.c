/*
 * A bin is a list of blocks, each laid out column after column. Scattering first lists a chunk's
 * records by bin, inside the cache, and then gathers each bin's in one go. So a bin has a single
 * open block however many threads fill it, and main memory sees bursts rather than single records.
 */
#include "partition/store/store.h"

#include "common/bits.h"
#include "common/context.h"
#include "common/log.h"
#include "common/parallel.h"
#include "common/sort.h"
#include "common/spin.h"

enum {
    WAVE_CHUNKS = 4, /* To a thread, between the pauses of a scan. */
    FEW_BINS = 4,
    MANY_BINS = 256,   /* With more, a bin's first block starts on the heap... */
    HEAP_SHARE = 4,    /* ...and stays there up to this fraction of a frame. */
    SPARSE_CHUNK = 16, /* With this many bins to a record, a chunk is sorted rather than counted. */
};

Store *store_open(Pool *pool, uint32_t width, uint32_t bins, Error *error)
{
    Store *store = memory_alloc(1, sizeof *store + bins * sizeof(Bin));
    if (!store) {
        (void)FAIL_MEMORY(error);
        return NULL;
    }
    *store = (Store){pool, pool->stores, width, pool->block_words / width, bins};
    pool->stores = store;
    return store;
}

static Block *blocks_of(const Store *store, uint32_t bin)
{
    return BUFFER_ITEMS(&store->bins[bin].blocks, Block);
}

BlockRange store_whole_bin(const Store *store, uint32_t bin)
{
    return (BlockRange){bin, 0, BUFFER_COUNT(&store->bins[bin].blocks, Block)};
}

void store_empty_bin(Store *store, uint32_t bin)
{
    Bin *emptied = &store->bins[bin];
    Block *blocks = blocks_of(store, bin);
    for (size_t i = 0; i < BUFFER_COUNT(&emptied->blocks, Block); i++) {
        if (blocks[i].count)
            pool_release(store->pool, &blocks[i]);
    }
    buffer_free(&emptied->blocks);
    emptied->count = 0;
}

void store_close(Store *store)
{
    if (!store)
        return;
    for (uint32_t bin = 0; bin < store->bin_count; bin++)
        store_empty_bin(store, bin);
    Store **link = &store->pool->stores;
    while (*link != store)
        link = &(*link)->older;
    *link = store->older;
    memory_free(store);
}

uint64_t store_count(const Store *store)
{
    uint64_t count = 0;
    for (uint32_t bin = 0; bin < store->bin_count; bin++)
        count += store->bins[bin].count;
    return count;
}

uint64_t store_largest_bin(const Store *store)
{
    uint64_t count = 0;
    for (uint32_t bin = 0; bin < store->bin_count; bin++)
        count = MAX(count, store->bins[bin].count);
    return count;
}

Chunk chunk_of_thread(const Pool *pool)
{
    Workspace *workspace = &pool->workspaces[parallel_thread()];
    Chunk chunk = {.bins = workspace->bins, .spare = workspace->spare};
    for (uint32_t c = 0; c < MAX_COLUMNS; c++)
        chunk.columns[c] = workspace->columns[c];
    return chunk;
}

/* Gives an empty block, or a full one on the heap, room for `more` records or a whole frame. */
static bool grow_block(const Store *store, Block *block, bool may_be_small, size_t more)
{
    const size_t room = MAX(2 * (size_t)block->count, block->count + more);
    Block grown = {.place = ON_HEAP, .room = (uint16_t)room};
    if (may_be_small && room <= store->capacity / HEAP_SHARE) {
        grown.words = NEW(uint64_t, room * store->width);
        if (!grown.words) {
            pool_fail_memory(store->pool);
            return false;
        }
    } else {
        if (!pool_take(store->pool, &grown))
            return false;
        grown.room = (uint16_t)store->capacity;
    }
    grown.count = block->count;
    for (size_t c = 0; block->words && c < store->width; c++)
        pool_read(store->pool, block, c * block->room, grown.words + c * grown.room);
    memory_free(block->words);
    *block = grown;
    return true;
}

/* The bin's last block, with room for at least one of `more` records. */
static Block *open_block(Store *store, Bin *bin, size_t more)
{
    const size_t count = BUFFER_COUNT(&bin->blocks, Block);
    Block *last = count ? &BUFFER_ITEMS(&bin->blocks, Block)[count - 1] : NULL;
    if (last && last->words && last->count < last->room)
        return last;
    if (last && last->place == ON_HEAP)
        return grow_block(store, last, true, more) ? last : NULL;
    if (!buffer_reserve(&bin->blocks, sizeof(Block))) {
        pool_fail_memory(store->pool);
        return NULL;
    }
    Block *fresh = &BUFFER_ITEMS(&bin->blocks, Block)[count];
    *fresh = (Block){0};
    const bool may_be_small = count == 0 && store->bin_count > MANY_BINS;
    return grow_block(store, fresh, may_be_small, more) ? buffer_extend(&bin->blocks, sizeof(Block))
                                                        : NULL;
}

/* Appends `total` records from `first` on, in `order` if there is one. */
ALWAYS_INLINE void append(Store *store, Bin *bin, const Chunk *chunk, size_t first,
                          const uint16_t *order, size_t total)
{
    spin_lock(&bin->locked);
    for (size_t done = 0; done < total;) {
        Block *block = open_block(store, bin, total - done);
        if (!block)
            break;
        const uint16_t count = (uint16_t)MIN(total - done, (size_t)(block->room - block->count));
        for (size_t c = 0; c < store->width; c++) {
            const uint64_t *from = chunk->columns[c] + first;
            uint64_t *to = block->words + c * block->room + block->count;
            if (!order)
                memcpy(to, from + done, count * sizeof *to);
            for (size_t i = 0; order && i < count; i++)
                to[i] = from[order[done + i]];
        }
        done += count;
        bin->count += count;
        block->count = (uint16_t)(block->count + count);
        atomic_store_explicit(&bin->tail, block->words + block->count, memory_order_relaxed);
        if (block->count == store->capacity)
            pool_filled(store->pool, block);
    }
    spin_unlock(&bin->locked);
}

void store_append(Store *store, uint32_t bin, const Chunk *chunk)
{
    append(store, &store->bins[bin], chunk, 0, NULL, chunk->count);
}

/* With few bins each counter would wait for its own last update; a sweep for each is faster. */
static void list_by_sweeps(const uint16_t *bins, size_t count, uint32_t bin_count,
                           Workspace *workspace)
{
    uint32_t *starts = workspace->starts;
    starts[0] = 0;
    for (uint32_t bin = 0, listed = 0; bin < bin_count; starts[++bin] = listed) {
        for (size_t i = 0; i < count; i++) {
            workspace->order[listed] = (uint16_t)i;
            listed += bins[i] == bin;
        }
    }
}

static void list_by_counting(const uint16_t *bins, size_t count, uint32_t bin_count,
                             Workspace *workspace)
{
    uint32_t *starts = memset(workspace->starts, 0, (bin_count + 2) * sizeof *starts);
    for (size_t i = 0; i < count; i++)
        starts[bins[i] + 2]++;
    for (size_t bin = 0; bin < bin_count; bin++)
        starts[bin + 2] += starts[bin + 1];
    for (size_t i = 0; i < count; i++)
        workspace->order[starts[bins[i] + 1]++] = (uint16_t)i;
}

static void list_by_sorting(const uint16_t *bins, size_t count, Workspace *workspace)
{
    uint64_t keys[2][MAX_BINS / SPARSE_CHUNK];
    for (size_t i = 0; i < count; i++)
        keys[0][i] = (uint64_t)bins[i] << 16 | i;
    sort_keys(keys[0], keys[1], count, 16);
    uint32_t filled = 0;
    for (uint32_t i = 0; i < count; i++) {
        workspace->order[i] = (uint16_t)keys[0][i];
        workspace->filled[filled] = (uint16_t)(keys[0][i] >> 16);
        workspace->starts[filled] = i;
        filled += i == 0 || workspace->filled[filled] != workspace->filled[filled - 1];
    }
    workspace->starts[filled] = (uint32_t)count;
    workspace->filled_count = filled;
}

/* Lists up to CHUNK records by bin in the workspace, keeping their order. */
static void stage(const Store *store, const Chunk *chunk, size_t first, Workspace *workspace)
{
    const size_t count = MIN(chunk->count - first, CHUNK);
    const uint16_t *bins = chunk->bins + first;
    if (count * SPARSE_CHUNK < store->bin_count) {
        list_by_sorting(bins, count, workspace);
        return;
    }
    (store->bin_count <= FEW_BINS ? list_by_sweeps : list_by_counting)(bins, count,
                                                                       store->bin_count, workspace);
    uint32_t *starts = workspace->starts;
    uint32_t filled = 0;
    for (uint32_t bin = 0; bin < store->bin_count; bin++) {
        const uint32_t start = starts[filled] = starts[bin];
        workspace->filled[filled] = (uint16_t)bin;
        filled += start < starts[bin + 1];
    }
    starts[filled] = (uint32_t)count;
    workspace->filled_count = filled;
}

/* Starts loading the lines that an append of `count` records will write. */
static void prefetch_tail(const Store *store, Bin *bin, size_t count)
{
    const char *tail = atomic_load_explicit(&bin->tail, memory_order_relaxed);
    const size_t bytes = MIN(count * sizeof(uint64_t), (size_t)4 * CACHE_LINE);
    for (size_t c = 0; tail && c < store->width; c++) {
        for (size_t at = 0; at <= bytes; at += CACHE_LINE)
            __builtin_prefetch(tail + c * store->capacity * sizeof(uint64_t) + at, 1);
    }
}

static void commit(Store *store, const Chunk *chunk, size_t first, const Workspace *workspace)
{
    enum { AHEAD = 4 };
    const uint32_t *starts = workspace->starts;
    const uint16_t *filled = workspace->filled;
    for (uint32_t i = 0; i < workspace->filled_count; i++) {
        const uint32_t soon = i + AHEAD;
        if (soon < workspace->filled_count)
            prefetch_tail(store, &store->bins[filled[soon]], starts[soon + 1] - starts[soon]);
        append(store, &store->bins[filled[i]], chunk, first, workspace->order + starts[i],
               starts[i + 1] - starts[i]);
    }
}

static bool is_sorted(const uint16_t *bins, size_t count)
{
    enum { STEP = 64 };
    uint16_t descents = 0;
    for (size_t first = 1; first < count && !descents; first += STEP) {
        for (size_t i = first; i < MIN(first + STEP, count); i++)
            descents |= bins[i] < bins[i - 1];
    }
    return !descents;
}

static void append_runs(Store *store, const Chunk *chunk)
{
    const uint16_t *bins = chunk->bins;
    for (size_t first = 0, end = 0; first < chunk->count; first = end) {
        for (size_t step = (size_t)1 << bits_width(chunk->count); step; step /= 2)
            end += end + step <= chunk->count && bins[end + step - 1] == bins[first] ? step : 0;
        append(store, &store->bins[bins[first]], chunk, first, NULL, end - first);
    }
}

void store_scatter(Store *store, const Chunk *chunk)
{
    if (is_sorted(chunk->bins, chunk->count)) {
        append_runs(store, chunk);
        return;
    }
    Workspace *workspace = &store->pool->workspaces[parallel_thread()];
    for (size_t first = 0; first < chunk->count; first += CHUNK) {
        stage(store, chunk, first, workspace);
        commit(store, chunk, first, workspace);
    }
}

void store_scatter_in_order(Store *store, const Chunk *chunk)
{
    Workspace *workspace = &store->pool->workspaces[parallel_thread()];
    stage(store, chunk, 0, workspace);
    parallel_ordered_begin();
    commit(store, chunk, 0, workspace);
    parallel_ordered_end();
}

bool store_next_range(const Store *store, BlockRange *range)
{
    range->first = range->end;
    range->end =
        MIN(range->first + CHUNK / store->capacity, store_whole_bin(store, range->bin).end);
    return range->first < range->end;
}

bool store_read(Store *store, BlockRange range, bool consume, Chunk *chunk)
{
    Error cancelled;
    if (!context_check(&cancelled))
        pool_fail(store->pool, &cancelled);
    chunk->bin = range.bin;
    chunk->count = 0;
    for (size_t i = range.first; i < range.end && !store->pool->failed; i++) {
        Block *block = &blocks_of(store, range.bin)[i];
        for (size_t c = 0; c < store->width; c++)
            pool_read(store->pool, block, c * block->room, chunk->columns[c] + chunk->count);
        chunk->count += block->count;
        if (consume)
            pool_release(store->pool, block);
    }
    if (store->pool->failed)
        chunk->count = 0;
    return !store->pool->failed;
}

typedef struct {
    Store *store;
    const Scan *scan;
    const BlockRange *ranges;
} ScanRun;

static void visit_ranges(void *context, size_t first, size_t end)
{
    const ScanRun *run = context;
    for (size_t i = first; i < end; i++) {
        Chunk chunk = chunk_of_thread(run->store->pool);
        if (!store_read(run->store, run->ranges[i], run->scan->consume, &chunk))
            return;
        if (run->scan->step)
            progress_advance(chunk.count);
        run->scan->visit(run->scan->context, &chunk);
    }
}

/* Each round takes the same share of every bin: about a block. */
static void list_interleaved(const Store *store, Buffer *ranges)
{
    const uint64_t rounds = store_count(store) / store->capacity / store->bin_count + 1;
    for (uint64_t round = 0; round < rounds; round++) {
        for (uint32_t bin = 0; bin < store->bin_count; bin++) {
            const size_t blocks = store_whole_bin(store, bin).end;
            for (size_t i = blocks * round / rounds; i < blocks * (round + 1) / rounds; i++)
                buffer_append(ranges, &(BlockRange){bin, i, i + 1}, sizeof(BlockRange));
        }
    }
}

static bool scan_bins(Store *store, uint32_t first, uint32_t end, const Scan *scan, Error *error)
{
    Buffer ranges = {0};
    if (scan->interleaved)
        list_interleaved(store, &ranges);
    for (uint32_t bin = first; !scan->interleaved && bin < end; bin++) {
        for (BlockRange range = {.bin = bin}; store_next_range(store, &range);)
            buffer_append(&ranges, &range, sizeof range);
    }
    bool ok = !ranges.failed || FAIL_MEMORY(error);
    const size_t count = BUFFER_COUNT(&ranges, BlockRange);
    const size_t wave = scan->pause ? (size_t)WAVE_CHUNKS * parallel_threads() : count;
    for (size_t done = 0; ok && done < count; done += wave) {
        const size_t now = MIN(wave, count - done);
        ok = !scan->pause || scan->pause(scan->context, now * CHUNK, error);
        if (ok)
            parallel_run((Loop){now, .ordered = scan->ordered}, visit_ranges,
                         &(ScanRun){store, scan, BUFFER_ITEMS(&ranges, BlockRange) + done});
    }
    buffer_free(&ranges);
    return ok && pool_ok(store->pool, error);
}

bool store_scan(Store *store, Scan scan, Error *error)
{
    if (scan.step)
        progress_start(scan.step, store_count(store));
    const bool ok = scan_bins(store, 0, store->bin_count, &scan, error);
    if (scan.step)
        progress_end();
    return ok;
}

bool store_scan_bin(Store *store, uint32_t bin, Scan scan, Error *error)
{
    return scan_bins(store, bin, bin + 1, &scan, error);
}
