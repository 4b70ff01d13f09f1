/*
 * Single allocations. All but small ones lie on huge pages, which go back to the kernel when they
 * fall empty, so resident memory follows what is in use.
 */
#pragma once

#include "common/pages.h"

/* The sanitizers follow only what malloc returns, so under them every block comes from there. */
#if defined(__SANITIZE_ADDRESS__)
#define MEMORY_GUARDED 1
#elif defined(__has_feature)
#define MEMORY_GUARDED (__has_feature(address_sanitizer) || __has_feature(thread_sanitizer))
#else
#define MEMORY_GUARDED 0
#endif

/* Zeroed room for `count` items, or NULL if memory is short or the size overflows; 0 is allowed. */
void *memory_alloc(size_t count, size_t size) MUST_CHECK;

/* Keeps the contents; added bytes are not zeroed. On failure returns NULL and keeps `block`. */
void *memory_resize(void *block, size_t count, size_t size) MUST_CHECK;

/*
 * Makes a block inside memory that the caller owns, which has CACHE_LINE + `bytes` of room. Freeing
 * it does nothing, and resizing moves it out.
 */
void *memory_adopt(char *room, size_t bytes);

void memory_free(void *block);

char *memory_copy_text(const char *text) MUST_CHECK;
char *memory_format(const char *format, ...) PRINTF_LIKE(1, 2) MUST_CHECK;

#define NEW(Type, count) ((Type *)memory_alloc(count, sizeof(Type)))
