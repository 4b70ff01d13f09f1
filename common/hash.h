/* Hashes and seeded random numbers. Partitions depend on these exact values. */
#pragma once

#include "common/types.h"

constexpr uint64_t GOLDEN_GAMMA = UINT64_C(0x9e3779b97f4a7c15);

__extension__ typedef unsigned __int128 Uint128;

/* A bijection in which every input bit reaches every output bit (SplitMix64's constants). */
static inline uint64_t hash_mix(uint64_t x)
{
    x = (x ^ x >> 30) * UINT64_C(0xbf58476d1ce4e5b9);
    x = (x ^ x >> 27) * UINT64_C(0x94d049bb133111eb);
    return x ^ x >> 31;
}

/* Folds `value` into a seed or a running hash. */
static inline uint64_t hash_with(uint64_t hash, uint64_t value)
{
    return hash_mix(hash_mix(hash + GOLDEN_GAMMA) ^ value);
}

/* Maps a hash evenly onto 0 .. limit - 1, without a division. */
static inline uint64_t hash_below(uint64_t hash, uint64_t limit)
{
    return (uint64_t)((Uint128)hash * limit >> 64);
}

/* Any state is a valid seed. */
typedef struct {
    uint64_t state;
} Random;

static inline uint64_t random_next(Random *random)
{
    return hash_mix(random->state += GOLDEN_GAMMA);
}

static inline uint64_t random_below(Random *random, uint64_t limit)
{
    return hash_below(random_next(random), limit);
}

/* Uniform in [0, 1). */
static inline double random_unit(Random *random)
{
    return (double)(random_next(random) >> 11) * 0x1p-53;
}
