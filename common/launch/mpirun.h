/* Starting Open MPI's mpirun, of version 4 or 5, for the -n option. */
#pragma once

#include "common/ranks.h"

#include <signal.h>

/* Has mpirun end its job. */
enum { MPIRUN_ABORT_SIGNAL = SIGINT };

typedef struct {
    pid_t process;
    int output; /* Pipes from its standard output and standard error. */
    int errors;
    bool has_input; /* It reads this process's standard input, for a rank that may be far away. */
} Mpirun;

/*
 * Starts `ranks` copies of this program, with `arguments` up to a NULL after its name. They inherit
 * the environment. mpirun gets `signal_mask`, and ends its job if this process dies.
 */
bool mpirun_start(Mpirun *mpirun, char *const *arguments, Rank ranks, const sigset_t *signal_mask,
                  Error *error) MUST_CHECK;
