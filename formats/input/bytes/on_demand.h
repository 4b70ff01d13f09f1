/*
 * libarchive and Snappy are loaded by the first file that needs them. With what they depend on,
 * they take about 4 ms to load, which would be most of a short run.
 */
#pragma once

#include "common/error.h"

typedef struct {
    const char *name;
    size_t offset; /* Of its pointer, in the caller's struct. */
} LibraryFunction;

/* Sets the pointers in `pointers`. The library stays loaded. */
bool library_load(const char *library, const LibraryFunction *functions, size_t count,
                  void *pointers, Error *error) MUST_CHECK;
