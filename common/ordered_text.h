/* Long texts that threads format block by block, and write in order, so the bytes never vary. */
#pragma once

#include "common/buffer.h"
#include "common/error.h"

typedef struct {
    uint64_t count; /* Items, such as lines. */
    size_t grain;   /* Items in a block. */
    /* Appends the items from `first` up to `end`. Threads call it at once. */
    void (*format)(const void *source, uint64_t first, uint64_t end, Buffer *text);
    const void *source;
    /* Takes each block that is not empty. Calls never overlap, but may come from any thread. */
    bool (*write)(void *sink, const char *text, size_t bytes, Error *error);
    void *sink;
} OrderedText;

/* Stops at the first failure, or when the context is cancelled. */
bool ordered_text_write(const OrderedText *text, Error *error) MUST_CHECK;
