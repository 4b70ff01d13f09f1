/*
 * A bin is a list of blocks, each laid out column after column. Scattering first lists a chunk's
 * records by bin, inside the cache, and then gathers each bin's in one go. So a bin has a single
 * open block however many threads fill it, and main memory sees bursts rather than single records.
 */
#include "partition/store/store.h"

#include "common/log.h"
#include "common/parallel.h"
#include "common/spin.h"

enum {
    WAVE_CHUNKS = 4, /* To a thread, between the pauses of a scan. */
    FEW_BINS = 4,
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

Span store_whole_bin(const Store *store, uint32_t bin)
{
    return (Span){bin, 0, BUFFER_COUNT(&store->bins[bin].blocks, Block)};
}

void store_close(Store *store)
{
    if (!store)
        return;
    for (uint32_t bin = 0; bin < store->bin_count; bin++) {
        for (size_t i = 0; i < store_whole_bin(store, bin).end; i++) {
            if (blocks_of(store, bin)[i].count)
                pool_release(store->pool, &blocks_of(store, bin)[i]);
        }
        buffer_free(&store->bins[bin].blocks);
    }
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
    Lane *lane = &pool->lanes[parallel_thread()];
    Chunk chunk = {.bins = lane->bins, .spare = lane->spare};
    for (uint32_t c = 0; c < MAX_COLUMNS; c++)
        chunk.columns[c] = lane->columns[c];
    return chunk;
}

static Block *open_block(Store *store, Bin *bin)
{
    const size_t count = BUFFER_COUNT(&bin->blocks, Block);
    Block *last = count ? &BUFFER_ITEMS(&bin->blocks, Block)[count - 1] : NULL;
    if (last && last->words && last->count < store->capacity)
        return last;
    if (!buffer_reserve(&bin->blocks, sizeof(Block))) {
        pool_fail_memory(store->pool);
        return NULL;
    }
    Block *fresh = &BUFFER_ITEMS(&bin->blocks, Block)[count];
    return pool_take(store->pool, fresh) ? buffer_extend(&bin->blocks, sizeof(Block)) : NULL;
}

/* Appends `total` records from `first` on, in `order` if there is one. */
ALWAYS_INLINE void append(Store *store, Bin *bin, const Chunk *chunk, size_t first,
                          const uint16_t *order, size_t total)
{
    spin_lock(&bin->locked);
    for (size_t done = 0; done < total;) {
        Block *block = open_block(store, bin);
        if (!block)
            break;
        const uint32_t count = (uint32_t)MIN(total - done, store->capacity - block->count);
        for (size_t c = 0; c < store->width; c++) {
            const uint64_t *from = chunk->columns[c] + first;
            uint64_t *to = block->words + c * store->capacity + block->count;
            if (!order)
                memcpy(to, from + done, count * sizeof *to);
            for (size_t i = 0; order && i < count; i++)
                to[i] = from[order[done + i]];
        }
        done += count;
        bin->count += count;
        block->count += count;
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

/* Lists up to CHUNK records by bin in the lane, keeping their order. */
static void stage(const Store *store, const Chunk *chunk, size_t first, Lane *lane)
{
    const size_t count = MIN(chunk->count - first, CHUNK);
    const uint16_t *bins = chunk->bins + first;
    uint32_t *starts = memset(lane->starts, 0, (store->bin_count + 2) * sizeof *starts);
    /* With few bins each counter would wait for its own last update; a sweep for each is faster. */
    if (store->bin_count <= FEW_BINS) {
        for (uint32_t bin = 0, listed = 0; bin < store->bin_count; starts[++bin] = listed) {
            for (size_t i = 0; i < count; i++) {
                lane->order[listed] = (uint16_t)i;
                listed += bins[i] == bin;
            }
        }
        return;
    }
    for (size_t i = 0; i < count; i++)
        starts[bins[i] + 2]++;
    for (size_t bin = 0, end = store->bin_count; bin < end; bin++)
        starts[bin + 2] += starts[bin + 1];
    for (size_t i = 0; i < count; i++)
        lane->order[starts[bins[i] + 1]++] = (uint16_t)i;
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

static void commit(Store *store, const Chunk *chunk, size_t first, const Lane *lane)
{
    enum { AHEAD = 4 };
    const uint32_t *starts = lane->starts;
    for (uint32_t bin = 0; bin < store->bin_count; bin++) {
        const uint32_t soon = bin + AHEAD;
        if (soon < store->bin_count && starts[soon] < starts[soon + 1])
            prefetch_tail(store, &store->bins[soon], starts[soon + 1] - starts[soon]);
        if (starts[bin] < starts[bin + 1])
            append(store, &store->bins[bin], chunk, first, lane->order + starts[bin],
                   starts[bin + 1] - starts[bin]);
    }
}

void store_scatter(Store *store, const Chunk *chunk)
{
    Lane *lane = &store->pool->lanes[parallel_thread()];
    for (size_t first = 0; first < chunk->count; first += CHUNK) {
        stage(store, chunk, first, lane);
        commit(store, chunk, first, lane);
    }
}

void store_scatter_in_order(Store *store, const Chunk *chunk)
{
    Lane *lane = &store->pool->lanes[parallel_thread()];
    stage(store, chunk, 0, lane);
#pragma omp ordered
    commit(store, chunk, 0, lane);
}

bool store_next_span(const Store *store, Span *span)
{
    span->first = span->end;
    span->end = MIN(span->first + CHUNK / store->capacity, store_whole_bin(store, span->bin).end);
    return span->first < span->end;
}

bool store_read(Store *store, Span span, bool consume, Chunk *chunk)
{
    chunk->bin = span.bin;
    chunk->count = 0;
    for (size_t i = span.first; i < span.end && !store->pool->failed; i++) {
        Block *block = &blocks_of(store, span.bin)[i];
        for (size_t c = 0; c < store->width; c++)
            pool_read(store->pool, block, c * store->capacity, chunk->columns[c] + chunk->count);
        chunk->count += block->count;
        if (consume)
            pool_release(store->pool, block);
    }
    if (store->pool->failed)
        chunk->count = 0;
    return !store->pool->failed;
}

static void visit_span(Store *store, Span span, const Scan *scan)
{
    Chunk chunk = chunk_of_thread(store->pool);
    if (!store_read(store, span, scan->consume, &chunk))
        return;
    if (scan->step)
        progress_advance(chunk.count);
    scan->visit(scan->context, &chunk);
}

static void visit_spans(Store *store, const Span *spans, size_t count, const Scan *scan)
{
    if (scan->ordered) {
#pragma omp parallel for ordered schedule(dynamic) if (count > 1)
        for (size_t i = 0; i < count; i++)
            visit_span(store, spans[i], scan);
        return;
    }
#pragma omp parallel for schedule(dynamic) if (count > 1)
    for (size_t i = 0; i < count; i++)
        visit_span(store, spans[i], scan);
}

/* Each round takes the same share of every bin: about a block. */
static void list_abreast(const Store *store, Buffer *spans)
{
    const uint64_t rounds = store_count(store) / store->capacity / store->bin_count + 1;
    for (uint64_t round = 0; round < rounds; round++) {
        for (uint32_t bin = 0; bin < store->bin_count; bin++) {
            const size_t blocks = store_whole_bin(store, bin).end;
            for (size_t i = blocks * round / rounds; i < blocks * (round + 1) / rounds; i++)
                buffer_append(spans, &(Span){bin, i, i + 1}, sizeof(Span));
        }
    }
}

static bool scan_bins(Store *store, uint32_t first, uint32_t end, const Scan *scan, Error *error)
{
    Buffer spans = {0};
    if (scan->abreast)
        list_abreast(store, &spans);
    for (uint32_t bin = first; !scan->abreast && bin < end; bin++) {
        for (Span span = {.bin = bin}; store_next_span(store, &span);)
            buffer_append(&spans, &span, sizeof span);
    }
    bool ok = !spans.failed || FAIL_MEMORY(error);
    const size_t count = BUFFER_COUNT(&spans, Span);
    const size_t wave = scan->pause ? (size_t)WAVE_CHUNKS * parallel_threads() : count;
    for (size_t done = 0; ok && done < count; done += wave) {
        const size_t now = MIN(wave, count - done);
        ok = !scan->pause || scan->pause(scan->context, now * CHUNK, error);
        if (ok)
            visit_spans(store, BUFFER_ITEMS(&spans, Span) + done, now, scan);
    }
    buffer_free(&spans);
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
