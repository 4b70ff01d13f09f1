/* A result's destination: standard output, or a file that appears whole or not at all. */
#pragma once

#include "common/error.h"

typedef struct {
    int fd;
    const char *name; /* For messages. */
    char *path;       /* Where `draft` goes when finished; both NULL if writing in place. */
    char *draft;
} Output;

/*
 * A NULL path or "-" is standard output. A device, a pipe, and a descriptor such as /dev/fd/3 are
 * written in place.
 */
bool output_open(Output *output, const char *path, Error *error) MUST_CHECK;

/* Unbuffered: write large blocks. */
bool output_write(Output *output, const void *data, size_t bytes, Error *error) MUST_CHECK;

/* Publishes the file if `ok`, else discards it and leaves `error` alone. True if published. */
bool output_close(Output *output, bool ok, Error *error) MUST_CHECK;

/* Whether anything has been written to standard output, which belongs to the whole process. */
bool output_has_printed(void);

/* The three steps above, for a result that is already in memory. */
bool output_save(const char *path, const void *data, size_t bytes, Error *error) MUST_CHECK;
