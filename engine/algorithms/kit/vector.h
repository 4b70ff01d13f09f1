/* An array that grows, in memory that the engine frees. A zeroed Vector is empty. */
#pragma once

#include "gengine.h"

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
