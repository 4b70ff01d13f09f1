#include "engine/job/document.h"

static void discard(json_t **document)
{
    json_decref(*document);
    *document = NULL;
}

void document_append(json_t **array, json_t *value)
{
    if (json_array_append_new(*array, value) != 0)
        discard(array);
}

void document_set(json_t **object, const char *key, json_t *value)
{
    if (json_object_set_new(*object, key, value) != 0)
        discard(object);
}

static int append_piece(const char *text, size_t bytes, void *buffer)
{
    buffer_append(buffer, text, bytes);
    return ((Buffer *)buffer)->failed ? -1 : 0;
}

void document_print(Buffer *out, const json_t *document)
{
    if (!document || json_dump_callback(document, append_piece, out, JSON_COMPACT) != 0)
        out->failed = true;
    buffer_append(out, "\n", 1);
}

const char *document_string(const json_t *object, const char *key)
{
    const char *text = json_string_value(json_object_get(object, key));
    return text ? text : "";
}
