/*
 * One measure of the parts' sizes, and what it costs to change it. Refinement minimises replicas
 * or cut edges plus these costs. A part pays a little for each item past halfway to its capacity,
 * which keeps room free, and a penalty for each item over it. The penalty rises from pass to pass,
 * so the bound is restored by the cheapest moves that will do it.
 */
#pragma once

#include "common/arena.h"
#include "partition/method.h"

constexpr double FIRST_PENALTY = 0.1;

typedef struct {
    int64_t size;
    int64_t capacity;
    double halfway;
    double slope; /* Of the cost per item, from there to the capacity. */
} PartLoad;

typedef struct {
    Settings bound; /* Its parts, shares and imbalance. */
    PartLoad *parts;
    uint64_t unplaced; /* Items that count in the total, and are in no part yet. */
    double unit;       /* An item's worth, beside a replica or a cut edge. */
    double penalty;
} Loads;

/* Sets the capacities for the present total. Returns how many items are over them. */
uint64_t loads_review(Loads *loads);

/* Says how uneven the parts are, if any is over its capacity. */
void loads_warn_of_excess(const Loads *loads, const char *items);

/* The part with the most room. */
PartId loads_lightest(const Loads *loads);

static inline int64_t loads_excess(const Loads *loads, PartId part)
{
    return MAX(loads->parts[part].size - loads->parts[part].capacity, 0);
}

static inline double loads_cost_at(const Loads *loads, const PartLoad *part, int64_t size)
{
    const double past = MAX((double)MIN(size, part->capacity) - part->halfway, 0);
    return past * past * part->slope * loads->unit +
           (double)MAX(size - part->capacity, 0) * loads->penalty;
}

/* What `change` more items in a part would add to the cost. */
static inline double loads_cost(const Loads *loads, PartId part, int64_t change)
{
    const PartLoad *load = &loads->parts[part];
    return loads_cost_at(loads, load, load->size + change) - loads_cost_at(loads, load, load->size);
}
