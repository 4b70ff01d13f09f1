/* Arrays of ids, which take 32 bits each unless the graph has a wider one. */
#pragma once

#include "gengine.h"

static inline bool ids_are_wide(const GeGraph *graph)
{
    return graph->max_id > UINT32_MAX;
}

GE_INLINE size_t id_size(bool wide)
{
    return wide ? sizeof(GeId) : sizeof(uint32_t);
}

GE_INLINE GeId id_load(const void *ids, size_t i, bool wide)
{
    return wide ? ((const GeId *)ids)[i] : ((const uint32_t *)ids)[i];
}

GE_INLINE void id_store(void *ids, size_t i, GeId id, bool wide)
{
    if (wide)
        ((GeId *)ids)[i] = id;
    else
        ((uint32_t *)ids)[i] = (uint32_t)id;
}

/* Fibonacci hashing, into a table of 2^(64 - shift) slots. */
static inline size_t id_hash(GeId id, uint32_t shift)
{
    return id * UINT64_C(0x9e3779b97f4a7c15) >> shift;
}
