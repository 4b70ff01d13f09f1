/*
 * Preloaded into a program, this makes its FAULT_AT'th allocation fail (FAULT=memory), fills the
 * disk at its FAULT_AT'th change to a file (FAULT=disk), or presses Ctrl-C there (FAULT=interrupt).
 * At exit it writes to FAULT_LOG how many such moments there were, so that a test can try each.
 */
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

/* NOLINTBEGIN(readability-inconsistent-declaration-parameter-name): libc's names are reserved. */

/* dlsym allocates, so the allocator is reached by glibc's other names for it. */
void *real_malloc(size_t size) __asm__("__libc_malloc");
void *real_calloc(size_t count, size_t size) __asm__("__libc_calloc");
void *real_realloc(void *block, size_t size) __asm__("__libc_realloc");

static enum { NONE, MEMORY, DISK, INTERRUPT } fault;
static long fault_at;
static atomic_long moments;

__attribute__((constructor)) static void arm(void)
{
    const char *kind = getenv("FAULT"), *at = getenv("FAULT_AT");
    if (!kind || !at)
        return;
    fault_at = strtol(at, NULL, 10);
    fault = strcmp(kind, "memory") == 0 ? MEMORY : strcmp(kind, "disk") == 0 ? DISK : INTERRUPT;
}

__attribute__((destructor)) static void report(void)
{
    fault = NONE;
    const char *path = getenv("FAULT_LOG");
    const int fd = path ? open(path, O_WRONLY | O_CREAT | O_TRUNC, 0600) : -1;
    if (fd >= 0)
        dprintf(fd, "%ld", (long)moments);
}

static bool memory_fails(void)
{
    if (fault != MEMORY || ++moments != fault_at)
        return false;
    errno = ENOMEM;
    return true;
}

/* A disk that has filled stays full. */
static bool disk_fails(void)
{
    if (fault != DISK && fault != INTERRUPT)
        return false;
    const long moment = ++moments;
    if (fault == INTERRUPT && moment == fault_at)
        raise(SIGINT);
    if (fault != DISK || !fault_at || moment < fault_at)
        return false;
    errno = ENOSPC;
    return true;
}

static bool file_fails(int fd)
{
    struct stat status;
    return fstat(fd, &status) == 0 && S_ISREG(status.st_mode) && disk_fails();
}

void *malloc(size_t size)
{
    return memory_fails() ? NULL : real_malloc(size);
}

void *calloc(size_t count, size_t size)
{
    return memory_fails() ? NULL : real_calloc(count, size);
}

void *realloc(void *block, size_t size)
{
    return memory_fails() ? NULL : real_realloc(block, size);
}

void *mmap(void *address, size_t bytes, int protection, int flags, int fd, off_t offset)
{
    return memory_fails()
               ? MAP_FAILED
               : (void *)syscall(SYS_mmap, address, bytes, protection, flags, fd, offset);
}

void *mremap(void *address, size_t bytes, size_t new_bytes, int flags, ...)
{
    return memory_fails() ? MAP_FAILED
                          : (void *)syscall(SYS_mremap, address, bytes, new_bytes, flags);
}

ssize_t write(int fd, const void *data, size_t bytes)
{
    return file_fails(fd) ? -1 : syscall(SYS_write, fd, data, bytes);
}

ssize_t pwrite(int fd, const void *data, size_t bytes, off_t offset)
{
    return file_fails(fd) ? -1 : syscall(SYS_pwrite64, fd, data, bytes, offset);
}

/* Nothing is really synced: no test cuts the power, and there are many runs. */
int fsync(int fd)
{
    return file_fails(fd) ? -1 : 0;
}

int mkdir(const char *path, mode_t mode)
{
    return disk_fails() ? -1 : (int)syscall(SYS_mkdirat, AT_FDCWD, path, mode);
}
/* NOLINTEND(readability-inconsistent-declaration-parameter-name) */
