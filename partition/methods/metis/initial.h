/* The first partition, of the coarsest graph: recursive bisection, each bisection multilevel. */
#pragma once

#include "partition/methods/metis/level.h"

/* Sets each vertex's side to 0 or 1. `capacities` are per side and kind. */
bool metis_bisect(const Level *level, const Load *capacities, uint32_t patience, uint64_t seed,
                  PartTag *sides, CutQuality *quality) MUST_CHECK;

/* Keeps the best of `attempts` at each bisection. May leave parts over capacity. */
bool initial_partition(const Level *level, const PartTargets *targets, uint32_t attempts,
                       uint32_t patience, uint64_t seed, PartTag *owners) MUST_CHECK;
