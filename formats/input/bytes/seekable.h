/* A whole file for reading at offsets: in place if it is plain, else from a copy. */
#pragma once

#include "formats/input/reader.h"

typedef struct {
    int fd; /* -1 if the bytes are `held`. */
    const char *held;
    uint64_t size;
    bool spilled; /* `fd` is that of a nameless copy. */
} Seekable;

/*
 * The file's head is no longer valid after this. Errors do not name the file. Close it whether or
 * not this succeeds.
 */
bool seekable_open(InputFile *file, Seekable *seekable, Error *error) MUST_CHECK;
void seekable_close(Seekable *seekable);

/* Reads the rest of the file into its text's `ahead`, as memory allows, and pads it. */
bool seekable_hold(InputFile *file, Error *error) MUST_CHECK;

/* Reads all of the bytes, or fails. Threads may call this at once. */
bool seekable_read(const Seekable *seekable, void *data, size_t bytes, uint64_t offset,
                   Error *error) MUST_CHECK;
