/* Where a context's graph and algorithms come from: a bundle and plug-ins, or a daemon. */
#include "common/options.h"
#include "common/parallel.h"
#include "common/ranks.h"
#include "engine/library/library.h"

#include <dlfcn.h>
#include <unistd.h>

static void forget_algorithms(GengineContext *context)
{
    json_decref(context->algorithms);
    context->algorithms = NULL;
}

static void disconnect(GengineContext *context)
{
    if (context->connected_process)
        remote_close(&context->remote);
    context->connected_process = 0;
}

void gengine_close(GengineContext *context)
{
    if (context->loaded) {
        index_free(&context->index);
        engine_close(&context->engine);
    }
    context->loaded = false;
    disconnect(context);
    memory_free(context->socket);
    context->socket = NULL;
    forget_algorithms(context);
}

static bool open_bundle(GengineContext *context, const char *const *options, const char *bundle,
                        Error *error)
{
    context->threads = 0;
    bool one_run = false;
    const Option table[] = {
        {"threads", 0, OPTION_COUNT, &context->threads, "N", .min = 1, .max = MAX_THREADS},
        {"one-run", 0, OPTION_FLAG, .target = &one_run},
        {0}};
    if (!options_apply((const Option *const[]){table, NULL}, options, error))
        return false;
    if (!bundle)
        return FAIL_USAGE(error, "the bundle's name is NULL");
    parallel_set_threads(context->threads);
    context->threads = parallel_threads();
    context->loaded = true;
    context->index = (VertexIndex){.engine = &context->engine};
    const bool ok = engine_open(&context->engine, bundle, error);
    context->engine.one_run = one_run;
    return ok;
}

GengineStatus gengine_open(GengineContext *context, const char *const *options, const char *bundle)
{
    gengine_close(context);
    Error *error = handle_enter(&context->handle);
    const Status status =
        handle_leave_together(&context->handle, open_bundle(context, options, bundle, error));
    if (status != STATUS_OK)
        gengine_close(context);
    return (GengineStatus)status;
}

static bool require_connection(GengineContext *context, Error *error)
{
    if (context->connected_process == getpid())
        return true;
    disconnect(context);
    context->connected_process = getpid();
    if (remote_open(&context->remote, context->socket, error))
        return true;
    disconnect(context);
    return false;
}

json_t *library_call_daemon(GengineContext *context, const char *command, json_t *job,
                            const RowSink *sink, Error *error)
{
    json_t *reply = require_connection(context, error)
                        ? remote_call(&context->remote, command, job, sink, error)
                        : NULL;
    if (!reply)
        disconnect(context); /* Which also cancels the job, if it is still running. */
    return reply;
}

static bool refuse_plugin(Error *error)
{
    return FAIL_USAGE(error, "a daemon has its own plug-ins, which it loads when it starts");
}

static bool connect_daemon(GengineContext *context, const char *socket, Error *error)
{
    if (!socket)
        return FAIL_USAGE(error, "the socket's name is NULL");
    if (context->catalog.plugins.size > 0)
        return refuse_plugin(error);
    if (ranks_count() > 1)
        return FAIL_USAGE(error, "a daemon's client is one process, so it takes no communicator");
    context->socket = memory_copy_text(socket);
    return context->socket ? require_connection(context, error) : FAIL_MEMORY(error);
}

GengineStatus gengine_connect(GengineContext *context, const char *socket)
{
    gengine_close(context);
    Error *error = handle_enter(&context->handle);
    const bool ok = connect_daemon(context, socket, error);
    if (!ok)
        gengine_close(context);
    return (GengineStatus)handle_leave(&context->handle, ok);
}

/* Plug-ins link nothing, and so find gengine.h's functions only if this library is global. */
static void export_plugin_interface(void)
{
    static const char in_this_library = 0;
    Dl_info library;
    void *handle = dladdr(&in_this_library, &library)
                       ? dlopen(library.dli_fname, RTLD_NOW | RTLD_NOLOAD | RTLD_GLOBAL)
                       : NULL;
    if (handle)
        dlclose(handle);
}

static bool load_plugin(GengineContext *context, const char *path, Error *error)
{
    if (!path)
        return FAIL_USAGE(error, "the plug-in's path is NULL");
    if (context->socket)
        return refuse_plugin(error);
    export_plugin_interface();
    forget_algorithms(context);
    return catalog_load(&context->catalog, path, error);
}

GengineStatus gengine_load_plugin(GengineContext *context, const char *path)
{
    Error *error = handle_enter(&context->handle);
    return (GengineStatus)handle_leave(&context->handle, load_plugin(context, path, error));
}

json_t *library_algorithms(GengineContext *context, Error *error)
{
    if (context->algorithms)
        return context->algorithms;
    if (!context->socket) {
        context->algorithms = catalog_describe(&context->catalog);
        if (!context->algorithms)
            (void)FAIL_MEMORY(error);
        return context->algorithms;
    }
    json_t *reply = library_call_daemon(context, "list", NULL, NULL, error);
    context->algorithms = json_incref(json_object_get(reply, "algorithms"));
    if (reply && !context->algorithms)
        (void)FAIL(error, "the daemon on %s lists no algorithms", context->socket);
    json_decref(reply);
    return context->algorithms;
}

GengineStatus gengine_list(GengineContext *context)
{
    Handle *handle = &context->handle;
    Error *error = handle_enter(handle);
    buffer_free(&handle->report);
    json_t *algorithms = library_algorithms(context, error);
    const bool ok = algorithms && handle_set_report(handle, json_incref(algorithms), error);
    return (GengineStatus)handle_leave(handle, ok);
}
