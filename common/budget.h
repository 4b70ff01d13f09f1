/* How much memory a run may use when the user has not said, and sizes as users write them. */
#pragma once

#include "common/types.h"

/* This rank's share of what the host can give without swapping, within its control groups. */
uint64_t budget_available(void);

/* How many more bytes can be had now; UINT64_MAX for no limit. */
typedef struct {
    uint64_t without_swapping; /* By this host's ranks together, within their control groups. */
    uint64_t host;             /* The same if they swapped, and other programs gave way. */
    uint64_t in_process;       /* Under this process's ulimit -v and -d. */
    uint64_t process_limit;    /* The lesser of those two limits, whole. */
} MemoryRoom;

MemoryRoom budget_room(void);

typedef struct {
    char text[24];
} SizeText;

/* Rounded up, in the form that --memory takes: 96M, 12G. */
SizeText size_text(uint64_t bytes);
