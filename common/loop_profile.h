/*
 * A model of a run on more cores than the machine has. While a context has a profile, its parallel
 * loops run on the calling thread, and each range is timed. The ranges are then dealt, in order, to
 * whichever modelled core falls idle first. Memory bandwidth and waking threads are not modelled.
 *
 * Where ranges have shared loops inside, the time is at most Brent's bound for a scheduler that
 * leaves no core idle: the critical path, plus the rest of the work divided among the cores.
 */
#pragma once

#include "common/types.h"

enum { MODEL_FEW_CORES = 16, MODEL_MANY_CORES = 64 };

/* In seconds, summed over the loops. Ready for use when zeroed. */
typedef struct LoopProfile {
    double in_loops;
    double in_order; /* Of that, in ordered sections, which run one at a time. */
    double on_few_cores;
    double on_many_cores;
    double critical_path; /* On any number of cores. */
} LoopProfile;

/* One loop's ranges so far. Start it zeroed, but for `threads`. */
typedef struct {
    uint32_t threads; /* The most that may share it. */
    double total;
    double longest; /* Of a range, if its inner loops had any number of cores. */
    double saved;   /* What those would save the range now running. */
    bool nested;
    double in_order;
    double few[MODEL_FEW_CORES]; /* When each core falls idle. */
    double many[MODEL_MANY_CORES];
} LoopTimes;

void loop_times_add(LoopTimes *times, double seconds);
void loop_times_add_inner(LoopTimes *times, const LoopTimes *inner);
void loop_profile_add(LoopProfile *profile, const LoopTimes *times);

/* Notes the serial share and the modelled times of a run that took `seconds` in all. */
void loop_profile_log(const LoopProfile *profile, double seconds);
