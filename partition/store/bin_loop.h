/* Work on a run of bins, one to a thread at a time, for which each thread needs state of its own.
 */
#pragma once

#include "partition/store/pool.h"

typedef struct {
    uint32_t first;
    uint32_t end;
    const char *step; /* `work` reports its progress, out of `total`. */
    uint64_t total;
    uint64_t bytes; /* That one state takes. Only as many threads work as the budget allows. */
    uint64_t shared_bytes; /* That all the work together takes besides. */
    const char *purpose;   /* As for pool_make_room. */

    void *context;
    /* Makes a thread's state, before its first bin. Without it, the state is the context. */
    void *(*start)(void *context, Arena *arena);
    void (*work)(void *state, uint32_t bin); /* Fails through pool_fail. */
    void (*stop)(void *state);               /* Optional; called for one state at a time. */
} BinLoop;

bool for_each_bin(Pool *pool, const BinLoop *loop, Error *error) MUST_CHECK;
