/*
 * Replica prices as one block sees them. It cannot see what the other blocks of its batch do, so it
 * supposes that they all do as it does. That keeps them from crowding into the same cheap part.
 */
#pragma once

#include "partition/methods/bne/part_sets.h"
#include "partition/methods/bne/prices.h"
#include "partition/methods/bne/touched_parts.h"

typedef struct {
    const Prices *shared;
    float blocks; /* In a batch. */
    uint64_t batch_seed;

    /* Per part, in whole planes. */
    float *keep;     /* The price of a replica that it has, */
    float *add;      /* and of one more. */
    int32_t *growth; /* The replicas that it has gained in this block. */
    TouchedParts touched;
} BlockPrices;

static inline void block_prices_create(BlockPrices *prices, const Prices *shared, uint32_t blocks,
                                       Arena *arena)
{
    const size_t lanes = (size_t)planes_of(shared->settings->parts) * PLANE_PARTS;
    *prices = (BlockPrices){shared,
                            (float)blocks,
                            .keep = ARENA_NEW(arena, float, lanes),
                            .add = ARENA_NEW(arena, float, lanes),
                            .growth = ARENA_NEW(arena, int32_t, lanes),
                            .touched = touched_parts_create(lanes, arena)};
}

static inline void block_prices_set(const BlockPrices *prices, PartId part)
{
    const float more = prices->blocks * (float)prices->growth[part];
    prices->keep[part] = prices_replica(prices->shared, part, more);
    prices->add[part] = prices_replica(prices->shared, part, more + 1);
}

static inline bool block_prices_overfull(const BlockPrices *prices, PartId part)
{
    return prices->blocks * (float)prices->growth[part] > prices->shared->curves[part].room;
}

static inline void block_prices_grow(BlockPrices *prices, PartId part, int32_t replicas)
{
    prices->growth[part] += replicas;
    touched_parts_add(&prices->touched, part);
    block_prices_set(prices, part);
}

/* Back to the prices as the batch found them. Each batch has a seed of its own. */
static inline void block_prices_reset(BlockPrices *prices, uint64_t batch_seed)
{
    while (prices->touched.count) {
        const PartId part = touched_parts_take(&prices->touched);
        prices->growth[part] = 0;
        block_prices_set(prices, part);
    }
    const uint32_t lanes = planes_of(prices->shared->settings->parts) * PLANE_PARTS;
    for (PartId part = 0; prices->batch_seed != batch_seed && part < lanes; part++)
        block_prices_set(prices, part);
    prices->batch_seed = batch_seed;
}
