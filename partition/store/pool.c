/*
 * Each step of the pipeline consumes one store while it fills the next, so frames pass from store
 * to store, still warm, and the edges are held about once however many steps there are.
 *
 * The pool keeps no account of what the rest of the process allocates. It asks the kernel for the
 * resident size before each step, takes off its own frames, and adds what the step announces, so an
 * estimate that is wrong does not carry over to the next step.
 *
 * The spill file never has a name, so it vanishes however the process ends.
 */
#include "partition/store/pool.h"

#include "common/budget.h"
#include "common/cleanup.h"
#include "common/context.h"
#include "common/file.h"
#include "common/log.h"
#include "common/parallel.h"
#include "common/system.h"
#include "partition/store/store.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <unistd.h>

enum {
    SLAB_FRAMES = 511, /* A slab is one frame larger, less its header: whole huge pages. */
    SMALLEST_BLOCK = 4 << 10,
    LARGEST_BLOCK = 32 << 10,
    BLOCKS_PER_BUDGET = 32 << 10, /* So that open bins, a block each, take a small share. */
    SPARE_BINS = SLAB_FRAMES,     /* For the small stores that a step opens along the way. */
    OPEN_BYTES_PER_RECORD = 64,   /* In thinly filled bins, idle room included. */
    BYTES_PER_BIN = 256,
    BUDGET_PER_THREAD = 32 << 20,
    ROOMY_PER_THREAD = 128 << 20, /* With this much, huge pages' idle ends do not matter. */
};

static size_t block_bytes(const Pool *pool)
{
    return pool->block_words * sizeof(uint64_t);
}

static size_t slab_bytes(const Pool *pool)
{
    return (SLAB_FRAMES + 1) * block_bytes(pool);
}

static size_t slab_count(const Pool *pool)
{
    return BUFFER_COUNT(&pool->slabs, uint64_t *);
}

bool pool_open(Pool *pool, uint64_t budget, const char *folder, Error *error)
{
    size_t bytes = SMALLEST_BLOCK;
    while (bytes < LARGEST_BLOCK && 2 * bytes <= budget / BLOCKS_PER_BUDGET)
        bytes *= 2;
    Context *context = context_current();
    const uint32_t threads = context->threads;
    const bool small_pages = context->small_pages;
    parallel_set_threads((uint32_t)MIN(threads, MAX(budget / BUDGET_PER_THREAD, 1)));
    context->small_pages = small_pages || budget / parallel_threads() < ROOMY_PER_THREAD;
    *pool = (Pool){.budget = budget,
                   .outer_threads = threads,
                   .outer_small_pages = small_pages,
                   .block_words = (uint32_t)(bytes / sizeof(uint64_t)),
                   .most_records = UINT64_MAX,
                   .workspaces = NEW(Workspace, parallel_threads()),
                   .lock = PTHREAD_MUTEX_INITIALIZER,
                   .folder = folder,
                   .file = -1};
    return pool->workspaces || FAIL_MEMORY(error);
}

static void keep_slabs(Pool *pool, size_t count)
{
    while (slab_count(pool) > count) {
        pool->slabs.size -= sizeof(uint64_t *);
        memory_free(BUFFER_ITEMS(&pool->slabs, uint64_t *)[slab_count(pool)]);
    }
}

void pool_close(Pool *pool)
{
    while (pool->stores)
        store_close(pool->stores);
    keep_slabs(pool, 0);
    buffer_free(&pool->slabs);
    buffer_free(&pool->free_frames);
    buffer_free(&pool->free_slots);
    memory_free(pool->workspaces);
    if (pool->file >= 0)
        close(pool->file);
    parallel_set_threads(pool->outer_threads);
    context_current()->small_pages = pool->outer_small_pages;
}

bool pool_ok(Pool *pool, Error *error)
{
    if (pool->failed)
        *error = pool->error;
    return !pool->failed;
}

void pool_fail(Pool *pool, const Error *error)
{
    error_keep_first(&pool->error, error);
    pool->failed = true;
}

void pool_fail_memory(Pool *pool)
{
    Error error;
    (void)FAIL_MEMORY(&error);
    pool_fail(pool, &error);
}

/*
 * What the whole run would put in the file, roughly: twice the records that there are now, or will
 * be when the input has been read, since the layout adds replicas and routes to the edges.
 */
static uint64_t spill_estimate(Pool *pool, double share_read)
{
    pthread_mutex_lock(&pool->lock);
    const uint64_t blocks =
        pool->used_frames + pool->slot_count - BUFFER_COUNT(&pool->free_slots, uint32_t);
    pthread_mutex_unlock(&pool->lock);
    return (uint64_t)(2 * (double)(blocks * block_bytes(pool)) / share_read);
}

