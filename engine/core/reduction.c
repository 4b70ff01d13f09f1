#include "engine/core/reduction.h"

#include <math.h>

static Scalar fold(const ReductionPlan *slot, Scalar a, Scalar b)
{
    const bool real = slot->type == GE_F64;
    switch (slot->combiner) {
    case GE_MIN:
        return (real ? b.f64 < a.f64 : b.u64 < a.u64) ? b : a;
    case GE_MAX:
        return (real ? b.f64 > a.f64 : b.u64 > a.u64) ? b : a;
    case GE_SUM:
        return real ? (Scalar){.f64 = a.f64 + b.f64} : (Scalar){a.u64 + b.u64};
    default:
        return (Scalar){a.u64 | b.u64};
    }
}

void reduction_reset(const GePlan *plan, Scalar *totals)
{
    for (uint32_t i = 0; i < plan->reduction_count; i++) {
        const ReductionPlan *slot = &plan->reductions[i];
        if (slot->type == GE_F64 && slot->combiner != GE_SUM)
            totals[i].f64 = slot->combiner == GE_MIN ? INFINITY : -INFINITY;
        else
            totals[i].u64 = slot->combiner == GE_MIN ? UINT64_MAX : 0;
    }
}

void reduction_fold(const GePlan *plan, Scalar *totals, const Scalar *other)
{
    for (uint32_t i = 0; i < plan->reduction_count; i++)
        totals[i] = fold(&plan->reductions[i], totals[i], other[i]);
}

static bool has_slot(Task *task, uint32_t slot, GeType type)
{
    const ReductionPlan *slots = task->run->plan.reductions;
    if (slot < REDUCTION_SLOTS && slots[slot].declared && slots[slot].type == type)
        return true;
    ge_fail(&task->public, "reduction %u is not declared with the type that it is used with", slot);
    return false;
}

static void contribute(Task *task, uint32_t slot, GeType type, Scalar value)
{
    const GePlan *plan = &task->run->plan;
    if (!has_slot(task, slot, type))
        return;
    if (!task->contributed)
        reduction_reset(plan, task->contributions);
    task->contributed |= 1U << slot;
    task->contributions[slot] = fold(&plan->reductions[slot], task->contributions[slot], value);
}

static Scalar result(Task *task, uint32_t slot, GeType type)
{
    return has_slot(task, slot, type) ? task->run->reduced[slot] : (Scalar){0};
}

void ge_reduce_u64(const GeSubgraph *subgraph, uint32_t slot, uint64_t value)
{
    contribute(task_of(subgraph), slot, GE_U64, (Scalar){.u64 = value});
}

void ge_reduce_f64(const GeSubgraph *subgraph, uint32_t slot, double value)
{
    contribute(task_of(subgraph), slot, GE_F64, (Scalar){.f64 = value});
}

uint64_t ge_reduced_u64(const GeSubgraph *subgraph, uint32_t slot)
{
    return result(task_of(subgraph), slot, GE_U64).u64;
}

double ge_reduced_f64(const GeSubgraph *subgraph, uint32_t slot)
{
    return result(task_of(subgraph), slot, GE_F64).f64;
}
