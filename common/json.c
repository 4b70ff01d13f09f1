/*
 * Jansson's allocator belongs to the whole process, so it cannot be replaced to watch for failures.
 * They are seen by the ENOMEM that malloc leaves in errno.
 */
#include "common/json.h"

#include "common/memory.h"

#include <errno.h>

typedef struct {
    const char *next;
    const char *end;
    bool short_of_memory;
} Feed;

/* A byte at a time, to see errno before Jansson clears it for the next number. */
static size_t feed_byte(void *byte, size_t room, void *argument)
{
    (void)room;
    Feed *feed = argument;
    feed->short_of_memory = feed->short_of_memory || errno == ENOMEM;
    if (feed->next == feed->end || feed->short_of_memory)
        return 0;
    *(char *)byte = *feed->next++;
    return 1;
}

/*
 * malloc also leaves ENOMEM when it cannot move the break, and maps memory instead. The heap has
 * then grown, so the text is parsed again for as long as that gets further.
 */
bool json_parse(const char *text, size_t bytes, size_t flags, json_t **value, json_error_t *fault,
                Error *error)
{
    for (const char *furthest = text;;) {
        Feed feed = {text, text ? text + bytes : NULL, false};
        errno = 0;
        *value = json_load_callback(feed_byte, &feed, flags, fault);
        if (!feed.short_of_memory && errno != ENOMEM)
            return true;
        json_decref(*value);
        *value = NULL;
        if (feed.next <= furthest)
            return FAIL_MEMORY(error);
        furthest = feed.next;
    }
}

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

json_t *json_from_reals(const double *values, size_t count)
{
    json_t *array = json_array();
    for (size_t i = 0; i < count; i++) {
        if (json_array_append_new(array, json_real(values[i])) != 0) {
            json_decref(array);
            return NULL;
        }
    }
    return array;
}

bool json_finish(json_t *value, Buffer *text, Error *error)
{
    const bool dumped = value && json_dump_callback(value, append, text, JSON_INDENT(2)) == 0;
    json_decref(value);
    buffer_append(text, "\n", 1);
    return (dumped && !text->failed) || FAIL_MEMORY(error);
}
