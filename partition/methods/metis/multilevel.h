/* Partitions by the multilevel scheme. Each of these is false if memory is short, or on cancelling.
 */
#pragma once

#include "partition/methods/metis/tactics.h"

typedef struct {
    const Level *finest;
    const PartTargets *targets;
    const Tactics *tactics;
    bool connected;
} CutProblem;

typedef struct {
    PartTag *owners; /* Per vertex; the caller's. */
    CutQuality quality;
    PartId split_parts; /* If parts are to be connected: those that span several components. */
} CutSolution;

bool multilevel_partition(const CutProblem *problem, uint64_t seed,
                          CutSolution *solution) MUST_CHECK;

/* Replaces `solution` with one that is no worse than it or `other`. */
bool multilevel_combine(const CutProblem *problem, uint64_t seed, CutSolution *solution,
                        const CutSolution *other) MUST_CHECK;

/* Makes several partitions, and combines them. */
bool evolve_partition(const CutProblem *problem, uint64_t seed, CutSolution *solution) MUST_CHECK;
