/*
 * What both libraries' opaque contexts hold, and what each public call does first and last, so
 * that it leaves the calling thread as it found it.
 */
#pragma once

#include "common/context.h"
#include "common/json.h"

#include <locale.h>

/* The public headers give these values, and LogLevel's, their own names. */
typedef enum { STATUS_OK, STATUS_FAILURE, STATUS_USAGE, STATUS_CANCELLED } Status;

typedef void HandleLog(void *user, int level, const char *text);
typedef void HandleProgress(void *user, const char *step, uint64_t done, uint64_t total);

typedef struct {
    Context context;
    Error error;   /* The last call's. */
    Buffer report; /* JSON text, with a NUL; empty if there is none. */

    HandleLog *log;
    void *log_user;
    HandleProgress *progress;
    void *progress_user;

    Context *outer_context; /* The calling thread's own, during a call. */
    locale_t outer_locale;
} Handle;

void handle_init(Handle *handle);

/* Collective. */
void handle_destroy(Handle *handle);

/* Starts a call, with every core and no budget. Returns the error for the call to fill in. */
Error *handle_enter(Handle *handle);

/* Ends it. The first is collective: every rank then has the same verdict and message. */
Status handle_leave_together(Handle *handle, bool ok);
Status handle_leave(Handle *handle, bool ok);

/* Keeps `value` as the report, and releases it. NULL stands for a failed allocation. */
bool handle_set_report(Handle *handle, json_t *value, Error *error) MUST_CHECK;
