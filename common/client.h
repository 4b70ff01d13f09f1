/* How a program joins a library's context to its own. */
#pragma once

#include "common/error.h"

/* A library's two callbacks. `context` is the program's, whose listener they pass everything to. */
void client_log(void *context, int level, const char *text);
void client_progress(void *context, const char *step, uint64_t done, uint64_t total);

/* Whether a library call's `status` is success; else its `message` becomes the error. */
bool client_check(unsigned status, const char *message, Error *error) MUST_CHECK;
