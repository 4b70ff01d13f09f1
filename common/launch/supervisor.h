/* The process that -n leaves waiting, so that a run on several ranks behaves as one process does.
 */
#pragma once

#include "common/ranks.h"

/* Runs this program on `ranks` ranks, and exits when they have. Returns only if they cannot start.
 */
void supervise(char *const *arguments, Rank ranks, Error *error);
