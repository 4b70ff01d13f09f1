/* An array that grows, in memory that the engine frees. A zeroed Vector is empty. */
#pragma once

#include "gengine.h"

#include <string.h>

typedef struct {
    void *items;
    size_t count;
    size_t capacity;
} Vector;

/* Makes room for `extra` more items and returns the first; NULL, failing the run, if short. */
static inline void *vector_reserve(GeSubgraph *subgraph, Vector *vector, size_t extra, size_t size)
{
    if (vector->count + extra >= vector->capacity) {
        const size_t capacity = 2 * vector->count + extra + 1;
        void *items = ge_resize(subgraph, vector->items, capacity, size);
        if (!items)
            return NULL;
        vector->items = items;
        vector->capacity = capacity;
    }
    return (char *)vector->items + vector->count * size;
}

static inline void vector_free(GeSubgraph *subgraph, Vector *vector)
{
    ge_release(subgraph, vector->items);
    *vector = (Vector){0};
}

/* As ge_alloc, but ge_release can free it early. */
static inline void *zeroed_block(GeSubgraph *subgraph, size_t count, size_t size)
{
    void *block = ge_resize(subgraph, NULL, count, size);
    return block ? memset(block, 0, count * size) : NULL;
}
