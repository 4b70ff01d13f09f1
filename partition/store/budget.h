/* How much memory a run may use when the user has not said, and sizes as users write them. */
#pragma once

#include "common/types.h"

/* This rank's share of what the host can give without swapping, within its control groups. */
uint64_t budget_available(void);

/* The least headroom under the limits of the control groups that `membership` lists. */
uint64_t budget_in_cgroups(const char *membership, const char *mount);

typedef struct {
    char text[24];
} SizeText;

/* Rounded up, in the form that --memory takes: 96M, 12G. */
SizeText size_text(uint64_t bytes);
