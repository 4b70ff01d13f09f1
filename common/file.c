#include "common/file.h"

#include "common/hash.h"
#include "common/number.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

constexpr uint64_t AT_CURSOR = UINT64_MAX;

/* Whether a failed call is worth repeating. An inherited pipe may be in non-blocking mode. */
static bool can_retry(int fd, short event)
{
    if (errno == EAGAIN)
        return poll(&(struct pollfd){.fd = fd, .events = event}, 1, -1) >= 0 || errno == EINTR;
    return errno == EINTR;
}

bool file_write_at(int fd, const void *data, size_t bytes, uint64_t offset)
{
    for (size_t done = 0; done < bytes;) {
        const char *from = (const char *)data + done;
        const ssize_t moved = offset == AT_CURSOR
                                  ? write(fd, from, bytes - done)
                                  : pwrite(fd, from, bytes - done, (off_t)(offset + done));
        if (moved >= 0)
            done += (size_t)moved;
        else if (!can_retry(fd, POLLOUT))
            return false;
    }
    return true;
}

ssize_t file_read_at(int fd, void *data, size_t bytes, uint64_t offset)
{
    size_t done = 0;
    while (done < bytes) {
        char *to = (char *)data + done;
        const ssize_t moved = offset == AT_CURSOR
                                  ? read(fd, to, bytes - done)
                                  : pread(fd, to, bytes - done, (off_t)(offset + done));
        if (moved == 0)
            break;
        if (moved > 0)
            done += (size_t)moved;
        else if (!can_retry(fd, POLLIN))
            return -1;
    }
    return (ssize_t)done;
}

bool file_write(int fd, const void *data, size_t bytes)
{
    return file_write_at(fd, data, bytes, AT_CURSOR);
}

ssize_t file_read(int fd, void *data, size_t bytes)
{
    return file_read_at(fd, data, bytes, AT_CURSOR);
}

int file_create_unique(char *pattern, size_t suffix_length, mode_t mode)
{
    enum { UNIQUE_LENGTH = 6, ATTEMPTS = 1000 };
    static const char letters[] = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789";
    char *unique = pattern + strlen(pattern) - suffix_length - UNIQUE_LENGTH;
    struct timespec now;
    clock_gettime(CLOCK_REALTIME, &now);
    Random random = {hash_mix((uint64_t)now.tv_sec << 30 | (uint64_t)now.tv_nsec) ^
                     (uint64_t)gettid()};
    for (int attempt = 0; attempt < ATTEMPTS; attempt++) {
        for (size_t i = 0; i < UNIQUE_LENGTH; i++)
            unique[i] = letters[random_below(&random, sizeof letters - 1)];
        const int fd = open(pattern, O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC, mode);
        if (fd >= 0 || errno != EEXIST)
            return fd;
    }
    return -1;
}

void file_list(int directory, FileVisitor *visit, const void *context)
{
    alignas(struct dirent64) char listing[4096];
    for (ssize_t size; (size = getdents64(directory, listing, sizeof listing)) > 0;) {
        for (ssize_t at = 0; at < size;) {
            const struct dirent64 *entry = (const void *)(listing + at);
            if (strcmp(entry->d_name, ".") != 0 && strcmp(entry->d_name, "..") != 0)
                visit(directory, entry->d_name, context);
            at += entry->d_reclen;
        }
    }
}

bool file_is_mount_point(const char *path)
{
    struct statx file;
    return statx(AT_FDCWD, path, 0, 0, &file) == 0 && file.stx_attributes & STATX_ATTR_MOUNT_ROOT;
}

uint64_t file_read_number(const char *folder, const char *name, const char *field,
                          uint64_t otherwise)
{
    char text[3 * PATH_MAX];
    snprintf(text, sizeof text, "%s/%s", folder, name);
    FILE *file = fopen(text, "re");
    if (!file)
        return otherwise;
    uint64_t value = otherwise;
    while (fgets(text, sizeof text, file)) {
        if (strncmp(text, field, strlen(field)) != 0)
            continue;
        char *end;
        const uint64_t number = strtoull(text + strlen(field), &end, 10);
        value = end == text + strlen(field) ? otherwise : number;
        break;
    }
    fclose(file);
    return value;
}

int file_named_descriptor(const char *path)
{
    static const char *const streams[] = {"/dev/stdin", "/dev/stdout", "/dev/stderr"};
    for (int fd = STDIN_FILENO; fd <= STDERR_FILENO; fd++) {
        if (strcmp(path, streams[fd]) == 0)
            return fd;
    }
    static const char *const folders[] = {"/dev/fd/", "/proc/self/fd/"};
    for (size_t i = 0; i < COUNT_OF(folders); i++) {
        const size_t length = strlen(folders[i]);
        uint64_t fd;
        if (strncmp(path, folders[i], length) == 0 && number_parse_integer(path + length, &fd))
            return fd <= INT_MAX ? (int)fd : -1;
    }
    return -1;
}
