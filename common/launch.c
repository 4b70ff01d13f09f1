#include "common/launch.h"

#include "common/memory.h"

#include <inttypes.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

enum { LAUNCHER_WORDS = 3 }; /* mpirun -n RANKS */

static char **command;

bool launch_remember(int argc, char **argv, Error *error)
{
    command = NEW(char *, (size_t)argc + LAUNCHER_WORDS + 1);
    if (!command)
        return FAIL_MEMORY(error);
    memcpy(command + LAUNCHER_WORDS, argv, (size_t)argc * sizeof *argv);
    return true;
}

/* Whether a scheduler or a host file may place ranks on other machines. */
static bool may_span_hosts(void)
{
    static const char *const signs[] = {"SLURM_JOB_ID", "PBS_JOBID", "LSB_JOBID", "PE_HOSTFILE",
                                        "OMPI_MCA_orte_default_hostfile"};
    for (size_t i = 0; i < COUNT_OF(signs); i++) {
        if (getenv(signs[i]))
            return true;
    }
    return false;
}

/* By default a user's mpiruns share one folder, which one may remove while another starts. */
static void set_own_session_folder(void)
{
    const char *base = getenv("OMPI_MCA_orte_tmpdir_base");
    base = base ? base : getenv("TMPDIR");
    char path[PATH_MAX];
    const int length = snprintf(path, sizeof path, "%s/ompi.%u.launch-%d", base ? base : "/tmp",
                                (unsigned)geteuid(), (int)getpid());
    if (length > 0 && (size_t)length < sizeof path)
        setenv("OMPI_MCA_orte_top_session_dir", path, 0);
}

/* Settings go through the environment, and only where the user has made none. */
static void set_defaults(void)
{
    static const struct {
        const char *name;
        const char *value;
        bool one_host;
    } defaults[] = {
        {"OMPI_ALLOW_RUN_AS_ROOT", "1", false},
        {"OMPI_ALLOW_RUN_AS_ROOT_CONFIRM", "1", false},
        {"OMPI_MCA_hwloc_base_binding_policy", "none", false}, /* Pinning strangles threads. */
        {"OMPI_MCA_rmaps_base_oversubscribe", "1", false},
        {"OMPI_MCA_orte_execute_quiet", "1", false}, /* The ranks explain their own failure. */
        {"OMPI_MCA_plm", "^rsh", true},              /* Works without ssh. */
        {"OMPI_MCA_pml", "ob1", true},               /* Halves start-up. */
        {"OMPI_MCA_btl", "self,vader", true},        /* Shared memory: ranks open no port. */
    };
    const bool one_host = !may_span_hosts();
    for (size_t i = 0; i < COUNT_OF(defaults); i++) {
        if (one_host || !defaults[i].one_host)
            setenv(defaults[i].name, defaults[i].value, 0);
    }
    if (one_host)
        set_own_session_folder();
}

bool launch_ranks(Rank ranks, Error *error)
{
    if (ranks_launched() && ranks && ranks != ranks_count())
        return FAIL_USAGE(error, "-n %" PRIu32 " contradicts the launcher's %" PRIu32 " ranks",
                          ranks, ranks_count());
    if (ranks_launched() || ranks <= 1)
        return true;
    for (char **word = command + LAUNCHER_WORDS; *word; word++) {
        if (strcmp(*word, ":") == 0)
            return FAIL_USAGE(error, "mpirun cannot pass on the argument ':'; write ./: for a "
                                     "file, or --option=: for a value");
    }
    static char program[PATH_MAX];
    static char count[16];
    static char launcher[] = "mpirun";
    static char flag[] = "-n";
    if (readlink("/proc/self/exe", program, sizeof program - 1) > 0)
        command[LAUNCHER_WORDS] = program;
    snprintf(count, sizeof count, "%" PRIu32, ranks);
    command[0] = launcher;
    command[1] = flag;
    command[2] = count;
    set_defaults();
    execvp(launcher, command);
    return FAIL_SYSTEM(error,
                       "-n needs Open MPI's mpirun (Debian: openmpi-bin), which did not start");
}
