/*
 * The launcher reads a rank's standard output in pieces, and keeps a piece's unfinished line for
 * the next. In 5.0.7, text on standard error that it reads in between takes that half line away
 * with it. So the two streams must never both have unread text. A pipe tells when it has been read.
 * A pseudo-terminal, which standard output usually is, does not; after results, notes are then left
 * out.
 */
#include "common/launch/relay.h"

#include "common/output.h"

#include <sys/ioctl.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

enum { PAUSE_NANOSECONDS = 1000 * 1000, MOST_PAUSES = 2000, TERMINAL_PAUSES = 200 };

static void pause_briefly(void)
{
    nanosleep(&(struct timespec){.tv_nsec = PAUSE_NANOSECONDS}, NULL);
}

/* Waits a while for what was written to be read, and tells whether it is known to have been. */
static bool drain(int fd)
{
    struct stat file;
    if (fstat(fd, &file) != 0 || !S_ISFIFO(file.st_mode))
        return !isatty(fd);
    int unread = 0;
    for (int i = 0; i < MOST_PAUSES && ioctl(fd, FIONREAD, &unread) == 0 && unread > 0; i++)
        pause_briefly();
    return unread == 0;
}

static void pass_on(void *user, LogLevel level, const char *text)
{
    const Listener *listener = user;
    if (output_has_printed() && !drain(STDOUT_FILENO)) {
        if (level == LOG_NOTE)
            return;
        for (int i = 0; i < TERMINAL_PAUSES; i++)
            pause_briefly();
    }
    listener->log(listener->user, level, text);
    drain(STDERR_FILENO);
}

Listener relay_listener(Listener *listener)
{
    return (Listener){.log = pass_on, .user = listener};
}
