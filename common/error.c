#include "common/error.h"

#include "common/context.h"
#include "common/spin.h"

#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

static void append_cause(Error *error, const char *cause)
{
    const size_t used = strlen(error->message);
    const size_t room = sizeof error->message - used;
    if (room > 3)
        snprintf(error->message + used, room, ": %.*s", (int)(room - 3), cause);
}

void error_set(Error *error, ErrorKind kind, const char *format, ...)
{
    error->kind = kind;
    error->agreed = error->unknown_vertex = false;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(error->message, sizeof error->message, format, arguments);
    va_end(arguments);
}

void error_set_system(Error *error, const char *format, ...)
{
    char description[128];
    const char *cause = strerror_r(errno, description, sizeof description);
    error->kind = ERROR_FAILURE;
    error->agreed = error->unknown_vertex = false;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(error->message, sizeof error->message, format, arguments);
    va_end(arguments);
    append_cause(error, cause);
}

void error_prefix(Error *error, const char *format, ...)
{
    const Error cause = *error;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(error->message, sizeof error->message, format, arguments);
    va_end(arguments);
    append_cause(error, cause.message);
}

bool error_is_out_of_memory(const Error *error)
{
    static const char cause[] = "out of memory";
    const size_t length = strlen(error->message);
    return length >= strlen(cause) && strcmp(error->message + length - strlen(cause), cause) == 0;
}

void error_keep_first(Error *shared, const Error *own)
{
    atomic_bool *locked = &context_current()->error_lock;
    spin_lock(locked);
    if (shared->kind == ERROR_NONE)
        *shared = *own;
    spin_unlock(locked);
}