static void fail_write(Pool *pool)
{
    const int cause = errno;
    const double share = pool->filling ? progress_share() : 1;
    Error error;
    error_set(&error, ERROR_FAILURE,
              "cannot write a spill file in %s: %s; it needs %s %s, so choose another --tmp-dir or "
              "a larger --memory",
              pool->folder, strerror(cause), share > 0 ? "about" : "more than",
              size_text(spill_estimate(pool, share > 0 ? share : 1)).text);
    pool_fail(pool, &error);
}

static void fail_file(Pool *pool, const char *action)
{
    Error error;
    error_set(&error, ERROR_FAILURE, "cannot %s a spill file in %s: %s; choose another --tmp-dir",
              action, pool->folder, strerror(errno));
    pool_fail(pool, &error);
}

static bool open_file(Pool *pool)
{
    if (pool->file < 0)
        pool->file = cleanup_create_nameless(pool->folder);
    if (pool->file < 0)
        fail_file(pool, "create");
    return pool->file >= 0;
}

bool pool_open_file(Pool *pool, Error *error)
{
    return open_file(pool) || pool_ok(pool, error);
}

static void push(Pool *pool, Buffer *stack, uint32_t place)
{
    buffer_append(stack, &place, sizeof place);
    if (stack->failed)
        pool_fail_memory(pool);
}

static uint32_t pop(Buffer *stack)
{
    stack->size -= sizeof(uint32_t);
    return BUFFER_ITEMS(stack, uint32_t)[BUFFER_COUNT(stack, uint32_t)];
}

static void add_slab(Pool *pool)
{
    const uint32_t first = (uint32_t)slab_count(pool) * SLAB_FRAMES;
    uint64_t *slab = buffer_reserve(&pool->slabs, sizeof slab)
                         ? memory_alloc(1, slab_bytes(pool) - CACHE_LINE)
                         : NULL;
    if (!slab) {
        pool_fail_memory(pool);
        return;
    }
    buffer_append(&pool->slabs, &slab, sizeof slab);
    for (uint32_t frame = SLAB_FRAMES; frame-- > 0;)
        push(pool, &pool->free_frames, first + frame);
}

bool pool_take(Pool *pool, Block *block)
{
    pthread_mutex_lock(&pool->lock);
    if (pool->free_frames.size == 0 && !pool->failed)
        add_slab(pool);
    const bool ok = !pool->failed;
    if (ok) {
        const uint32_t frame = pop(&pool->free_frames);
        uint64_t *slab = BUFFER_ITEMS(&pool->slabs, uint64_t *)[frame / SLAB_FRAMES];
        *block = (Block){slab + (size_t)(frame % SLAB_FRAMES) * pool->block_words, frame, 0, 0};
        pool->used_frames++;
    }
    pthread_mutex_unlock(&pool->lock);
    return ok;
}

void pool_release(Pool *pool, Block *block)
{
    if (block->place == ON_HEAP) {
        memory_free(block->words);
        *block = (Block){0};
        return;
    }
    pthread_mutex_lock(&pool->lock);
    push(pool, block->words ? &pool->free_frames : &pool->free_slots, block->place);
    pool->used_frames -= block->words != NULL;
    pthread_mutex_unlock(&pool->lock);
    *block = (Block){0};
}

/* Copies a block to the file if more than `limit` frames are in use. The frame is not released. */
static bool write_out(Pool *pool, const Block *block, uint64_t limit, Block *copy)
{
    pthread_mutex_lock(&pool->lock);
    const bool wanted = pool->used_frames > limit && !pool->failed && open_file(pool);
    if (wanted) {
        const uint32_t slot = pool->free_slots.size ? pop(&pool->free_slots) : pool->slot_count++;
        *copy = (Block){NULL, slot, block->count, block->room};
        pool->spilled_bytes += block_bytes(pool);
        if (pool->slot_count == UINT32_MAX) {
            errno = EFBIG;
            fail_file(pool, "extend");
        }
    }
    pthread_mutex_unlock(&pool->lock);
    if (wanted && !file_write_at(pool->file, block->words, block_bytes(pool),
                                 (uint64_t)copy->place * block_bytes(pool)))
        fail_write(pool);
    return wanted;
}

void pool_filled(Pool *pool, Block *block)
{
    Block copy;
    if (write_out(pool, block, pool->frame_limit, &copy)) {
        pool_release(pool, block);
        *block = copy;
    }
}

