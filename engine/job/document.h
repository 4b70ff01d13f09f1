/* Building JSON with one check at the end: whatever fails leaves NULL, and NULL spreads upward. */
#pragma once

#include "common/json.h"

/* These take over `value`. If either is NULL or memory is short, they free both. */
void document_append(json_t **array, json_t *value);
void document_set(json_t **object, const char *key, json_t *value);

/* Appends a document as one line. NULL fails the buffer. */
void document_print(Buffer *out, const json_t *document);

/* A member that should be a string; "" if it is not. */
const char *document_string(const json_t *object, const char *key);
