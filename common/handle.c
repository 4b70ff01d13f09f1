#include "common/handle.h"

#include "common/log.h"
#include "common/parallel.h"
#include "common/ranks.h"

static void relay_message(void *user, LogLevel level, const char *text)
{
    const Handle *handle = user;
    if (handle->log)
        handle->log(handle->log_user, (int)level, text);
}

static void relay_progress(void *user, const char *step, uint64_t done, uint64_t total)
{
    const Handle *handle = user;
    if (handle->progress)
        handle->progress(handle->progress_user, step, done, total);
}

void handle_init(Handle *handle)
{
    *handle = (Handle){0};
    context_init(&handle->context);
    handle->context.listener = (Listener){relay_message, relay_progress, handle};
}

void handle_destroy(Handle *handle)
{
    handle_enter(handle);
    ranks_stop();
    buffer_free(&handle->report);
    handle_leave(handle, true);
    context_destroy(&handle->context);
}

Error *handle_enter(Handle *handle)
{
    Context *context = &handle->context;
    handle->outer_locale = uselocale((locale_t)0);
    handle->outer_context = context_enter(context);
    context->cancelled = false;
    context->memory_budget = 0;
    context->memory_excluded = 0;
    parallel_set_threads(0);
    handle->error = (Error){.kind = ERROR_FAILURE};
    return &handle->error;
}

Status handle_leave(Handle *handle, bool ok)
{
    progress_end();
    context_enter(handle->outer_context);
    uselocale(handle->outer_locale);
    if (ok) {
        handle->error.message[0] = '\0';
        return STATUS_OK;
    }
    if (handle->context.cancelled)
        return STATUS_CANCELLED;
    return handle->error.kind == ERROR_USAGE ? STATUS_USAGE : STATUS_FAILURE;
}

Status handle_leave_together(Handle *handle, bool ok)
{
    return handle_leave(handle, ranks_agree(ok, &handle->error));
}

bool handle_set_report(Handle *handle, json_t *value, Error *error)
{
    buffer_free(&handle->report);
    const bool ok = json_finish(value, &handle->report, error);
    buffer_append(&handle->report, "", 1);
    if (ok && !handle->report.failed)
        return true;
    buffer_free(&handle->report);
    return FAIL_MEMORY(error);
}
