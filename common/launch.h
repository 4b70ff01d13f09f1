/* The -n option: a program starts its own ranks through mpirun. */
#pragma once

#include "common/ranks.h"

/* Remembers the command line, before option parsing reorders it. */
bool launch_remember(int argc, char **argv, Error *error) MUST_CHECK;

/*
 * Replaces this process with mpirun running the same command on `ranks` ranks. Returns true,
 * having done nothing, if `ranks` is 0 or 1 or this process is already one of those ranks.
 */
bool launch_ranks(Rank ranks, Error *error) MUST_CHECK;
