/*
 * One wide level of a breadth-first search, from a set to a set, on all idle threads. Either
 * direction gives `depth` to the frontier's children that are deeper, marks them, and adds them to
 * `next`, which must be empty.
 */
#pragma once

#include "engine/algorithms/kit/frontier.h"

/* Top-down: O(replicas / 64 + the frontier's arcs). `bitmaps` starts NULL, and lasts for the run.
 */
Expansion sweep_push(const LevelGraph *graph, const GeSet *frontier, uint32_t depth,
                     const GeSet *next, uint64_t ***bitmaps);

/* Bottom-up: O(replicas + arcs), but most rows are left early. */
Expansion sweep_pull(const LevelGraph *graph, const GeSet *frontier, uint32_t depth,
                     const GeSet *next);
