/* The calls of gengine_run.h that only set up a context, or read from it. */
#include "common/ranks.h"
#include "engine/library/library.h"

const char *gengine_version(void)
{
    return PROJECT_VERSION;
}

GengineContext *gengine_create(void)
{
    GengineContext *context = NEW(GengineContext, 1);
    if (context)
        handle_init(&context->handle);
    return context;
}

void gengine_destroy(GengineContext *context)
{
    if (!context)
        return;
    gengine_close(context);
    catalog_free(&context->catalog);
    handle_destroy(&context->handle);
    memory_free(context);
}

const char *gengine_error(const GengineContext *context)
{
    return context->handle.error.message;
}

void gengine_cancel(GengineContext *context)
{
    context->handle.context.cancelled = true;
}

void gengine_set_log(GengineContext *context, GengineLog *callback, void *user)
{
    context->handle.log = callback;
    context->handle.log_user = user;
}

void gengine_set_progress(GengineContext *context, GengineProgress *callback, void *user)
{
    context->handle.progress = callback;
    context->handle.progress_user = user;
}

GengineStatus gengine_set_communicator(GengineContext *context, int communicator)
{
    Error *error = handle_enter(&context->handle);
    const bool ok = context->loaded || context->socket
                        ? FAIL_USAGE(error, "the communicator must be set before a graph is opened")
                        : ranks_adopt(communicator, error);
    return (GengineStatus)handle_leave(&context->handle, ok);
}

const char *gengine_report(const GengineContext *context)
{
    return context->handle.report.data;
}
