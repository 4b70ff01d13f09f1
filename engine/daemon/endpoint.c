/*
 * A socket file outlives a daemon that was killed. It is stale exactly when connecting to it is
 * refused, provided that no daemon is between bind and listen; a lock on the folder sees to that.
 */
#include "engine/daemon/endpoint.h"

#include "common/cleanup.h"
#include "common/log.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <time.h>
#include <unistd.h>

enum { LOCK_ATTEMPTS = 100, LOCK_PAUSE_NANOSECONDS = 10 * 1000 * 1000 };

typedef struct sockaddr_un Address;

static bool make_address(Address *address, const char *path, Error *error)
{
    *address = (Address){.sun_family = AF_UNIX};
    const size_t length = strlen(path);
    if (length >= sizeof address->sun_path)
        return FAIL_USAGE(error,
                          "%s: a socket's path can have at most %zu bytes; use a shorter one", path,
                          sizeof address->sun_path - 1);
    memcpy(address->sun_path, path, length);
    return true;
}

/* On failure returns -1, and errno holds the cause. */
static int connect_to(const Address *address, int flags)
{
    const int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC | flags, 0);
    if (fd < 0 || connect(fd, (const struct sockaddr *)address, sizeof *address) == 0)
        return fd;
    const int cause = errno;
    close(fd);
    errno = cause;
    return -1;
}

/* Anyone may lock a shared folder, so this gives up rather than wait for ever. May return -1. */
static int lock_folder(Address address)
{
    const int folder = open(dirname(address.sun_path), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    for (int attempt = 0; folder >= 0 && attempt < LOCK_ATTEMPTS; attempt++) {
        if (flock(folder, LOCK_EX | LOCK_NB) == 0 || errno != EWOULDBLOCK)
            break;
        nanosleep(&(struct timespec){.tv_nsec = LOCK_PAUSE_NANOSECONDS}, NULL);
    }
    return folder;
}

static bool clear_path(const Address *address, Error *error)
{
    const char *path = address->sun_path;
    struct stat file;
    if (lstat(path, &file) != 0)
        return true;
    if (!S_ISSOCK(file.st_mode))
        return FAIL(error, "%s exists and is not a socket; give --socket another path", path);
    const int probe = connect_to(address, SOCK_NONBLOCK);
    if (probe < 0 && errno == ECONNREFUSED)
        return unlink(path) == 0 || FAIL_SYSTEM(error, "cannot replace the stale socket %s", path);
    if (probe < 0 && errno != EAGAIN)
        return FAIL_SYSTEM(error, "cannot tell whether the socket %s is in use", path);
    if (probe >= 0)
        close(probe);
    return FAIL(error, "%s is in use; stop the daemon that is there, or give --socket another path",
                path);
}

static bool bind_and_listen(ServerSocket *server, const Address *address, Error *error)
{
    server->fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
    if (server->fd < 0)
        return FAIL_SYSTEM(error, "cannot make a socket");
    /* On Linux the file that bind makes takes the socket's own mode, less the umask. */
    const bool bound = fchmod(server->fd, 0600) == 0 &&
                       bind(server->fd, (const struct sockaddr *)address, sizeof *address) == 0;
    struct stat file;
    if (!bound || lstat(server->path, &file) != 0)
        return FAIL_SYSTEM(error, "cannot make the socket %s", server->path);
    server->device = file.st_dev;
    server->inode = file.st_ino;
    if (listen(server->fd, SOMAXCONN) != 0)
        return FAIL_SYSTEM(error, "cannot listen on %s", server->path);
    return cleanup_add(server->path, error);
}

bool server_socket_open(ServerSocket *server, const char *path, Error *error)
{
    *server = (ServerSocket){.fd = -1, .path = path};
    Address address;
    if (!make_address(&address, path, error))
        return false;
    const int folder = lock_folder(address);
    const bool ok = clear_path(&address, error) && bind_and_listen(server, &address, error);
    if (folder >= 0)
        close(folder);
    if (!ok)
        server_socket_close(server);
    return ok;
}

void server_socket_unlink(const ServerSocket *server)
{
    struct stat file;
    if (lstat(server->path, &file) == 0 && file.st_dev == server->device &&
        file.st_ino == server->inode)
        unlink(server->path);
}

void server_socket_close(ServerSocket *server)
{
    if (server->fd < 0)
        return;
    /* While the socket is open, no other file can have its inode. */
    server_socket_unlink(server);
    cleanup_keep(server->path);
    close(server->fd);
    server->fd = -1;
}

bool endpoint_is_trusted(int fd)
{
    struct ucred peer;
    socklen_t size = sizeof peer;
    return getsockopt(fd, SOL_SOCKET, SO_PEERCRED, &peer, &size) == 0 &&
           (peer.uid == geteuid() || peer.uid == 0);
}

int endpoint_connect(const char *path, Error *error)
{
    Address address;
    if (!make_address(&address, path, error))
        return -1;
    const int fd = connect_to(&address, 0);
    if (fd < 0 && (errno == ENOENT || errno == ECONNREFUSED))
        error_set(error, ERROR_FAILURE,
                  "no daemon is listening on %s; start one with 'gengine serve'", path);
    else if (fd < 0)
        error_set_system(error, "cannot connect to %s", path);
    return fd;
}

void endpoint_notify(const char *state)
{
    const char *path = getenv("NOTIFY_SOCKET");
    Address address;
    if (!path || (*path != '/' && *path != '@') || !make_address(&address, path, &(Error){0}))
        return;
    if (*path == '@')
        address.sun_path[0] = '\0'; /* The abstract namespace. */
    const socklen_t size = (socklen_t)(offsetof(Address, sun_path) + strlen(path));
    const int fd = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
    if (fd < 0 || sendto(fd, state, strlen(state), 0, (const struct sockaddr *)&address, size) < 0)
        log_warning("cannot send %s to the service manager at %s", state, path);
    if (fd >= 0)
        close(fd);
}
