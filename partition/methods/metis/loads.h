/*
 * The arithmetic of balance. A vertex or a part has one load of each kind that is to be balanced,
 * kept side by side. Every kind is scaled to about the same total, so that they can be added.
 */
#pragma once

#include "partition/method.h"

enum { MAX_LOAD_KINDS = MAX_VERTEX_WEIGHTS + 1 }; /* The vertex weights, and the edges. */

typedef int64_t Load;

/* A cut, or a change in it. */
typedef int64_t Gain;

/* Less excess is better, and then a smaller cut. */
typedef struct {
    Load excess;
    Gain cut;
} CutQuality;

/* What the parts should hold. */
typedef struct {
    PartId parts;
    double *shares;   /* Per part; they add up to 1. */
    Load *capacities; /* Per part and kind. */
} PartTargets;

static inline bool quality_better(CutQuality a, CutQuality b)
{
    return a.excess != b.excess ? a.excess < b.excess : a.cut < b.cut;
}

/* There is at least one kind and seldom more, so these loops are kept short and unvectorized. */
#define FOR_EACH_KIND(kind, kinds) \
    for (uint32_t kind = 0; (kind) == 0 || __builtin_expect((kind) < (kinds), false); (kind)++)

static inline void loads_add(Load *sums, const Load *loads, uint32_t kinds)
{
    FOR_EACH_KIND(kind, kinds)
    sums[kind] += loads[kind];
}

static inline void loads_subtract(Load *sums, const Load *loads, uint32_t kinds)
{
    FOR_EACH_KIND(kind, kinds)
    sums[kind] -= loads[kind];
}

static inline Load loads_sum(const Load *loads, uint32_t kinds)
{
    Load sum = 0;
    FOR_EACH_KIND(kind, kinds)
    sum += loads[kind];
    return sum;
}

/* The kind of which there is most. */
static inline uint32_t loads_main_kind(const Load *loads, uint32_t kinds)
{
    uint32_t most = 0;
    for (uint32_t kind = 1; kind < kinds; kind++)
        most = loads[kind] > loads[most] ? kind : most;
    return most;
}

/* A part's room is its capacity less its load, so it is negative if the part is overloaded. */
static inline bool room_holds(const Load *room, const Load *loads, uint32_t kinds)
{
    bool holds = true;
    FOR_EACH_KIND(kind, kinds)
    holds &= loads[kind] <= room[kind];
    return holds;
}

/* By how much a part is over capacity, all kinds together. */
static inline Load room_excess(const Load *room, uint32_t kinds)
{
    Load excess = 0;
    FOR_EACH_KIND(kind, kinds)
    excess += MAX(-room[kind], 0);
    return excess;
}

/* How much that excess rises if the part takes `loads`. */
static inline Load room_excess_added(const Load *room, const Load *loads, uint32_t kinds)
{
    Load added = 0;
    FOR_EACH_KIND(kind, kinds)
    added += MAX(loads[kind] - MAX(room[kind], 0), 0);
    return added;
}

/* How much it falls if the part gives them up. */
static inline Load room_excess_removed(const Load *room, const Load *loads, uint32_t kinds)
{
    Load removed = 0;
    FOR_EACH_KIND(kind, kinds)
    removed += MIN(loads[kind], MAX(-room[kind], 0));
    return removed;
}
