/* A numbered list of strings in one block: string ids, and labels. */
#pragma once

#include "common/types.h"

/* Text i starts at bytes + starts[i] and ends with a NUL, just before starts[i + 1]. */
typedef struct {
    uint32_t count;
    uint64_t *starts; /* count + 1 of them; may be NULL when count is 0. */
    char *bytes;
} Texts;

static inline const char *texts_get(const Texts *texts, uint32_t i)
{
    return texts->bytes + texts->starts[i];
}

static inline size_t texts_length(const Texts *texts, uint32_t i)
{
    return texts->starts[i + 1] - texts->starts[i] - 1;
}
