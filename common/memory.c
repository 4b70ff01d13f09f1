#include "common/memory.h"

#include <stdarg.h>
#include <stdckdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define PAGES_FROM (MEMORY_GUARDED ? SIZE_MAX : (size_t)16 << 10)

/* Sits just before every block. */
typedef struct {
    size_t bytes;
    size_t length; /* Of the block's pages; 0 if it came from malloc; or: */
} Header;

constexpr size_t ADOPTED = SIZE_MAX;

static Header *header_of(void *block)
{
    return (Header *)block - 1;
}

/* Except from malloc, a block starts one cache line in, which leaves room for the header. */
static void *block_in(char *room, Header header)
{
    if (!room)
        return NULL;
    *header_of(room + CACHE_LINE) = header;
    return room + CACHE_LINE;
}

static char *room_of(void *block)
{
    return (char *)block - CACHE_LINE;
}

static bool total_size(size_t count, size_t size, size_t *bytes)
{
    return !ckd_mul(bytes, count, size) && *bytes < SIZE_MAX / 2;
}

void *memory_alloc(size_t count, size_t size)
{
    size_t bytes;
    if (!total_size(count, size, &bytes))
        return NULL;
    if (bytes >= PAGES_FROM) {
        const size_t length = pages_length(CACHE_LINE + bytes);
        return block_in(pages_take(length), (Header){bytes, length});
    }
    Header *header = calloc(1, sizeof *header + bytes);
    if (!header)
        return NULL;
    header->bytes = bytes;
    return header + 1;
}

void *memory_resize(void *block, size_t count, size_t size)
{
    size_t bytes;
    if (!total_size(count, size, &bytes))
        return NULL;
    const Header old = block ? *header_of(block) : (Header){0};
    const Header fresh = {bytes, pages_length(CACHE_LINE + bytes)};
    if (block && old.length == fresh.length)
        return block_in(room_of(block), fresh);
    if (old.length != ADOPTED && MIN(old.length, fresh.length) >= HUGE_PAGE)
        return block_in(pages_resize(room_of(block), old.length, fresh.length), fresh);
    void *resized = memory_alloc(count, size);
    if (resized && block) {
        memcpy(resized, block, MIN(bytes, old.bytes));
        memory_free(block);
    }
    return resized;
}

void *memory_adopt(char *room, size_t bytes)
{
    return block_in(room, (Header){bytes, ADOPTED});
}

void memory_free(void *block)
{
    if (!block || header_of(block)->length == ADOPTED)
        return;
    if (header_of(block)->length)
        pages_give_back(room_of(block), header_of(block)->length);
    else
        free(header_of(block));
}

char *memory_copy_text(const char *text)
{
    return memory_format("%s", text);
}

char *memory_format(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    const int length = vsnprintf(NULL, 0, format, arguments);
    va_end(arguments);
    char *text = length < 0 ? NULL : NEW(char, (size_t)length + 1);
    if (!text)
        return NULL;
    va_start(arguments, format);
    vsnprintf(text, (size_t)length + 1, format, arguments);
    va_end(arguments);
    return text;
}
