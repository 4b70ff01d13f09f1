/*
 * mpirun is a poor stand-in for a process. It reads standard input whether or not the ranks want
 * it, passes on no other descriptor, ignores failed writes, and answers a signal by killing the
 * job. So it only starts the ranks. Each rank on this host then links to the supervisor, and is
 * given the command's own descriptors. Signals go to the first rank, and its exit status comes
 * back.
 *
 * A first rank on another host cannot link. Its output is relayed through mpirun and checked here,
 * and mpirun takes the signals and gives the status.
 */
#include "common/launch/supervisor.h"

#include "common/file.h"
#include "common/launch/link.h"
#include "common/launch/mpirun.h"
#include "common/log.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <stdlib.h>
#include <sys/signalfd.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

enum { SLOT_SIGNALS, SLOT_SERVER, SLOT_OUTPUT, SLOT_ERRORS, SLOT_LINKS };
enum { RELAY_BYTES = 64 << 10, NO_STATUS = -1 };

typedef struct {
    Mpirun mpirun;
    Buffer slots;      /* Of struct pollfd. One that has ended has the descriptor -1. */
    Buffer inherited;  /* Of the descriptors that the ranks are given. */
    size_t first_slot; /* The first rank's link; 0 until it has one. */
    int status;        /* As the first rank reported it. */
    int signal;        /* The last that asked the command to end. */
    bool mpirun_ended;
    int mpirun_status; /* As waitpid gives it. */
    Error failure;     /* The supervisor's own. */
} Supervisor;

static struct pollfd *slot_at(const Supervisor *supervisor, size_t slot)
{
    return &BUFFER_ITEMS(&supervisor->slots, struct pollfd)[slot];
}

static size_t slot_count(const Supervisor *supervisor)
{
    return BUFFER_COUNT(&supervisor->slots, struct pollfd);
}

static void add_slot(Supervisor *supervisor, int fd)
{
    buffer_append(&supervisor->slots, &(struct pollfd){fd, POLLIN, 0}, sizeof(struct pollfd));
}

static void close_slot(Supervisor *supervisor, size_t slot)
{
    close(slot_at(supervisor, slot)->fd);
    slot_at(supervisor, slot)->fd = -1;
}

/* Queued, so that a rank can tell it from a signal that was sent to every process of the job. */
static bool signal_rank(const Supervisor *supervisor, size_t slot, int number)
{
    const pid_t rank = link_peer(slot_at(supervisor, slot)->fd);
    return rank && sigqueue(rank, number, (union sigval){0}) == 0;
}

static void signal_ranks(const Supervisor *supervisor, int number)
{
    for (size_t slot = SLOT_LINKS; slot < slot_count(supervisor); slot++)
        signal_rank(supervisor, slot, number);
}

static void end_job(const Supervisor *supervisor)
{
    if (!supervisor->mpirun_ended)
        kill(supervisor->mpirun.process, MPIRUN_ABORT_SIGNAL);
}

static void give_up(Supervisor *supervisor, size_t slot, const char *what)
{
    error_set_system(&supervisor->failure, "%s", what);
    close_slot(supervisor, slot);
    end_job(supervisor);
}

/* Has a blocked signal take its default effect on this process. */
static void take_default_action(int number)
{
    sigset_t only;
    sigemptyset(&only);
    sigaddset(&only, number);
    signal(number, SIG_DFL);
    raise(number);
    sigprocmask(SIG_UNBLOCK, &only, NULL);
    sigprocmask(SIG_BLOCK, &only, NULL);
}

static void handle_signal(Supervisor *supervisor)
{
    struct signalfd_siginfo info;
    if (read(slot_at(supervisor, SLOT_SIGNALS)->fd, &info, sizeof info) != sizeof info)
        return;
    const int number = (int)info.ssi_signo;
    if (number == SIGCHLD) {
        if (waitpid(supervisor->mpirun.process, &supervisor->mpirun_status, WNOHANG) > 0)
            supervisor->mpirun_ended = true;
    } else if (number == SIGTSTP) {
        signal_ranks(supervisor, SIGSTOP);
        take_default_action(SIGTSTP);
        signal_ranks(supervisor, SIGCONT);
    } else {
        /* A job whose first rank has gone is ending already, and is hurried only if asked again. */
        const size_t first = supervisor->first_slot;
        if (!first || (!signal_rank(supervisor, first, number) && supervisor->signal))
            end_job(supervisor);
        supervisor->signal = number;
    }
}

static void accept_link(Supervisor *supervisor)
{
    const int link = accept4(slot_at(supervisor, SLOT_SERVER)->fd, NULL, NULL, SOCK_CLOEXEC);
    if (link >= 0 && !link_peer(link))
        close(link);
    else if (link >= 0 && buffer_reserve(&supervisor->slots, sizeof(struct pollfd)))
        add_slot(supervisor, link);
    else if (errno != ECONNABORTED && errno != EINTR)
        give_up(supervisor, SLOT_SERVER, "cannot reach the ranks");
}

static void send_descriptors(const Supervisor *supervisor, int link)
{
    for (size_t i = 0; i < BUFFER_COUNT(&supervisor->inherited, int); i++) {
        const int fd = BUFFER_ITEMS(&supervisor->inherited, int)[i];
        if (fd == STDIN_FILENO && supervisor->mpirun.has_input)
            continue;
        if (!link_send(link, (LinkMessage){LINK_DESCRIPTOR, fd, fd})) {
            shutdown(link, SHUT_RDWR);
            return;
        }
    }
    link_send(link, (LinkMessage){LINK_READY, 0, -1});
}

