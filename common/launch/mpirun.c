#include "common/launch/mpirun.h"

#include "common/file.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <unistd.h>

/* Whether a scheduler or a host file may place ranks on other machines. */
static bool may_span_hosts(void)
{
    static const char *const signs[] = {"SLURM_JOB_ID",
                                        "PBS_JOBID",
                                        "LSB_JOBID",
                                        "PE_HOSTFILE",
                                        "OMPI_MCA_orte_default_hostfile",
                                        "PRTE_MCA_prte_default_hostfile"};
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

/*
 * Settings go through the environment, and only where the user has made none. Version 5 takes
 * those of its launcher from PRTE_MCA_ variables, and each version ignores the other's.
 */
static void set_defaults(bool one_host)
{
    static const struct {
        const char *name;
        const char *value;
        bool one_host;
    } defaults[] = {
        {"OMPI_ALLOW_RUN_AS_ROOT", "1", false},
        {"OMPI_ALLOW_RUN_AS_ROOT_CONFIRM", "1", false},
        /* A rank that is bound to one core would have one thread. */
        {"OMPI_MCA_hwloc_base_binding_policy", "none", false},
        {"PRTE_MCA_hwloc_default_binding_policy", "none", false},
        {"OMPI_MCA_rmaps_base_oversubscribe", "1", false},
        {"PRTE_MCA_rmaps_default_mapping_policy", ":oversubscribe", false},
        {"OMPI_MCA_orte_execute_quiet", "1", false}, /* The ranks explain their own failure. */
        {"OMPI_MCA_plm", "^rsh", true},              /* Works without ssh. */
        {"OMPI_MCA_pml", "ob1", true},               /* Halves start-up. */
        {"OMPI_MCA_btl", "self,vader", true},        /* Shared memory: ranks open no port. */
    };
    for (size_t i = 0; i < COUNT_OF(defaults); i++) {
        if (one_host || !defaults[i].one_host)
            setenv(defaults[i].name, defaults[i].value, 0);
    }
    if (one_host)
        set_own_session_folder();
}

static bool starts_with(const char *text, const char *start)
{
    return strncmp(text, start, strlen(start)) == 0;
}

/* In a shell that srun started with PMIx, mpirun would take itself for one of that step's ranks. */
static void forget_outer_launcher(void)
{
    if (!getenv("PMIX_RANK"))
        return;
    char **kept = environ;
    for (char **variable = environ; *variable; variable++) {
        if (!starts_with(*variable, "PMIX_") || starts_with(*variable, "PMIX_MCA_"))
            *kept++ = *variable;
    }
    *kept = NULL;
}

static bool is_among(const char *word, const char *const *words)
{
    while (*words && strcmp(*words, word) != 0)
        words++;
    return *words;
}

static bool names_standard_input(char *const *arguments)
{
    static const char *const inputs[] = {"-", "/dev/stdin", "/dev/fd/0", "/proc/self/fd/0", NULL};
    static const char *const outputs[] = {"-o", "--output", "--stats", "--trace", NULL};
    for (const char *previous = ""; *arguments; previous = *arguments++) {
        const char *equals = starts_with(*arguments, "--") ? strchr(*arguments, '=') : NULL;
        if (is_among(equals ? equals + 1 : *arguments, inputs) && !is_among(previous, outputs))
            return true;
    }
    return false;
}

/* In the new process, with the write ends of the pipes. Returns only on failure. */
static void become_mpirun(char **command, const Mpirun *ends, const sigset_t *signal_mask)
{
    const bool one_host = !may_span_hosts();
    /* Keys typed at the terminal then signal the supervisor alone. But ssh may need the terminal.
     */
    if (one_host)
        setsid();
    const int input = ends->has_input ? STDIN_FILENO : open("/dev/null", O_RDONLY | O_CLOEXEC);
    if (input < 0 || dup2(input, STDIN_FILENO) < 0 || dup2(ends->output, STDOUT_FILENO) < 0 ||
        dup2(ends->errors, STDERR_FILENO) < 0)
        return;
    /* A service manager may send SIGTERM to every process. mpirun would answer it with SIGKILL. */
    sigset_t blocked = *signal_mask;
    if (one_host)
        sigaddset(&blocked, SIGTERM);
    sigprocmask(SIG_SETMASK, &blocked, NULL);
    execvp(command[0], command);
}

static bool spawn(Mpirun *mpirun, char **command, const sigset_t *signal_mask)
{
    int output[2];
    int errors[2];
    int failure[2]; /* Carries errno if the exec fails, and is closed by one that succeeds. */
    if (pipe2(output, O_CLOEXEC) != 0 || pipe2(errors, O_CLOEXEC) != 0 ||
        pipe2(failure, O_CLOEXEC) != 0)
        return false;
    const pid_t parent = getpid();
    mpirun->process = fork();
    int cause = errno;
    if (mpirun->process == 0) {
        const Mpirun ends = {0, output[1], errors[1], mpirun->has_input};
        if (prctl(PR_SET_PDEATHSIG, MPIRUN_ABORT_SIGNAL) != 0 || getppid() == parent)
            become_mpirun(command, &ends, signal_mask);
        cause = errno;
        _exit(file_write(failure[1], &cause, sizeof cause));
    }
    close(output[1]);
    close(errors[1]);
    close(failure[1]);
    mpirun->output = output[0];
    mpirun->errors = errors[0];
    const bool started = mpirun->process > 0 && file_read(failure[0], &cause, sizeof cause) == 0;
    close(failure[0]);
    errno = cause;
    return started;
}

bool mpirun_start(Mpirun *mpirun, char *const *arguments, Rank ranks, const sigset_t *signal_mask,
                  Error *error)
{
    char program[PATH_MAX] = "";
    if (readlink("/proc/self/exe", program, sizeof program - 1) <= 0)
        snprintf(program, sizeof program, "%s", program_invocation_name);
    char name[] = "mpirun";
    char flag[] = "-n";
    char count[sizeof "4294967295"];
    snprintf(count, sizeof count, "%" PRIu32, ranks);

    Buffer command = {0};
    buffer_append(&command, (char *[]){name, flag, count, program}, 4 * sizeof(char *));
    size_t length = 0;
    for (; arguments[length]; length++) {
        if (strcmp(arguments[length], ":") == 0) {
            buffer_free(&command);
            return FAIL_USAGE(error, "mpirun cannot pass on the argument ':'; write ./: for a "
                                     "file, or --option=: for a value");
        }
    }
    buffer_append(&command, arguments, (length + 1) * sizeof *arguments);

    forget_outer_launcher();
    set_defaults(!may_span_hosts());
    mpirun->has_input = may_span_hosts() && names_standard_input(arguments);
    const bool ok = command.failed ? FAIL_MEMORY(error)
                                   : spawn(mpirun, BUFFER_ITEMS(&command, char *), signal_mask) ||
                                         FAIL_SYSTEM(error, "-n needs Open MPI's mpirun (Debian: "
                                                            "openmpi-bin), which did not start");
    buffer_free(&command);
    return ok;
}
