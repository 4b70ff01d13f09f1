/* Removal runs inside signal handlers, so it uses system calls alone. */
#include "common/cleanup.h"

#include "common/file.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <sched.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { MAX_PATHS = 8, REMOVAL_PASSES = 100 };

static struct {
    atomic_bool live;
    char path[PATH_MAX];
} entries[MAX_PATHS];

static bool started;
static char farewell[64];

/* One of these, or the signal that came while a file was being created. Any thread may get it. */
enum { RUNNING = 0, CREATING = -1, ENDING = -2 };
static atomic_int state;

static void remove_entry(int directory, const char *name, const void *context)
{
    (void)context;
    unlinkat(directory, name, 0);
}

static void empty_directory(const char *path)
{
    const int directory = open(path, O_RDONLY | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC);
    if (directory < 0)
        return;
    file_list(directory, remove_entry, NULL);
    close(directory);
}

static void remove_path(const char *path)
{
    if (unlink(path) == 0)
        return;
    /* Other threads may still be creating files in it. */
    for (int pass = 0; pass < REMOVAL_PASSES && rmdir(path) != 0 && errno == ENOTEMPTY; pass++)
        empty_directory(path);
}

static void remove_all(void)
{
    for (size_t i = 0; i < MAX_PATHS; i++) {
        if (entries[i].live)
            remove_path(entries[i].path);
    }
}

static void end_by_signal(int number)
{
    remove_all();
    const ssize_t written = write(STDERR_FILENO, farewell, strlen(farewell));
    (void)written;
    signal(number, SIG_DFL);
    raise(number);
}

static void on_signal(int number)
{
    const int interrupted_errno = errno;
    int seen = state;
    do {
        if (seen != RUNNING && seen != CREATING)
            return;
    } while (!atomic_compare_exchange_weak(&state, &seen, seen == RUNNING ? ENDING : number));
    if (seen == RUNNING)
        end_by_signal(number);
    errno = interrupted_errno;
}

void cleanup_start(const char *program)
{
    started = true;
    if (program)
        snprintf(farewell, sizeof farewell, "%s: interrupted\n", program);
    static const int fatal[] = {SIGINT, SIGTERM, SIGHUP};
    struct sigaction action = {.sa_handler = on_signal, .sa_flags = SA_RESTART};
    sigfillset(&action.sa_mask);
    for (size_t i = 0; i < COUNT_OF(fatal); i++) {
        struct sigaction inherited;
        /* nohup's choice stands. */
        if (sigaction(fatal[i], NULL, &inherited) == 0 && inherited.sa_handler != SIG_IGN)
            sigaction(fatal[i], &action, NULL);
    }
    signal(SIGPIPE, SIG_IGN);
    signal(SIGXFSZ, SIG_IGN);
    atexit(remove_all);
}

bool cleanup_add(const char *path, Error *error)
{
    const size_t size = strlen(path) + 1;
    if (size > PATH_MAX)
        return FAIL(error, "%.200s...: the path is too long", path);
    if (!started)
        return true;
    for (size_t i = 0; i < MAX_PATHS; i++) {
        if (!entries[i].live) {
            memcpy(entries[i].path, path, size);
            entries[i].live = true;
            return true;
        }
    }
    return FAIL(error, "%s: too many unfinished files at once", path);
}

int cleanup_create(char *pattern, size_t suffix_length, mode_t mode)
{
    if (!started)
        return file_create_unique(pattern, suffix_length, mode);
    while (!atomic_compare_exchange_strong(&state, &(int){RUNNING}, CREATING))
        sched_yield();
    int fd = file_create_unique(pattern, suffix_length, mode);
    if (fd >= 0 && !cleanup_add(pattern, &(Error){0})) {
        unlink(pattern);
        close(fd);
        fd = -1;
        errno = EMFILE;
    }
    int seen = CREATING;
    if (!atomic_compare_exchange_strong(&state, &seen, RUNNING))
        end_by_signal(seen);
    return fd;
}

int cleanup_create_nameless(const char *folder)
{
    int fd = open(folder, O_TMPFILE | O_RDWR | O_CLOEXEC, 0600);
    if (fd >= 0)
        return fd;
    /* Some file systems, such as NFS, have no nameless files. */
    char path[PATH_MAX];
    if (snprintf(path, sizeof path, "%s/.gpart-spill-XXXXXX", folder) >= (int)sizeof path) {
        errno = ENAMETOOLONG;
        return -1;
    }
    fd = cleanup_create(path, 0, 0600);
    if (fd >= 0)
        cleanup_remove(path);
    return fd;
}

void cleanup_keep(const char *path)
{
    for (size_t i = 0; i < MAX_PATHS; i++) {
        if (entries[i].live && strcmp(entries[i].path, path) == 0)
            entries[i].live = false;
    }
}

void cleanup_remove(const char *path)
{
    remove_path(path);
    cleanup_keep(path);
}
