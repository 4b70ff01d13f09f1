/*
 * A count per vertex that any part may decrement, as in peeling. A master holds the count, and
 * a mirror the change that it has yet to send. Once the first totals are in, a master's count is
 * never too low, so it may act on it in the middle of a superstep.
 */
#pragma once

#include "engine/algorithms/kit/replicas.h"

static const GeFieldSpec countdown_field = {
    .type = GE_I64,
    .combiner = GE_SUM,
    .flags = GE_AGGREGATE_ONLY | GE_CONSUME,
};

/* Takes 1 from a count. True if v is a master whose count has just reached `limit`. */
static inline bool count_down(const GeSubgraph *subgraph, const GeField *counts, GeVertex v,
                              int64_t limit)
{
    const int64_t count = --((int64_t *)counts->values)[v];
    if (v < subgraph->master_count)
        return count == limit;
    ge_mark(counts, v);
    return false;
}

/*
 * Whether a row reaches so many of the mirrors that marking them all afterwards, in one pass, is
 * cheaper than marking each as it is met.
 */
static inline bool countdown_is_wide(const GeSubgraph *subgraph, uint32_t degree)
{
    enum { SHORTEST = 32, MIRRORS_PER_ARC = 4 };
    return degree >= SHORTEST &&
           degree >= (subgraph->vertex_count - subgraph->master_count) / MIRRORS_PER_ARC;
}

/* That pass: marks each mirror that has a change to send, unless it is `gone`. */
void countdown_mark_mirrors(const GeSubgraph *subgraph, const GeField *counts, const bool *gone);

/* In `apply`, the masters whose counts have changed; at `first`, all. Read it with vertex_at. */
static inline GeVertices masters_to_check(GeSubgraph *subgraph, uint32_t field, bool first)
{
    return first ? first_replicas(subgraph->master_count) : ge_updated(subgraph, field);
}
