/*
 * Leiden's local moving phase on one level, across the parts.
 *
 * Parts move their own nodes at the same time, with what they knew of the others at the start of
 * the round. A round covers only a slice of the nodes, so that few neighbours decide at once, and a
 * sweep is one round for each slice. Where no arc crosses parts, a sweep is a single superstep.
 */
#pragma once

#include "engine/algorithms/leiden/effort.h"
#include "engine/algorithms/leiden/moves.h"

/* A round's supersteps. */
typedef enum { SHARE_LABELS, FIND_COMMUNITIES, SUM_TOTALS, SHARE_TOTALS, MOVE } RoundStep;

/* Of a level, over all parts. */
typedef struct {
    double weight; /* Of the nodes: twice that of the graph's edges. */
    double arcs;
    bool crosses_parts;
} LevelTotals;

typedef struct {
    LevelTotals totals;
    uint32_t gain_reduction; /* The slot of a sum of doubles. */
    RoundStep step;
    uint32_t slice;
    uint32_t sweep;
    double gain; /* In modularity, of this sweep so far. */
    double gain_before;
} LocalMoving;

LocalMoving local_moving_start(LevelTotals totals, uint32_t gain_reduction);

/* In `compute`. The rule is the same throughout a sweep. */
void local_moving_compute(const LocalMoving *moving, const LeidenLevel *level,
                          Communities *communities, MoveRule rule);

/* In `apply`. True, in all parts at once, when the phase is over. */
bool local_moving_apply(LocalMoving *moving, const LeidenLevel *level, Communities *communities,
                        const Effort *effort);
