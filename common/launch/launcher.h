/* What started this process, as far as its environment tells. */
#pragma once

#include "common/ranks.h"

typedef enum {
    LAUNCHER_NONE,
    LAUNCHER_PMIX,    /* Open MPI's mpirun, or srun --mpi=pmix. */
    LAUNCHER_FOREIGN, /* Another, which started this command several times. */
    LAUNCHER_SCRIPT,  /* Another, which started several copies of a script that runs it. */
} LauncherKind;

typedef struct {
    LauncherKind kind;
    Rank rank;
    Rank size; /* 0 if only MPI can tell. */
} Launcher;

Launcher launcher_detect(void);
