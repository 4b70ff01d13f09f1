/* A growing run of bytes. Failure is sticky: append freely, and test `failed` once. */
#pragma once

#include "common/types.h"

#include <string.h>

/* Ready for use when zeroed. Set `size` to 0 to reuse the room. */
typedef struct {
    char *data; /* Aligned for any type. */
    size_t size;
    size_t capacity;
    bool failed;
} Buffer;

/* Makes room for `extra` more bytes. Pointers into the buffer may move. */
bool buffer_reserve(Buffer *buffer, size_t extra);

void buffer_printf(Buffer *buffer, const char *format, ...) PRINTF_LIKE(2, 3);
void buffer_free(Buffer *buffer);

/* Adds `bytes` unset bytes and returns their start, or NULL on failure. */
static inline void *buffer_extend(Buffer *buffer, size_t bytes)
{
    if (bytes >= buffer->capacity - buffer->size && !buffer_reserve(buffer, bytes))
        return NULL;
    buffer->size += bytes;
    return buffer->data + buffer->size - bytes;
}

static inline void buffer_append(Buffer *buffer, const void *data, size_t bytes)
{
    void *end = buffer_extend(buffer, bytes);
    if (end && bytes)
        memcpy(end, data, bytes);
}

/* A buffer as an array of Type. */
#define BUFFER_ITEMS(buffer, Type) ((Type *)(void *)(buffer)->data)
#define BUFFER_COUNT(buffer, Type) ((buffer)->size / sizeof(Type))
