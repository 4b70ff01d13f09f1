/*
 * Threads that update replicas at random each own a shard of them, and post to the others' owners.
 * An atomic update would instead stall for a cache line that another core holds.
 */
#pragma once

#include "gengine.h"

/* Replicas are dealt in blocks of this many, so that no cache line has two writers. */
enum { SHARD_BLOCK = 64 };

enum { MOST_SHARDS = 32, LEAST_SHARD = 2048 };

static inline uint32_t shards_for(const GeSubgraph *subgraph)
{
    const uint32_t threads = ge_threads_per_subgraph(subgraph);
    const uint32_t most = subgraph->vertex_count / LEAST_SHARD + 1;
    const uint32_t count = threads < most ? threads : most;
    return count < MOST_SHARDS ? count : MOST_SHARDS;
}

/* Multiples of the golden ratio spread any stretch of blocks evenly. */
static inline uint32_t shard_among(uint32_t shard_count, GeVertex v)
{
    const uint32_t fraction = v / SHARD_BLOCK * UINT32_C(0x9E3779B9);
    return (uint32_t)((uint64_t)fraction * shard_count >> 32);
}
