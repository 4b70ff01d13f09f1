/* An array that grows, in memory that the engine frees. A zeroed Pile is empty. */
#pragma once

#include "gengine.h"

typedef struct {
    void *items;
    size_t count;
    size_t capacity;
} Pile;

/* Makes room for `extra` more items and returns the first; NULL, failing the run, if short. */
static inline void *pile_room(GeSubgraph *subgraph, Pile *pile, size_t extra, size_t size)
{
    if (pile->count + extra >= pile->capacity) {
        const size_t capacity = 2 * pile->count + extra + 1;
        void *items = ge_resize(subgraph, pile->items, capacity, size);
        if (!items)
            return NULL;
        pile->items = items;
        pile->capacity = capacity;
    }
    return (char *)pile->items + pile->count * size;
}
