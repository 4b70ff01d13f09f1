/*
 * One pass of local search, on all threads, with a result that does not depend on their number.
 *
 * Subjects are cut into blocks, and blocks dealt into batches, by their count alone. Threads search
 * a batch against a state that stands still, and propose the few subjects that want to move; one
 * thread then commits the proposals in order, checking each against the state as it is by then.
 */
#pragma once

#include "common/buffer.h"

typedef struct {
    uint32_t subject;
    uint32_t detail;
} Proposal;

enum { SWEEP_WORKERS = 64 };

typedef struct {
    void *context;
    uint32_t subjects;
    uint64_t work; /* About how many pins a pass reads; light passes stay on one thread. */
    /* Appends Proposals. `worker` is below sweep_workers(). */
    void (*propose)(void *context, uint32_t worker, uint32_t first, uint32_t end, Buffer *out);
    void (*commit)(void *context, const Proposal *proposals, size_t count);
    /* Optional. Told after each batch what share of the pass that was; false ends the pass. */
    bool (*review)(void *context, double share);
} Sweep;

uint32_t sweep_workers(void);

/* `seed` sets the order of the blocks. False if memory ran out. */
bool sweep_run(const Sweep *sweep, uint64_t seed) MUST_CHECK;

static inline void sweep_propose(Buffer *out, uint32_t subject, uint32_t detail)
{
    buffer_append(out, &(Proposal){subject, detail}, sizeof(Proposal));
}

/* How much a move may lose at a temperature: exponentially distributed, as annealing has it. */
static inline double sweep_allowance(double temperature, uint64_t luck)
{
    /* A piecewise linear -log2 of a uniform number, which is the same on every platform. */
    const uint64_t bits = luck >> 8 | 1;
    const int zeros = __builtin_clzll(bits);
    return temperature * (zeros - 6 - (double)(bits << zeros >> 11) * 0x1p-52);
}
