/*
 * Preloaded into gpart, to catch it between any two changes to the file system:
 *
 *     TRIP_AT=N TRIP_SIGNAL=S    raises signal S just before the Nth change
 *     TRIP_PLAIN_RENAME=1        refuses renameat2's flags, as NFS does
 *     TRIP_PLAIN_RENAME=2        refuses to move out/b, as overlayfs does in a container's image
 */
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

static long setting(const char *name)
{
    const char *text = getenv(name);
    return text ? strtol(text, NULL, 10) : 0;
}

static void step(void)
{
    static atomic_long steps;
    if (++steps == setting("TRIP_AT"))
        raise((int)setting("TRIP_SIGNAL"));
}

/* NOLINTBEGIN(readability-inconsistent-declaration-parameter-name): libc's names are reserved. */
int flock(int fd, int operation)
{
    step();
    return (int)syscall(SYS_flock, fd, operation);
}

int mkdir(const char *path, mode_t mode)
{
    step();
    return (int)syscall(SYS_mkdirat, AT_FDCWD, path, mode);
}

ssize_t pwrite(int fd, const void *data, size_t bytes, off_t offset)
{
    step();
    return syscall(SYS_pwrite64, fd, data, bytes, offset);
}

/* Only a power cut could show that nothing was synced, and the tests are quicker without. */
int fdatasync(int fd)
{
    (void)fd;
    step();
    return 0;
}

int fsync(int fd)
{
    return fdatasync(fd);
}

int renameat2(int from_folder, const char *from, int to_folder, const char *to, unsigned flags)
{
    step();
    if (flags && setting("TRIP_PLAIN_RENAME") == 1) {
        errno = EINVAL;
        return -1;
    }
    const bool moves_bundle = flags & RENAME_EXCHANGE || strcmp(basename(from), "b") == 0;
    if (moves_bundle && setting("TRIP_PLAIN_RENAME") == 2) {
        errno = EXDEV;
        return -1;
    }
    return (int)syscall(SYS_renameat2, from_folder, from, to_folder, to, flags);
}

int rename(const char *from, const char *to)
{
    return renameat2(AT_FDCWD, from, AT_FDCWD, to, 0);
}

int unlinkat(int folder, const char *path, int flags)
{
    step();
    return (int)syscall(SYS_unlinkat, folder, path, flags);
}

int unlink(const char *path)
{
    return unlinkat(AT_FDCWD, path, 0);
}

int rmdir(const char *path)
{
    return unlinkat(AT_FDCWD, path, AT_REMOVEDIR);
}
/* NOLINTEND(readability-inconsistent-declaration-parameter-name) */