void pool_read(Pool *pool, const Block *block, size_t first_word, uint64_t *words)
{
    const size_t bytes = block->count * sizeof *words;
    if (block->words) {
        memcpy(words, block->words + first_word, bytes);
        return;
    }
    const uint64_t at = (uint64_t)block->place * block_bytes(pool) + first_word * sizeof *words;
    errno = EIO;
    if (file_read_at(pool->file, words, bytes, at) != (ssize_t)bytes)
        fail_file(pool, "read");
}

void pool_write(Pool *pool, const Block *block, size_t first_word, const uint64_t *words)
{
    const size_t bytes = block->count * sizeof *words;
    const uint64_t at = (uint64_t)block->place * block_bytes(pool) + first_word * sizeof *words;
    if (block->words)
        memcpy(block->words + first_word, words, bytes);
    else if (!file_write_at(pool->file, words, bytes, at))
        fail_file(pool, "write");
}

static void evict(Pool *pool, Block *block)
{
    Block copy;
    if (pool->free_frames.size && pool_take(pool, &copy)) {
        memcpy(copy.words, block->words, block_bytes(pool));
        copy.count = block->count;
        copy.room = block->room;
    } else if (!write_out(pool, block, 0, &copy)) {
        return;
    }
    *block = copy;
    pool->used_frames--;
}

/* Moves every block into the first `frames` frames, or to the file, and frees the other slabs. */
static void shrink(Pool *pool, uint64_t frames)
{
    const size_t slabs = (frames + SLAB_FRAMES - 1) / SLAB_FRAMES;
    if (slabs >= slab_count(pool))
        return;
    uint32_t *free_frames = BUFFER_ITEMS(&pool->free_frames, uint32_t);
    size_t kept = 0;
    for (size_t i = 0; i < BUFFER_COUNT(&pool->free_frames, uint32_t); i++) {
        if (free_frames[i] / SLAB_FRAMES < slabs)
            free_frames[kept++] = free_frames[i];
    }
    pool->free_frames.size = kept * sizeof *free_frames;
    for (Store *store = pool->stores; store; store = store->older) {
        for (uint32_t bin = 0; bin < store->bin_count; bin++) {
            Block *blocks = BUFFER_ITEMS(&store->bins[bin].blocks, Block);
            for (size_t i = 0; i < BUFFER_COUNT(&store->bins[bin].blocks, Block); i++) {
                if (blocks[i].words && blocks[i].place != ON_HEAP &&
                    blocks[i].place / SLAB_FRAMES >= slabs)
                    evict(pool, &blocks[i]);
            }
        }
    }
    if (!pool->failed)
        keep_slabs(pool, slabs);
}

void pool_trim(Pool *pool)
{
    shrink(pool, pool->used_frames);
}

/* The frames' worth of memory that `bins` partly filled bins can take. */
static uint64_t open_frames(const Pool *pool, uint32_t bins)
{
    return MIN(bins, pool->most_records / (block_bytes(pool) / OPEN_BYTES_PER_RECORD) + 1);
}

uint64_t pool_needs(const Pool *pool, uint64_t bytes, uint32_t bins)
{
    /* A sanitizer's own memory says nothing about ours. */
    const uint64_t resident = MEMORY_GUARDED ? 0 : system_resident_bytes();
    const uint64_t others = resident - MIN(resident, slab_count(pool) * slab_bytes(pool) +
                                                         context_current()->memory_excluded);
    /* The newest slab may be untouched, and so not part of the resident size; workspaces likewise.
     */
    const uint64_t unseen = slab_bytes(pool) + parallel_threads() * sizeof(Workspace);
    const uint64_t total = others + unseen + bytes + (uint64_t)bins * BYTES_PER_BIN +
                           (open_frames(pool, bins) + SPARE_BINS) * block_bytes(pool);
    return total + total / 32;
}

bool pool_make_room(Pool *pool, uint64_t bytes, uint32_t bins, const char *purpose, Error *error)
{
    const uint64_t needed = pool_needs(pool, bytes, bins);
    pool->short_of_memory = needed > pool->budget;
    if (pool->short_of_memory)
        return FAIL(error, "too little memory to %s: that takes --memory %s, and the budget is %s",
                    purpose, size_text(needed + needed / 16).text, size_text(pool->budget).text);
    const uint64_t spare = (pool->budget - needed) / 64 * 63;
    pool->frame_limit = spare / slab_bytes(pool) * SLAB_FRAMES;
    /* Frames that are free, or that only open bins took, may stay for the new bins. */
    shrink(pool, pool->frame_limit +
                     (pool->used_frames <= pool->frame_limit ? open_frames(pool, bins) : 0));
    return pool_ok(pool, error);
}
