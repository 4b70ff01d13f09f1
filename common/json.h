/* What readers and writers of JSON need besides Jansson. */
#pragma once

#include "common/buffer.h"
#include "common/error.h"

#include <jansson.h>

/*
 * json_loadb, but false if memory ran short: Jansson takes some failed allocations for bad syntax,
 * and after others drops a character. Bad syntax gives true, a NULL `*value`, and the `fault`.
 */
bool json_parse(const char *text, size_t bytes, size_t flags, json_t **value, json_error_t *fault,
                Error *error) MUST_CHECK;

/* A string from any bytes, such as a file's name: what is not UTF-8 becomes '?'. May be NULL. */
json_t *json_from_bytes(const char *text);

/* An array of finite numbers. May be NULL. */
json_t *json_from_reals(const double *values, size_t count);

/* Appends `value`, indented, and a newline. Releases it; NULL stands for a failed allocation. */
bool json_finish(json_t *value, Buffer *text, Error *error) MUST_CHECK;
