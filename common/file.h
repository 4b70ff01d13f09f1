/* Whole reads, writes and listings on file descriptors. On failure errno holds the cause. */
#pragma once

#include "common/types.h"

#include <sys/types.h>

bool file_write(int fd, const void *data, size_t bytes) MUST_CHECK;
bool file_write_at(int fd, const void *data, size_t bytes, uint64_t offset) MUST_CHECK;

/* These return the bytes read, which are fewer than asked only at the end of the file, or -1. */
ssize_t file_read(int fd, void *data, size_t bytes) MUST_CHECK;
ssize_t file_read_at(int fd, void *data, size_t bytes, uint64_t offset) MUST_CHECK;

/*
 * Creates a new file, whose name is `pattern` with the six characters before its last
 * `suffix_length` replaced. Unlike mkstemp it takes a mode, to which the umask applies.
 */
int file_create_unique(char *pattern, size_t suffix_length, mode_t mode) MUST_CHECK;

/* The number after `field` on the first line of FOLDER/NAME that starts with it, or `otherwise`. */
uint64_t file_read_number(const char *folder, const char *name, const char *field,
                          uint64_t otherwise);

/* Whether something is mounted at `path`, which can then be neither renamed nor replaced. */
bool file_is_mount_point(const char *path);

/* The descriptor that a path such as /dev/fd/63 or /dev/stderr stands for, open or not; else -1. */
int file_named_descriptor(const char *path);

/* Visits each name in an open directory but . and .., with system calls alone: no allocation. */
typedef void FileVisitor(int directory, const char *name, const void *context);
void file_list(int directory, FileVisitor *visit, const void *context);
