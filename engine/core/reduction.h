/* Global reductions. The arrays hold one Scalar per slot that the plan declares. */
#pragma once

#include "engine/core/state.h"

/* Sets each slot to its combiner's identity. */
void reduction_reset(const GePlan *plan, Scalar *totals);

void reduction_fold(const GePlan *plan, Scalar *totals, const Scalar *other);
