/* The two things that every writer of JSON needs besides Jansson. */
#pragma once

#include "common/buffer.h"
#include "common/error.h"

#include <jansson.h>

/* A string from any bytes, such as a file's name: what is not UTF-8 becomes '?'. May be NULL. */
json_t *json_from_bytes(const char *text);

/* Appends `value`, indented, and a newline. Releases it; NULL stands for a failed allocation. */
bool json_finish(json_t *value, Buffer *text, Error *error) MUST_CHECK;
