#include "bench/reference/reference.h"

#include "common/buffer.h"
#include "common/file.h"
#include "common/hash.h"
#include "common/number.h"
#include "common/output.h"
#include "common/sort.h"

#include <ctype.h>
#include <fcntl.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

static uint64_t pair_of(uint64_t u, uint64_t v)
{
    return MIN(u, v) << 32 | MAX(u, v);
}

uint32_t plain_weight(VertexId u, VertexId v)
{
    return 1 + (uint32_t)hash_below(hash_mix(pair_of(u, v)), MAX_WEIGHT);
}

void *plain_read_file(const char *path, Arena *arena, size_t *size, Error *error)
{
    struct stat file = {0};
    const int fd = open(path, O_RDONLY);
    char *bytes =
        fd >= 0 && fstat(fd, &file) == 0 ? ARENA_NEW(arena, char, (size_t)file.st_size + 1) : NULL;
    *size = (size_t)file.st_size;
    if (!bytes || file_read(fd, bytes, *size) != file.st_size) {
        error_set_system(error, "cannot read %s", path);
        bytes = NULL;
    }
    if (fd >= 0)
        close(fd);
    return bytes;
}

/* Lines that do not start with a digit are comments; columns past the second are ignored. */
static bool parse_pairs(char *text, Buffer *pairs, Error *error)
{
    for (; *text; text = strchrnul(text, '\n'), text += *text == '\n') {
        if (!isdigit((unsigned char)*text))
            continue;
        const uint64_t u = strtoull(text, &text, 10);
        const uint64_t v = strtoull(text, &text, 10);
        if (MAX(u, v) >= NO_VERTEX)
            return FAIL(error, "an id does not fit in 32 bits");
        const uint64_t pair = pair_of(u, v);
        if (u != v)
            buffer_append(pairs, &pair, sizeof pair);
    }
    return !pairs->failed || FAIL_MEMORY(error);
}

/* `pairs` are sorted and distinct, so filling rows in their order leaves each row sorted. */
static bool build_rows(const uint64_t *pairs, size_t count, Arena *arena, PlainGraph *graph)
{
    size_t ids = 0;
    for (size_t i = 0; i < count; i++)
        ids = MAX(ids, (size_t)(uint32_t)pairs[i] + 1);
    EdgeId *cursor = ARENA_NEW(arena, EdgeId, ids);
    VertexId *number = ARENA_NEW(arena, VertexId, ids);
    *graph =
        (PlainGraph){0, ARENA_NEW(arena, EdgeId, ids + 1), ARENA_NEW(arena, VertexId, 2 * count)};
    if (arena->failed)
        return false;
    for (size_t i = 0; i < count; i++) {
        cursor[pairs[i] >> 32]++;
        cursor[(uint32_t)pairs[i]]++;
    }
    for (size_t id = 0; id < ids; id++) {
        const EdgeId degree = cursor[id];
        number[id] = graph->count;
        cursor[id] = graph->starts[graph->count];
        if (degree)
            graph->starts[++graph->count] = cursor[id] + degree;
    }
    for (size_t i = 0; i < count; i++) {
        const uint32_t u = (uint32_t)(pairs[i] >> 32);
        const uint32_t v = (uint32_t)pairs[i];
        graph->neighbours[cursor[u]++] = number[v];
        graph->neighbours[cursor[v]++] = number[u];
    }
    return true;
}

bool plain_parse(const char *path, Arena *arena, PlainGraph *graph, Error *error)
{
    size_t size;
    char *text = plain_read_file(path, arena, &size, error);
    Buffer buffer = {0};
    bool ok = text && parse_pairs(text, &buffer, error);
    const size_t count = BUFFER_COUNT(&buffer, uint64_t);
    uint64_t *pairs = BUFFER_ITEMS(&buffer, uint64_t);
    uint64_t *spare = ARENA_NEW(arena, uint64_t, count);
    ok = ok && (spare || FAIL_MEMORY(error)) && (count || FAIL(error, "%s has no edges", path));
    if (ok) {
        sort_keys(pairs, spare, count, 0);
        size_t distinct = 1;
        for (size_t i = 1; i < count; i++) {
            if (pairs[i] != pairs[distinct - 1])
                pairs[distinct++] = pairs[i];
        }
        ok = build_rows(pairs, distinct, arena, graph) || FAIL_MEMORY(error);
    }
    buffer_free(&buffer);
    return ok;
}

static void append_number(Buffer *text, uint64_t value, char separator)
{
    char digits[NUMBER_ROOM + 1];
    char *end = number_format_integer(digits, value);
    *end++ = separator;
    buffer_append(text, digits, (size_t)(end - digits));
}

static bool save_and_free(Buffer *bytes, const char *path, Error *error)
{
    const bool ok = (!bytes->failed || FAIL_MEMORY(error)) &&
                    output_save(path, bytes->data, bytes->size, error);
    buffer_free(bytes);
    return ok;
}

bool plain_print(const PlainGraph *graph, bool weighted, const char *path, Error *error)
{
    Buffer text = {0};
    for (VertexId u = 0; u < graph->count; u++) {
        for (EdgeId e = graph->starts[u]; e < graph->starts[u + 1]; e++) {
            const VertexId v = graph->neighbours[e];
            if (v < u)
                continue;
            append_number(&text, u, ' ');
            append_number(&text, v, weighted ? ' ' : '\n');
            if (weighted)
                append_number(&text, plain_weight(u, v), '\n');
        }
    }
    return save_and_free(&text, path, error);
}

bool plain_save(const PlainGraph *graph, const char *path, Error *error)
{
    const uint64_t count = graph->count;
    Buffer bytes = {0};
    buffer_append(&bytes, &count, sizeof count);
    buffer_append(&bytes, graph->starts, (count + 1) * sizeof(EdgeId));
    buffer_append(&bytes, graph->neighbours, graph->starts[count] * sizeof(VertexId));
    return save_and_free(&bytes, path, error);
}

bool plain_load(const char *path, Arena *arena, PlainGraph *graph, Error *error)
{
    size_t size;
    uint64_t *words = plain_read_file(path, arena, &size, error);
    if (!words)
        return false;
    const size_t count = size / sizeof *words;
    if (count < 2 || words[0] > count - 2 || count != 2 + words[0] + words[words[0] + 1] / 2)
        return FAIL(error, "%s is damaged; delete it", path);
    *graph = (PlainGraph){(VertexId)words[0], words + 1, (VertexId *)(words + 2 + words[0])};
    return true;
}
