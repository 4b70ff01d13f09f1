/* The bulk-synchronous loop. */
#pragma once

#include "engine/core/state.h"

/* Collective. Takes a planned run from the algorithm's `init` to its `finish`. */
bool supersteps_run(Run *run, Error *error) MUST_CHECK;
