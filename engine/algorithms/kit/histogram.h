/*
 * A hash table of counts by id, for one vertex at a time. Each use takes only as much of the table
 * as its entries need, so most stay in the first-level cache, and empties only the slots that it
 * filled.
 */
#pragma once

#include "engine/algorithms/kit/ids.h"

#include <string.h>

typedef struct {
    GeId id;
    uint64_t count; /* 0 in an empty slot. */
} Bin;

/* Zeroed, it is ready for histogram_start. */
typedef struct {
    Bin *slots;
    Bin **filled;
    size_t filled_count;
    size_t capacity;
    uint32_t shift; /* From a hash to a slot, in this use. */
} Histogram;

/* Readies an empty histogram for up to `entries` ids. False if memory is short. */
static inline bool histogram_start(GeSubgraph *subgraph, Histogram *histogram, size_t entries)
{
    enum { ROOMY = 256 }; /* Up to here, a collision costs more than a larger table. */
    const size_t least = entries < ROOMY ? 4 * ROOMY - 1 : 2 * entries;
    histogram->shift = (uint32_t)__builtin_clzll(least);
    const size_t size = (UINT64_MAX >> histogram->shift) + 1;
    if (histogram->slots && size <= histogram->capacity)
        return true;
    Bin *slots = ge_resize(subgraph, histogram->slots, size, sizeof *slots + sizeof(void *) / 2);
    if (!slots)
        return false;
    histogram->slots = memset(slots, 0, size * sizeof *slots);
    histogram->filled = (Bin **)(slots + size);
    histogram->capacity = size;
    return true;
}

/* The id's slot, or the empty one that it would take. */
static inline Bin *histogram_find(const Histogram *histogram, GeId id)
{
    size_t at = id_hash(id, histogram->shift);
    /* One test, not two: whether an id is new is a branch that no processor predicts. */
    while ((histogram->slots[at].id ^ id) & -(uint64_t)(histogram->slots[at].count != 0))
        at = (at + 1) & UINT64_MAX >> histogram->shift;
    return &histogram->slots[at];
}

/* `count` is not 0. */
static inline void histogram_add(Histogram *histogram, GeId id, uint64_t count)
{
    Bin *slot = histogram_find(histogram, id);
    histogram->filled[histogram->filled_count] = slot;
    histogram->filled_count += slot->count == 0;
    *slot = (Bin){id, slot->count + count};
}

/* Removes and returns one of the `filled_count` entries. */
static inline Bin histogram_pop(Histogram *histogram)
{
    Bin *slot = histogram->filled[--histogram->filled_count];
    const Bin entry = *slot;
    slot->count = 0;
    return entry;
}
