/* The calls of gpart.h that only set up a context, or read from it. */
#include "common/ranks.h"
#include "partition/library/library.h"

const char *gpart_version(void)
{
    return PROJECT_VERSION;
}

GpartContext *gpart_create(void)
{
    GpartContext *context = NEW(GpartContext, 1);
    if (context)
        handle_init(&context->handle);
    return context;
}

void gpart_destroy(GpartContext *context)
{
    if (!context)
        return;
    gpart_clear_input(context);
    handle_destroy(&context->handle);
    memory_free(context);
}

const char *gpart_error(const GpartContext *context)
{
    return context->handle.error.message;
}

void gpart_cancel(GpartContext *context)
{
    context->handle.context.cancelled = true;
}

void gpart_set_log(GpartContext *context, GpartLog *callback, void *user)
{
    context->handle.log = callback;
    context->handle.log_user = user;
}

void gpart_set_progress(GpartContext *context, GpartProgress *callback, void *user)
{
    context->handle.progress = callback;
    context->handle.progress_user = user;
}

GpartStatus gpart_set_communicator(GpartContext *context, int communicator)
{
    Error *error = handle_enter(&context->handle);
    return (GpartStatus)handle_leave(&context->handle, ranks_adopt(communicator, error));
}

const char *gpart_summary(const GpartContext *context)
{
    return context->handle.report.data;
}
