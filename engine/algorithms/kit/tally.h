/*
 * Counts by id, for one vertex at a time. Each use takes only as much of the table as its entries
 * need, so most stay in the first-level cache, and empties only the slots that it filled.
 */
#pragma once

#include "gengine.h"

#include <string.h>

typedef struct {
    GeId id;
    uint64_t count; /* 0 in an empty slot. */
} TallySlot;

/* Zeroed, it is ready for tally_start. */
typedef struct {
    TallySlot *slots;
    TallySlot **filled;
    size_t filled_count;
    size_t capacity;
    uint32_t shift; /* From a hash to a slot, in this use. */
} Tally;

static inline size_t tally_hash(GeId id, uint32_t shift)
{
    return id * UINT64_C(0x9e3779b97f4a7c15) >> shift;
}

/* Readies an empty tally for up to `entries` ids. False if memory is short. */
static inline bool tally_start(GeSubgraph *subgraph, Tally *tally, size_t entries)
{
    enum { ROOMY = 256 }; /* Up to here, a collision costs more than a larger table. */
    const size_t least = entries < ROOMY ? 4 * ROOMY - 1 : 2 * entries;
    tally->shift = (uint32_t)__builtin_clzll(least);
    const size_t size = (UINT64_MAX >> tally->shift) + 1;
    if (tally->slots && size <= tally->capacity)
        return true;
    TallySlot *slots = ge_resize(subgraph, tally->slots, size, sizeof *slots + sizeof(void *) / 2);
    if (!slots)
        return false;
    tally->slots = memset(slots, 0, size * sizeof *slots);
    tally->filled = (TallySlot **)(slots + size);
    tally->capacity = size;
    return true;
}

/* The id's slot, or the empty one that it would take. */
static inline TallySlot *tally_find(const Tally *tally, GeId id)
{
    size_t at = tally_hash(id, tally->shift);
    /* One test, not two: whether an id is new is a branch that no processor predicts. */
    while ((tally->slots[at].id ^ id) & -(uint64_t)(tally->slots[at].count != 0))
        at = (at + 1) & UINT64_MAX >> tally->shift;
    return &tally->slots[at];
}

/* `count` is not 0. */
static inline void tally_add(Tally *tally, GeId id, uint64_t count)
{
    TallySlot *slot = tally_find(tally, id);
    tally->filled[tally->filled_count] = slot;
    tally->filled_count += slot->count == 0;
    *slot = (TallySlot){id, slot->count + count};
}

/* Removes and returns one of the `filled_count` entries. */
static inline TallySlot tally_pop(Tally *tally)
{
    TallySlot *slot = tally->filled[--tally->filled_count];
    const TallySlot entry = *slot;
    slot->count = 0;
    return entry;
}
