/*
 * Allocations that end together. Failure is sticky, so a function takes all that it needs, tests
 * `failed` once, and frees everything with one call. Threads may share an arena.
 */
#pragma once

#include "common/memory.h"

#include <stdatomic.h>

/* Ready for use when zeroed. */
typedef struct {
    struct ArenaBlock *blocks;
    char *next;  /* The unused end of the newest shared block. */
    size_t room; /* Its size. */
    size_t bytes;
    atomic_bool locked;
    atomic_bool failed;
} Arena;

/* Zeroed room for `count` items, aligned for any type. On failure: NULL, and sets `failed`. */
void *arena_alloc(Arena *arena, size_t count, size_t size);

char *arena_copy_text(Arena *arena, const char *text);

/* Frees every allocation, and leaves the arena ready for use. */
void arena_free(Arena *arena);

#define ARENA_NEW(arena, Type, count) ((Type *)arena_alloc(arena, count, sizeof(Type)))
