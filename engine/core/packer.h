/* What packing messages and packing batches share. */
#pragma once

#include "engine/core/message.h"

/* One task's, for one phase, and the field that it has come to. */
typedef struct {
    Task *task;
    uint32_t field;
    const GeFieldSpec *spec;
    char *values;
    Phase phase;
    RouteSide side;
    bool batch_done;    /* A uniform batch has served the local routes. */
    GeVertex *vertices; /* Room for one route's. */
    Buffer *outbox;
} Packer;

static inline RouteRange packer_range(const Packer *packer, uint32_t route)
{
    return side_range(&packer->side, route, packer->spec->flow, packer->phase);
}

static inline bool packer_consumes(const Packer *packer)
{
    return packer->phase == PHASE_AGGREGATE && packer->spec->flags & GE_CONSUME;
}

/*
 * Whether receivers can read whole ranges of mirrors in place. They do so while this task applies,
 * which writes no mirror; but a fused Disseminate does.
 */
static inline bool packer_can_share(const Packer *packer)
{
    const GePlan *plan = &packer->task->run->plan;
    return packer->phase == PHASE_AGGREGATE && packer->spec->type != GE_BYTES &&
           !packer_consumes(packer) &&
           !(plan->fused && plan->fields[packer->field].travels[PHASE_DISSEMINATE]);
}

/* Packs all the local routes' values, or those at `count` ascending positions of theirs. */
void batch_pack_all(const Packer *packer);
void batch_pack(const Packer *packer, const uint32_t *positions, uint32_t count);

/*
 * Packs one value for those of the local routes' positions whose bits are set. If it replaces a
 * `dense` batch, it is counted as one, so that the statistics are the same on any number of ranks.
 */
void batch_pack_uniform(const Packer *packer, const uint64_t *positions, const void *value,
                        bool dense);
