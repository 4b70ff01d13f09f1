/* The --threads row of an option table, for the commands that run in one process. */
#pragma once

#include "common/options.h"
#include "common/parallel.h"

#define THREADS_OPTION(target)                           \
    {"threads",    0,                                    \
     OPTION_COUNT, target,                               \
     "N",          .help = "threads to use [all cores]", \
     .min = 1,     .max = MAX_THREADS}
