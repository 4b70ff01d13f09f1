/* gpart_update: an update, with a bundle for its sink. */
#include "partition/update/update.h"
#include "common/log.h"
#include "common/ranks.h"
#include "common/system.h"
#include "formats/bundle/writer.h"
#include "partition/library/library.h"
#include "partition/library/summary.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <libgen.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

/*
 * Of two updates that replaced one bundle at once, the first one's changes would be lost. So each
 * locks the folder. A file system that has no locks goes without.
 */
static bool lock_bundle(const char *bundle, int *folder, Error *error)
{
    *folder = open(bundle, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (*folder < 0)
        return true; /* Reading it says what is wrong. */
    struct stat locked;
    struct stat now;
    const bool taken = flock(*folder, LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK;
    const bool replaced =
        fstat(*folder, &locked) == 0 && stat(bundle, &now) == 0 && locked.st_ino != now.st_ino;
    return (!taken && !replaced) ||
           FAIL(error, "another update of %s is running; try again when it has finished", bundle);
}

static bool report(GpartContext *context, const char *bundle, const UpdateResult *result,
                   double seconds, Error *error)
{
    const Summary summary = {
        .bundle = bundle,
        .method = result->method,
        .settings = &result->settings,
        .facts = result->facts,
        .outcome = result->outcome,
        .read_seconds = result->read_seconds,
        .write_seconds = seconds - result->read_seconds - result->outcome.assign_seconds,
        .peak_bytes = system_peak_bytes(),
        .spilled_bytes = result->spilled_bytes,
    };
    log_note("edges: %" PRIu64 " added, %" PRIu64 " removed, %" PRIu64 " moved to another part",
             result->added, result->removed, result->moved);
    json_t *figures = summary_report(&summary);
    json_t *own = json_pack("{sIsIsIsI}", "edges_added", (json_int_t)result->added, "edges_removed",
                            (json_int_t)result->removed, "edges_moved", (json_int_t)result->moved,
                            "edges_absent", (json_int_t)result->absent);
    if (json_object_update_new(figures, own) != 0) {
        json_decref(figures);
        figures = NULL;
    }
    return handle_set_report(&context->handle, figures, error);
}

static bool write_update(GpartContext *context, const UpdateOptions *options, const char *output,
                         bool replace, Error *error)
{
    const double started = system_seconds();
    UpdateResult result = {0};
    int lock = -1;
    BundleWriter *writer = bundle_create(output, replace, error);
    const PartSink sink = {writer, library_write_part};
    const bool ok = writer && (!replace || lock_bundle(output, &lock, error)) &&
                    update_run(options, &sink, &result, error) &&
                    bundle_publish(writer, &result.outcome.manifest, error) &&
                    report(context, output, &result, system_seconds() - started, error);
    bundle_close(writer);
    if (lock >= 0)
        close(lock);
    manifest_free(&result.outcome.manifest);
    return ok;
}

static bool update(GpartContext *context, const GpartContext *removed, const char *const *given,
                   const char *bundle, const char *output, Error *error)
{
    UpdateRequest request;
    update_request_start(&request);
    GraphOptions *graph = &request.graph;
    if (!library_apply_options(context, given, request.table, NULL, graph, error))
        return false;
    if (!bundle)
        return FAIL_USAGE(error, "the bundle's name is NULL");
    if (ranks_count() > 1)
        return FAIL_USAGE(
            error, "an update runs in one process; on several ranks, partition the bundle again");
    if (!library_has_input(context) && !library_has_input(removed) && !graph->load.input.vertices &&
        request.imbalance == 0)
        return FAIL_USAGE(error, "there is nothing to change; give edges to add or to remove");
    char *path = memory_copy_text(output ? output : bundle);
    if (!path)
        return FAIL_MEMORY(error);
    graph->load.default_tmp_dir = dirname(path);
    UpdateOptions options = {bundle, graph->load, graph->load, request.imbalance,
                             graph->settings.effort};
    library_use_input(removed, &options.removed.input);
    const bool ok =
        write_update(context, &options, output ? output : bundle, !output || request.force, error);
    memory_free(path);
    return ok;
}

GpartStatus gpart_update(GpartContext *context, const GpartContext *removed,
                         const char *const *options, const char *bundle, const char *output)
{
    Handle *handle = &context->handle;
    Error *error = handle_enter(handle);
    buffer_free(&handle->report);
    return (GpartStatus)handle_leave_together(
        handle, update(context, removed, options, bundle, output, error));
}
