/* What each part holds, against what it may. */
#pragma once

#include "partition/method.h"

typedef enum { REPLICA_LOAD, EDGE_LOAD, BOUNDED_LOADS } BoundedLoad;

typedef struct {
    const Settings *settings;
    uint64_t isolated; /* Vertices that will join the lightest parts, and so count in the mean. */
    EdgeId edge_count;
    int64_t *of[BOUNDED_LOADS]; /* Per part. */
} PartLoads;

/* 1 unless the partition has two levels. */
static inline PartId parts_per_machine(const Settings *settings)
{
    return settings->machines > 1 ? settings->parts / settings->machines : 1;
}

static inline uint64_t loads_sum(const PartLoads *loads, BoundedLoad kind)
{
    int64_t sum = 0;
    for (PartId part = 0; part < loads->settings->parts; part++)
        sum += loads->of[kind][part];
    return (uint64_t)sum;
}

/* What the bound is a share of. */
static inline uint64_t loads_total(const PartLoads *loads, BoundedLoad kind)
{
    return kind == EDGE_LOAD ? loads->edge_count : loads_sum(loads, kind) + loads->isolated;
}

/* By how much all the parts together are over the bound. */
static inline uint64_t loads_excess(const PartLoads *loads, BoundedLoad kind)
{
    const uint64_t total = loads_total(loads, kind);
    uint64_t excess = 0;
    for (PartId part = 0; part < loads->settings->parts; part++) {
        const uint64_t load = (uint64_t)loads->of[kind][part];
        excess += load - MIN(load, settings_part_capacity(loads->settings, part, total));
    }
    return excess;
}

static inline bool loads_within_bound(const PartLoads *loads)
{
    return !loads_excess(loads, REPLICA_LOAD) && !loads_excess(loads, EDGE_LOAD);
}
