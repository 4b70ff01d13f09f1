#include "common/json.h"

#include "common/memory.h"

#include <errno.h>

json_t *json_from_bytes(const char *text)
{
    errno = 0;
    json_t *string = json_string(text);
    char *plain = string || errno == ENOMEM ? NULL : memory_copy_text(text);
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
