/*
 * One pass over a graph's blocks, batch after batch. Threads and ranks visit a batch's blocks at
 * the same time, and change no shared state: they write messages and add to counters. Every rank
 * then commits the same messages in the same order, and so keeps the same state of every vertex.
 */
#pragma once

#include "common/buffer.h"
#include "partition/methods/bne/blocks.h"
#include "partition/store/pool.h"

typedef struct {
    Buffer messages;
    int64_t *counters;
} SweepOutput;

typedef struct {
    void *context;
    uint32_t counters;
    void (*visit)(void *context, uint32_t block, SweepOutput *output);
    /* Gets the batch's messages in the order of their blocks, and the sums of its counters. */
    void (*commit)(void *context, uint32_t batch, const SweepOutput *output);
} Sweep;

/* About what the messages of one batch take: two per edge, in their blocks' buffers and joined.
 * Each buffer keeps the size of the largest hub that it has served. */
static inline uint64_t sweep_bytes(EdgeId edges)
{
    return edges / MOST_BATCHES * 2 * sizeof(uint64_t) * 5;
}

/* Collective. Advances the progress by 1 for each batch. Visits report failure to the pool. */
bool sweep_run(const Blocks *blocks, Pool *pool, Sweep sweep, Error *error) MUST_CHECK;
