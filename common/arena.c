/*
 * Allocations are cut from blocks that grow with the arena, so that the many mid-sized arrays of a
 * large graph share huge pages while a small graph stays small.
 */
#include "common/arena.h"

#include "common/spin.h"

#include <stdckdint.h>
#include <string.h>

constexpr size_t SMALLEST_BLOCK = (size_t)16 << 10;
constexpr size_t LARGEST_BLOCK = (size_t)128 << 20;

typedef struct ArenaBlock {
    struct ArenaBlock *older;
    char padding[CACHE_LINE - sizeof(void *)];
    char bytes[];
} ArenaBlock;

static char *add_block(Arena *arena, size_t bytes)
{
    ArenaBlock *block = memory_alloc(1, sizeof *block + bytes);
    if (!block)
        return NULL;
    block->older = arena->blocks;
    arena->blocks = block;
    return block->bytes;
}

/* With both headers, it fills its pages. */
static size_t next_block_size(const Arena *arena)
{
    const size_t size = MIN(MAX(4 * arena->bytes, SMALLEST_BLOCK), LARGEST_BLOCK);
    return pages_length(size) - sizeof(ArenaBlock) - CACHE_LINE;
}

static void *take(Arena *arena, size_t bytes)
{
    if (MEMORY_GUARDED)
        return add_block(arena, bytes);
    /* Whole cache lines, so that arrays written by different threads do not crowd together. */
    bytes = (MAX(bytes, 1) + CACHE_LINE - 1) / CACHE_LINE * CACHE_LINE;
    arena->bytes += bytes;
    if (bytes > arena->room) {
        const size_t size = next_block_size(arena);
        if (bytes > size / 4)
            return add_block(arena, bytes);
        char *block = add_block(arena, size);
        if (!block)
            return NULL;
        arena->next = block;
        arena->room = size;
    }
    void *taken = arena->next;
    arena->next += bytes;
    arena->room -= bytes;
    return taken;
}

void *arena_alloc(Arena *arena, size_t count, size_t size)
{
    void *taken = NULL;
    size_t bytes;
    if (!ckd_mul(&bytes, count, size) && bytes < SIZE_MAX / 8) {
        spin_lock(&arena->locked);
        taken = take(arena, bytes);
        spin_unlock(&arena->locked);
    }
    if (!taken)
        arena->failed = true;
    return taken;
}

char *arena_copy_text(Arena *arena, const char *text)
{
    const size_t size = strlen(text) + 1;
    char *copy = ARENA_NEW(arena, char, size);
    return copy ? memcpy(copy, text, size) : NULL;
}

void arena_free(Arena *arena)
{
    while (arena->blocks) {
        ArenaBlock *block = arena->blocks;
        arena->blocks = block->older;
        memory_free(block);
    }
    *arena = (Arena){0};
}
