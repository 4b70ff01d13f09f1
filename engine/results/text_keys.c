#include "engine/results/text_keys.h"

#include "common/ranks.h"

#include <stdlib.h>

static int compare_texts(const void *a, const void *b)
{
    const GeBytes *x = a;
    const GeBytes *y = b;
    const int order = x->size && y->size ? memcmp(x->data, y->data, MIN(x->size, y->size)) : 0;
    return order ? order : (x->size > y->size) - (x->size < y->size);
}

static void keep_distinct(Buffer *buffer)
{
    GeBytes *texts = BUFFER_ITEMS(buffer, GeBytes);
    const size_t count = BUFFER_COUNT(buffer, GeBytes);
    if (count == 0)
        return;
    qsort(texts, count, sizeof *texts, compare_texts);
    size_t kept = 1;
    for (size_t i = 1; i < count; i++) {
        if (compare_texts(&texts[kept - 1], &texts[i]) != 0)
            texts[kept++] = texts[i];
    }
    buffer->size = kept * sizeof *texts;
}

void text_keys_add(TextKeys *keys, GeBytes text)
{
    buffer_append(&keys->texts, &text, sizeof text);
}

bool text_keys_agree(TextKeys *keys, Error *error)
{
    keep_distinct(&keys->texts);
    Buffer own = {0}; /* Each text's size, then its bytes. */
    for (size_t i = 0; i < BUFFER_COUNT(&keys->texts, GeBytes); i++) {
        const GeBytes text = BUFFER_ITEMS(&keys->texts, GeBytes)[i];
        buffer_append(&own, &text.size, sizeof text.size);
        buffer_append(&own, text.data, text.size);
    }
    const bool ok = (!own.failed || FAIL_MEMORY(error)) &&
                    ranks_gather_all(own.data, own.size, &keys->gathered, error);
    buffer_free(&own);
    keys->texts.size = 0;
    for (size_t at = 0; ok && at < keys->gathered.size;) {
        GeBytes text = {keys->gathered.data + at + sizeof text.size, 0};
        memcpy(&text.size, keys->gathered.data + at, sizeof text.size);
        text_keys_add(keys, text);
        at += sizeof text.size + text.size;
    }
    keep_distinct(&keys->texts);
    return ok && (!keys->texts.failed || FAIL_MEMORY(error));
}

uint64_t text_keys_find(const TextKeys *keys, GeBytes text)
{
    const GeBytes *texts = BUFFER_ITEMS(&keys->texts, GeBytes);
    const GeBytes *found =
        bsearch(&text, texts, BUFFER_COUNT(&keys->texts, GeBytes), sizeof text, compare_texts);
    return (uint64_t)(found - texts);
}

void text_keys_free(TextKeys *keys)
{
    buffer_free(&keys->texts);
    buffer_free(&keys->gathered);
}