static void serve_link(Supervisor *supervisor, size_t slot)
{
    const int link = slot_at(supervisor, slot)->fd;
    LinkMessage message;
    if (!link_receive(link, &message)) {
        close_slot(supervisor, slot);
        /* The others may have files to remove, for which mpirun leaves them too little time. */
        if (supervisor->status == NO_STATUS)
            signal_ranks(supervisor, SIGTERM);
    } else if (message.kind == LINK_HELLO) {
        if (message.value == 0)
            supervisor->first_slot = slot;
        send_descriptors(supervisor, link);
    } else if (message.kind == LINK_STATUS) {
        supervisor->status = message.value;
    }
    /* The descriptor of LINK_HOLD simply stays open. */
}

/* Once the first rank has linked, or the job is being ended, this is only mpirun's own talk. */
static void relay(Supervisor *supervisor, size_t slot)
{
    char text[RELAY_BYTES];
    const ssize_t bytes = read(slot_at(supervisor, slot)->fd, text, sizeof text);
    if (bytes <= 0) {
        close_slot(supervisor, slot);
        return;
    }
    if (supervisor->signal || supervisor->failure.kind != ERROR_NONE)
        return;
    const bool results = slot == SLOT_OUTPUT && !supervisor->first_slot;
    if (!file_write(results ? STDOUT_FILENO : STDERR_FILENO, text, (size_t)bytes) && results) {
        error_set_system(&supervisor->failure, "cannot write standard output");
        end_job(supervisor);
    }
}

static void await_end(Supervisor *supervisor)
{
    for (;;) {
        const size_t count = slot_count(supervisor);
        if (poll(slot_at(supervisor, 0), count, supervisor->mpirun_ended ? 0 : -1) == 0)
            return;
        for (size_t slot = 0; slot < count; slot++) {
            if (!slot_at(supervisor, slot)->revents)
                continue;
            slot_at(supervisor, slot)->revents = 0;
            if (slot == SLOT_SIGNALS)
                handle_signal(supervisor);
            else if (slot == SLOT_SERVER)
                accept_link(supervisor);
            else if (slot < SLOT_LINKS)
                relay(supervisor, slot);
            else
                serve_link(supervisor, slot);
        }
    }
}

static int exit_status(const Supervisor *supervisor)
{
    if (supervisor->failure.kind != ERROR_NONE) {
        log_error("%s", supervisor->failure.message);
        return ERROR_FAILURE;
    }
    const int raw = supervisor->mpirun_status;
    const int status = WIFEXITED(raw) ? WEXITSTATUS(raw) : 128 + WTERMSIG(raw);
    if (supervisor->signal && supervisor->status == NO_STATUS)
        take_default_action(supervisor->signal);
    if (supervisor->status > 0 || (supervisor->status == 0 && (supervisor->signal || !status)))
        return supervisor->status;
    if (!supervisor->first_slot)
        return status;
    log_error("a rank was killed or crashed; mpirun exited with status %d", status);
    return status ? status : ERROR_FAILURE;
}

/* The program opens its own files close-on-exec, so the others are the caller's. */
static void list_inherited(Buffer *inherited)
{
    DIR *folder = opendir("/proc/self/fd");
    if (!folder) {
        buffer_append(inherited, (int[]){STDIN_FILENO, STDOUT_FILENO, STDERR_FILENO},
                      3 * sizeof(int));
        return;
    }
    for (const struct dirent *entry; (entry = readdir(folder));) {
        const int fd = (int)strtol(entry->d_name, NULL, 10);
        if (entry->d_name[0] != '.' && fcntl(fd, F_GETFD) == 0)
            buffer_append(inherited, &fd, sizeof fd);
    }
    closedir(folder);
}

/* A signal that the caller had ignored, as nohup does, stays ignored. */
static int catch_signals(sigset_t *previous)
{
    static const int passed_on[] = {SIGINT, SIGTERM, SIGHUP, SIGTSTP};
    sigset_t caught;
    sigemptyset(&caught);
    for (size_t i = 0; i < COUNT_OF(passed_on); i++) {
        struct sigaction action;
        if (sigaction(passed_on[i], NULL, &action) == 0 && action.sa_handler != SIG_IGN)
            sigaddset(&caught, passed_on[i]);
    }
    signal(SIGCHLD, SIG_DFL);
    sigaddset(&caught, SIGCHLD);
    sigprocmask(SIG_BLOCK, &caught, previous);
    return signalfd(-1, &caught, SFD_CLOEXEC);
}

static bool start(Supervisor *supervisor, char *const *arguments, Rank ranks, Error *error)
{
    list_inherited(&supervisor->inherited);
    if (supervisor->inherited.failed ||
        !buffer_reserve(&supervisor->slots, SLOT_LINKS * sizeof(struct pollfd)))
        return FAIL_MEMORY(error);
    sigset_t signal_mask;
    char name[LINK_NAME_ROOM];
    const int signals = catch_signals(&signal_mask);
    const int server = signals < 0 ? -1 : link_listen(name);
    if (server < 0 || setenv(LINK_VARIABLE, name, 1) != 0)
        return FAIL_SYSTEM(error, "cannot start the ranks");
    if (!mpirun_start(&supervisor->mpirun, arguments, ranks, &signal_mask, error))
        return false;
    add_slot(supervisor, signals);
    add_slot(supervisor, server);
    add_slot(supervisor, supervisor->mpirun.output);
    add_slot(supervisor, supervisor->mpirun.errors);
    return true;
}

void supervise(char *const *arguments, Rank ranks, Error *error)
{
    Supervisor supervisor = {.status = NO_STATUS};
    if (start(&supervisor, arguments, ranks, error)) {
        await_end(&supervisor);
        signal_ranks(&supervisor, SIGTERM); /* Any that mpirun, being killed, has left behind. */
        _exit(exit_status(&supervisor));
    }
    buffer_free(&supervisor.slots);
    buffer_free(&supervisor.inherited);
}
