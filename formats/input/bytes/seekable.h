/* A whole file for reading at offsets: in place if it is plain, else held in memory. */
#pragma once

#include "formats/input/reader.h"

typedef struct {
    int fd; /* -1 if the bytes are `held`. */
    const char *held;
    uint64_t size;
} Seekable;

/* The file's head is no longer valid after this. Errors do not name the file. */
bool seekable_open(InputFile *file, Seekable *seekable, Error *error) MUST_CHECK;

/* Reads the rest of the file into its text's `ahead`, as memory allows, and pads it. */
bool seekable_hold(InputFile *file, Error *error) MUST_CHECK;

/* Reads all of the bytes, or fails. Threads may call this at once. */
bool seekable_read(const Seekable *seekable, void *data, size_t bytes, uint64_t offset,
                   Error *error) MUST_CHECK;
