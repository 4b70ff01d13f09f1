/* The weakly connected components inside one subgraph. Needs both edge directions. */
#pragma once

#include "gengine.h"

/* One component, the giant, mostly has nearly all replicas, so only the others' are listed. */
typedef struct {
    uint32_t count;
    uint32_t giant;
    uint64_t *strays;        /* A bit for each replica outside the giant. */
    uint32_t *strays_before; /* Per word of `strays`. */
    uint32_t *numbers;       /* Each stray's component. They ascend with their lowest replicas. */
    GeId *least_ids;         /* Of each component's masters and some of its mirrors. */
} LocalComponents;

/* Uses ge_scratch. False if memory is short. */
bool local_components(GeSubgraph *subgraph, LocalComponents *components);

/* How many bits are set before bit v, given that for the start of each word. */
static inline uint32_t rank_of(const uint64_t *bits, const uint32_t *before, GeVertex v)
{
    return before[v / 64] + (uint32_t)__builtin_popcountll(bits[v / 64] & ~(UINT64_MAX << v % 64));
}

static inline uint32_t component_of(const LocalComponents *local, GeVertex v)
{
    return local->strays[v / 64] >> v % 64 & 1
               ? local->numbers[rank_of(local->strays, local->strays_before, v)]
               : local->giant;
}

/* The first stray from v on, or `end` if there is none below that. */
static inline GeVertex next_stray(const LocalComponents *local, GeVertex v, GeVertex end)
{
    for (; v < end; v = (v | 63) + 1) {
        const uint64_t bits = local->strays[v / 64] >> v % 64;
        if (bits) {
            v += (GeVertex)__builtin_ctzll(bits);
            break;
        }
    }
    return v < end ? v : end;
}
