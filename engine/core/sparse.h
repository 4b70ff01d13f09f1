/*
 * The memory of GE_SPARSE runs. Clearing one value per replica takes milliseconds on a large graph,
 * so each subgraph keeps the arrays that such runs have used, and between runs they hold their
 * starting values. A run takes them as they are, and resets only what it has touched.
 */
#pragma once

#include "engine/core/state.h"

static inline bool run_is_sparse(const Run *run)
{
    return run->plan.uses & GE_SPARSE;
}

/* A field's values, and an empty set of replicas or places. They fail the run if memory is short.
 */
void *sparse_values(Task *task, const GeFieldSpec *spec);
GeSet sparse_set(Task *task);

/* Adds the replicas that the exchanges have written to the touched ones, if the run is sparse. */
void sparse_note_updates(Task *task);

/* Returns the task's arrays to their starting values; after a failed run, frees them. */
void sparse_reset(Task *task);

void sparse_free(Subgraph *subgraph);
