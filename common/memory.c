#include "common/memory.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

#define MAP_FROM (MEMORY_GUARDED ? SIZE_MAX : (size_t)256 << 10)

/* Sits just before every block. */
typedef struct {
    size_t bytes;
    size_t mapped; /* The length of the block's own mapping; 0 if it came from malloc; or: */
} Header;

#define ADOPTED SIZE_MAX

static Header *header_of(void *block)
{
    return (Header *)block - 1;
}

/* A mapped block starts one cache line into its mapping, which leaves room for the header. */
static char *mapping_of(void *block)
{
    return (char *)block - CACHE_LINE;
}

static void *adopt_mapping(char *mapping, size_t bytes)
{
    const size_t mapped = bytes + CACHE_LINE;
    if (mapped >= HUGE_PAGE)
        madvise(mapping, mapped, MADV_HUGEPAGE);
    void *block = mapping + CACHE_LINE;
    *header_of(block) = (Header){bytes, mapped};
    return block;
}

static bool total_size(size_t count, size_t size, size_t *bytes)
{
    return !__builtin_mul_overflow(count, size, bytes) && *bytes < SIZE_MAX / 2;
}

void *memory_alloc(size_t count, size_t size)
{
    size_t bytes;
    if (!total_size(count, size, &bytes))
        return NULL;
    if (bytes >= MAP_FROM) {
        char *mapping = mmap(NULL, bytes + CACHE_LINE, PROT_READ | PROT_WRITE,
                             MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
        return mapping == MAP_FAILED ? NULL : adopt_mapping(mapping, bytes);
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
    if (block && header_of(block)->mapped && header_of(block)->mapped != ADOPTED) {
        char *mapping =
            mremap(mapping_of(block), header_of(block)->mapped, bytes + CACHE_LINE, MREMAP_MAYMOVE);
        return mapping == MAP_FAILED ? NULL : adopt_mapping(mapping, bytes);
    }
    void *resized = memory_alloc(count, size);
    if (resized && block) {
        memcpy(resized, block, MIN(bytes, header_of(block)->bytes));
        memory_free(block);
    }
    return resized;
}

void *memory_adopt(char *room, size_t bytes)
{
    void *block = room + CACHE_LINE;
    *header_of(block) = (Header){bytes, ADOPTED};
    return block;
}

void memory_free(void *block)
{
    if (!block || header_of(block)->mapped == ADOPTED)
        return;
    if (header_of(block)->mapped)
        munmap(mapping_of(block), header_of(block)->mapped);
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
