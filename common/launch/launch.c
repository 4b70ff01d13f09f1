#include "common/launch.h"

#include "common/file.h"
#include "common/hash.h"
#include "common/launch/launcher.h"
#include "common/launch/link.h"
#include "common/launch/relay.h"
#include "common/launch/supervisor.h"
#include "common/log.h"
#include "common/memory.h"

#include <fcntl.h>
#include <inttypes.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <unistd.h>

static struct {
    char **arguments; /* After the program's name, up to a NULL. */
    Launcher launcher;
    int link; /* To the supervisor, or -1. */
    /* The first standard error. If a rank closes both outputs, mpirun stops relaying its input. */
    int to_mpirun;
} process = {.link = -1, .to_mpirun = STDERR_FILENO};

/* Else the next file to be opened would be taken for standard output. Using one still fails. */
static void fill_closed_streams(void)
{
    for (int fd = STDIN_FILENO; fd <= STDERR_FILENO; fd++) {
        if (fcntl(fd, F_GETFD) < 0)
            (void)open("/dev/null", fd == STDIN_FILENO ? O_WRONLY : O_RDONLY);
    }
}

/*
 * mpirun passes on no descriptors, so a rank may be told to use a /dev/fd/5 that it does not have.
 * One of MPI's own pipes would soon take that number, and swallow the result. A socket takes it
 * first, since a socket cannot be opened by its path.
 */
static void fill_named_descriptors(char *const *arguments)
{
    for (; *arguments; arguments++) {
        const char *path = strchr(*arguments, '/'); /* Perhaps after --option= or -o. */
        const int number = path ? file_named_descriptor(path) : -1;
        if (number < 0 || fcntl(number, F_GETFD) >= 0)
            continue;
        const int filler = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
        if (filler >= 0 && filler != number) {
            (void)dup3(filler, number, O_CLOEXEC);
            close(filler);
        }
    }
}

/* Has one of this process's own descriptors leave `number`, which is about to be replaced. */
static bool vacate(int *own, int number)
{
    return *own != number || (*own = fcntl(number, F_DUPFD_CLOEXEC, 0)) >= 0;
}

/* Gives a descriptor the number that it has in the supervisor, so that /dev/fd/63 means the same.
 */
static bool adopt_descriptor(int fd, int number)
{
    return fd == number || (vacate(&process.link, number) && vacate(&process.to_mpirun, number) &&
                            dup2(fd, number) == number && close(fd) == 0);
}

static bool link_to_supervisor(Error *error)
{
    const char *name = getenv(LINK_VARIABLE);
    if (!name || process.launcher.kind != LAUNCHER_PMIX)
        return true;
    process.link = link_connect(name);
    if (process.link < 0)
        return true; /* It is on another host. */
    LinkMessage message = {LINK_HELLO, (int)process.launcher.rank, -1};
    bool ok = link_send(process.link, message);
    while (ok && message.kind != LINK_READY)
        ok = link_receive(process.link, &message) &&
             (message.kind != LINK_DESCRIPTOR || adopt_descriptor(message.fd, message.value));
    return ok || FAIL(error, "a rank could not take over the command's input and output");
}

bool launch_start(int argc, char **argv, Error *error)
{
    fill_closed_streams();
    process.launcher = launcher_detect();
    process.arguments = NEW(char *, (size_t)MAX(argc, 1));
    if (!process.arguments)
        return FAIL_MEMORY(error);
    for (int i = 1; i < argc; i++)
        process.arguments[i - 1] = argv[i];
    fill_named_descriptors(process.arguments);
    return link_to_supervisor(error);
}

bool launch_is_first(void)
{
    return process.launcher.rank == 0;
}

bool launch_check(Error *error)
{
    if (process.launcher.kind == LAUNCHER_SCRIPT)
        log_warning("srun started several tasks without PMIx, so this one runs alone; to have them "
                    "work together, use srun --mpi=pmix");
    return process.launcher.kind != LAUNCHER_FOREIGN ||
           FAIL(error, "this launcher is not Open MPI's, so every process would run alone; "
                       "use Open MPI's mpirun, or srun --mpi=pmix");
}

/* A script that gives each rank its own source and output would otherwise lose all but one. */
static bool compare_command_lines(Error *error)
{
    uint64_t hash = 0;
    for (char **word = process.arguments; *word; word++) {
        for (size_t i = 0, length = strlen(*word); i <= length; i++)
            hash = hash_with(hash, (uint8_t)(*word)[i]);
    }
    uint64_t extremes[] = {hash, ~hash};
    if (!ranks_max(extremes, COUNT_OF(extremes), error))
        return false;
    if (extremes[0] != ~extremes[1])
        log_warning("the ranks were given different arguments, but make one run together; the "
                    "first rank's say what is computed and where it goes");
    return true;
}

bool launch_join(Error *error)
{
    if (process.launcher.kind != LAUNCHER_PMIX || process.launcher.size == 1)
        return true;
    /* Containers often forbid the single-copy system calls, and Open MPI then warns per message. */
    setenv("OMPI_MCA_btl_vader_single_copy_mechanism", "none", 0);
    setenv("OMPI_MCA_smsc", "^cma", 0);
    /* With version 4's default store, only the first command of a launched script can start MPI. */
    setenv("PMIX_MCA_gds", "hash", 0);
    return ranks_start(error) && compare_command_lines(error);
}

Listener launch_listener(Listener *listener)
{
    return process.link < 0 && getenv("PRTE_LAUNCHED") ? relay_listener(listener) : *listener;
}

bool launch_ranks(Rank ranks, Error *error)
{
    if (process.launcher.kind == LAUNCHER_PMIX)
        return !ranks || ranks == ranks_count() ||
               FAIL_USAGE(error, "-n %" PRIu32 " contradicts the launcher's %" PRIu32 " ranks",
                          ranks, ranks_count());
    if (ranks <= 1)
        return true;
    supervise(process.arguments, ranks, error);
    return false;
}

void launch_hold_until_exit(int fd)
{
    if (process.link < 0 || !link_send(process.link, (LinkMessage){LINK_HOLD, 0, fd}))
        (void)fcntl(fd, F_DUPFD_CLOEXEC, 0);
}

int launch_finish(int status)
{
    memory_free(process.arguments);
    process.arguments = NULL;
    if (process.link < 0 || !ranks_launched())
        return status;
    /* The supervisor exits with it. To mpirun, a failure would mean a job to kill and report. */
    const bool told =
        !launch_is_first() || link_send(process.link, (LinkMessage){LINK_STATUS, status, -1});
    return told ? 0 : status;
}
