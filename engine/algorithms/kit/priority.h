/* A random order of the vertices that every replica can work out alone, on any bundle. */
#pragma once

#include "gengine.h"

#define SEED_OPTION \
    {.name = "seed", .type = GE_OPTION_INTEGER, .help = "fixes the random choices", .fallback = "1"}

/* For one seed this is a bijection, so no two vertices tie. */
static inline uint64_t priority_of(GeId id, uint64_t seed)
{
    uint64_t x = id;
    for (int round = 0; round < 3; round++) {
        x = (x + seed + 1) * UINT64_C(0xd6e8feb86659fd93);
        x ^= x >> 32;
    }
    return x;
}
