/* For iterations that run to a tolerance: a limit on their rounds, and word of their progress. */
#pragma once

#include "gengine.h"

#include <inttypes.h>

#define MAX_ITERATIONS_OPTION                                                                     \
    {"max-iterations", GE_OPTION_INTEGER, "fail if the tolerance is not met in this many rounds", \
     "50000",          .min = 1,          .max = 0x1p53}

/* Call it after each round that has not met the tolerance. False, failing the run, at the limit. */
static inline bool may_iterate(GeSubgraph *subgraph, uint64_t round, uint64_t limit,
                               double residual)
{
    enum { FIRST_NOTE = 250, NOTE_EVERY = 1000 };
    if (round >= limit)
        ge_fail(subgraph,
                "the residual is still %.3g after %" PRIu64
                " rounds; lower --damping, or raise --tolerance or --max-iterations",
                residual, round);
    else if (round == FIRST_NOTE || round % NOTE_EVERY == 0)
        ge_note(subgraph, "round %" PRIu64 " of at most %" PRIu64 ", residual %.3g", round, limit,
                residual);
    return round < limit;
}
