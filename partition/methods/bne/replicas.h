/*
 * Which parts hold each vertex, and with how many of its edges (or, on a coarse level, items).
 *
 * A vertex has room for as many counts as it can have replicas, the lesser of its degree and the
 * number of parts, so memory follows the edges. Counts are in part order. Up to 64 parts a bit mask
 * says whose they are; beyond that, a list does.
 */
#pragma once

#include "partition/methods/bne/counters.h"

typedef struct {
    uint64_t present;
    uint64_t single; /* Where the count is 1. */
} PartMasks;

typedef struct {
    uint64_t *starts; /* Of each vertex's room in `counts` and `lists`. */
    uint32_t *counts;
    PartMasks *masks; /* NULL beyond LANES parts. */
    PartTag *lists;   /* Else NULL. A length, then that many parts. */
} Replicas;

/* Starts with no replicas. The degree of vertex v is offsets[v + 1] - offsets[v]. */
bool replicas_create(Replicas *replicas, VertexId count, const uint64_t *offsets,
                     PartId parts) MUST_CHECK;
void replicas_free(Replicas *replicas);

/* These change a count by `amount`, and return whether that made or removed a replica. */
bool replicas_add(Replicas *replicas, VertexId vertex, PartId part, uint32_t amount);
bool replicas_remove(Replicas *replicas, VertexId vertex, PartId part, uint32_t amount);

/* The number of parts that hold the vertex. */
static inline uint32_t replicas_of(const Replicas *replicas, VertexId vertex)
{
    return replicas->masks ? bits_count(replicas->masks[vertex].present)
                           : replicas->lists[replicas->starts[vertex]];
}

static inline bool replicas_several(const Replicas *replicas, VertexId vertex)
{
    if (!replicas->masks)
        return replicas_of(replicas, vertex) > 1;
    const uint64_t present = replicas->masks[vertex].present;
    return present & (present - 1);
}

/* Whether `part` holds the vertex. `slot` is where its count is, or would go. */
static inline bool replicas_find(const Replicas *replicas, VertexId vertex, PartId part,
                                 uint64_t *slot)
{
    const uint64_t start = replicas->starts[vertex];
    if (replicas->masks) {
        const uint64_t present = replicas->masks[vertex].present;
        *slot = start + bits_count(present & ((UINT64_C(1) << part) - 1));
        return present >> part & 1;
    }
    const PartTag *lists = replicas->lists;
    uint64_t below = start; /* The last slot with a lower part, the length's slot being lowest. */
    for (uint32_t count = lists[start] + 1U; count > 1; count -= count / 2)
        below += lists[below + count / 2] < part ? count / 2 : 0;
    *slot = below + 1;
    return below - start < lists[start] && lists[below + 1] == part;
}

static inline uint32_t replicas_count(const Replicas *replicas, VertexId vertex, PartId part)
{
    uint64_t slot;
    return replicas_find(replicas, vertex, part, &slot) ? replicas->counts[slot] : 0;
}

/* Fetches what is read first about a vertex. */
static inline void replicas_prefetch(const Replicas *replicas, VertexId vertex)
{
    __builtin_prefetch(replicas->masks ? (const void *)&replicas->masks[vertex]
                                       : (const void *)&replicas->starts[vertex]);
}

/* Fetches what is read next. */
static inline void replicas_prefetch_counts(const Replicas *replicas, VertexId vertex)
{
    const uint64_t first = replicas->starts[vertex], end = replicas->starts[vertex + 1];
    __builtin_prefetch(&replicas->counts[first], 1);
    if (replicas->lists) {
        __builtin_prefetch(&replicas->lists[first], 1);
    } else {
        __builtin_prefetch(&replicas->counts[(first + end) / 2], 1);
        __builtin_prefetch(&replicas->counts[end], 1);
    }
}
