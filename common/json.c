#include "common/json.h"

#include "common/memory.h"

#include <stdlib.h>

static _Thread_local bool allocation_failed;

static void *watched_malloc(size_t bytes)
{
    void *block = malloc(bytes);
    allocation_failed = allocation_failed || !block;
    return block;
}

__attribute__((constructor)) static void watch_allocations(void)
{
    json_set_alloc_funcs(watched_malloc, free);
}

bool json_parse(const char *text, size_t bytes, size_t flags, json_t **value, json_error_t *fault,
                Error *error)
{
    allocation_failed = false;
    *value = json_loadb(text, bytes, flags, fault);
    if (!allocation_failed)
        return true;
    json_decref(*value);
    *value = NULL;
    return FAIL_MEMORY(error);
}

json_t *json_from_bytes(const char *text)
{
    allocation_failed = false;
    json_t *string = json_string(text);
    char *plain = string || allocation_failed ? NULL : memory_copy_text(text);
    if (!plain)
        return string;
    for (char *c = plain; *c; c++) {
        if ((uint8_t)*c >= 0x80)
            *c = '?';
    }
    string = json_string(plain);
    memory_free(plain);
    return string;
}

static int append(const char *piece, size_t bytes, void *text)
{
    buffer_append(text, piece, bytes);
    return 0;
}

bool json_finish(json_t *value, Buffer *text, Error *error)
{
    const bool dumped = value && json_dump_callback(value, append, text, JSON_INDENT(2)) == 0;
    json_decref(value);
    buffer_append(text, "\n", 1);
    return (dumped && !text->failed) || FAIL_MEMORY(error);
}
