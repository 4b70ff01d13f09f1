#include "common/buffer.h"

#include "common/memory.h"

#include <stdarg.h>
#include <stdio.h>

bool buffer_reserve(Buffer *buffer, size_t extra)
{
    /* One byte is always spare: `data` is never NULL after this, and a text can be terminated. */
    if (extra < buffer->capacity - buffer->size)
        return true;
    const size_t capacity = MAX(buffer->size + extra + 64, buffer->capacity + buffer->capacity / 2);
    char *data = extra < SIZE_MAX / 4 ? memory_resize(buffer->data, capacity, 1) : NULL;
    if (!data) {
        buffer->failed = true;
        return false;
    }
    buffer->data = data;
    buffer->capacity = capacity;
    return true;
}

void buffer_printf(Buffer *buffer, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    const int length = vsnprintf(NULL, 0, format, arguments);
    va_end(arguments);
    char *end = length < 0 ? NULL : buffer_extend(buffer, (size_t)length);
    if (!end) {
        buffer->failed = true;
        return;
    }
    va_start(arguments, format);
    vsnprintf(end, (size_t)length + 1, format, arguments);
    va_end(arguments);
}

void buffer_free(Buffer *buffer)
{
    memory_free(buffer->data);
    *buffer = (Buffer){0};
}
