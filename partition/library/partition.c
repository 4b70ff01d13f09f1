/* gpart_partition: the pipeline, with a bundle for its sink. */
#include "common/ranks.h"
#include "common/system.h"
#include "formats/bundle/writer.h"
#include "partition/library/library.h"
#include "partition/library/summary.h"

#include <libgen.h>

bool library_write_part(void *writer, Manifest *manifest, const Part *part, Error *error)
{
    return bundle_write_part(writer, manifest, part, error);
}

static bool write_bundle(LoadedGraph *graph, BundleWriter *writer, Summary *summary, Error *error)
{
    summary->facts = *pipeline_facts(graph);
    const double started = system_seconds();
    const PartSink sink = {writer, library_write_part};
    if (!pipeline_run(graph, summary->method, summary->settings, true, &sink, &summary->outcome,
                      error) ||
        !bundle_publish(writer, &summary->outcome.manifest, error))
        return false;
    summary->write_seconds = system_seconds() - started - summary->outcome.assign_seconds;
    summary->spilled_bytes = pipeline_spilled_bytes(graph);
    summary->peak_bytes = system_peak_bytes();
    return ranks_sum(&summary->spilled_bytes, 1, error) &&
           ranks_max(&summary->peak_bytes, 1, error);
}

static bool partition(GpartContext *context, const char *const *options, const char *bundle,
                      Error *error)
{
    PartitionRequest request;
    if (!library_start(context, options, NULL, &request, error))
        return false;
    if (!bundle)
        return FAIL_USAGE(error, "the bundle's name is NULL");

    /* Not /tmp, which is often in memory; the bundle's disk is known to be writable. */
    char *path = memory_copy_text(bundle);
    if (!path)
        return FAIL_MEMORY(error);
    request.graph.load.default_tmp_dir = dirname(path);

    Summary summary = {.bundle = bundle, .settings = &request.graph.settings};
    const double started = system_seconds();
    BundleWriter *writer = bundle_create(bundle, request.force, error);
    LoadedGraph *graph = writer ? pipeline_load(&request.graph.load, error) : NULL;
    summary.read_seconds = system_seconds() - started;
    bool ok = graph && library_choose(&request, graph, error);
    summary.method = request.method;
    ok = ok && write_bundle(graph, writer, &summary, error) &&
         handle_set_report(&context->handle, summary_report(&summary), error);
    pipeline_free(graph);
    bundle_close(writer);
    manifest_free(&summary.outcome.manifest);
    memory_free(path);
    return ok;
}

GpartStatus gpart_partition(GpartContext *context, const char *const *options, const char *bundle)
{
    Handle *handle = &context->handle;
    Error *error = handle_enter(handle);
    buffer_free(&handle->report);
    return (GpartStatus)handle_leave_together(handle, partition(context, options, bundle, error));
}
