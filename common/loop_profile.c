#include "common/loop_profile.h"

#include "common/log.h"

static void give_to_first_idle(double *cores, uint32_t count, double seconds)
{
    uint32_t first = 0;
    for (uint32_t core = 1; core < count; core++)
        first = cores[core] < cores[first] ? core : first;
    cores[first] += seconds;
}

static double last_to_finish(const double *cores, uint32_t count, double at_least)
{
    for (uint32_t core = 0; core < count; core++)
        at_least = MAX(at_least, cores[core]);
    return at_least;
}

void loop_times_add(LoopTimes *times, double seconds)
{
    times->total += seconds;
    times->longest = MAX(times->longest, seconds - times->saved);
    times->saved = 0;
    give_to_first_idle(times->few, MIN(times->threads, MODEL_FEW_CORES), seconds);
    give_to_first_idle(times->many, MIN(times->threads, MODEL_MANY_CORES), seconds);
}

void loop_times_add_inner(LoopTimes *times, const LoopTimes *inner)
{
    const double path = MAX(inner->longest, inner->total / inner->threads);
    times->saved += inner->total - MAX(path, inner->in_order);
    times->nested = true;
}

static double time_on(const LoopTimes *times, const double *cores, uint32_t count)
{
    const double dealt = last_to_finish(cores, count, times->in_order);
    const double bound = times->longest + (times->total - times->longest) / count;
    return times->nested ? MIN(dealt, MAX(bound, times->in_order)) : dealt;
}

void loop_profile_add(LoopProfile *profile, const LoopTimes *times)
{
    profile->in_loops += times->total;
    profile->in_order += times->in_order;
    profile->on_few_cores += time_on(times, times->few, MODEL_FEW_CORES);
    profile->on_many_cores += time_on(times, times->many, MODEL_MANY_CORES);
    profile->critical_path += MAX(times->longest, times->in_order);
}

void loop_profile_log(const LoopProfile *profile, double seconds)
{
    const double outside = seconds - profile->in_loops;
    log_note("profile: %.6f s on 1 core, %.6f s serial, %.6f s on %d cores, %.6f s on %d cores, "
             "%.6f s critical path",
             seconds, outside + profile->in_order, outside + profile->on_few_cores, MODEL_FEW_CORES,
             outside + profile->on_many_cores, MODEL_MANY_CORES, outside + profile->critical_path);
}
