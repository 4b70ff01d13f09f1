/* gpart_edge_parts and gpart_vertex_parts: the pipeline, with an array for its result. */
#include "common/ranks.h"
#include "partition/library/library.h"

typedef bool Assign(PartitionRequest *request, int32_t **parts, size_t *count, Error *error);

static bool find_edge_parts(PartitionRequest *request, int32_t **parts, size_t *count, Error *error)
{
    if (ranks_count() > 1)
        return FAIL_USAGE(error, "the parts of edges are given in one process only; several ranks "
                                 "can write a bundle");
    request->graph.load.keep_rows = true;
    LoadedGraph *graph = pipeline_load(&request->graph.load, error);
    const bool ok =
        graph && library_choose(request, graph, error) &&
        pipeline_row_parts(graph, request->method, &request->graph.settings, parts, count, error);
    pipeline_free(graph);
    return ok;
}

static bool note_masters(void *owners, Manifest *manifest, const Part *part, Error *error)
{
    (void)manifest;
    (void)error;
    for (LocalVertex v = 0; v < part->master_count; v++)
        ((int32_t *)owners)[part->keys[v]] = (int32_t)part->number;
    return true;
}

/* `owners` is zeroed, and has an even length so that ranks can add it up in whole words. */
static bool find_masters(PartitionRequest *request, LoadedGraph *graph, int32_t *owners,
                         size_t words, Error *error)
{
    const PartSink sink = {owners, note_masters};
    Outcome outcome;
    const bool ok = pipeline_run(graph, request->method, &request->graph.settings, true, &sink,
                                 &outcome, error);
    manifest_free(&outcome.manifest);
    return ok && ranks_sum((uint64_t *)(void *)owners, words, error);
}

static bool find_vertex_parts(PartitionRequest *request, int32_t **parts, size_t *count,
                              Error *error)
{
    request->graph.load.every_id = true;
    LoadedGraph *graph = pipeline_load(&request->graph.load, error);
    bool ok = graph && library_choose(request, graph, error);
    if (ok) {
        *count = pipeline_facts(graph)->vertices;
        const size_t words = (*count + 1) / 2;
        *parts = NEW(int32_t, 2 * words);
        ok = *parts ? find_masters(request, graph, *parts, words, error) : FAIL_MEMORY(error);
    }
    pipeline_free(graph);
    return ok;
}

static GpartStatus run(GpartContext *context, const char *const *options, const Method *usual,
                       Assign *assign, int32_t **parts, size_t *count)
{
    Error *error = handle_enter(&context->handle);
    *parts = NULL;
    PartitionRequest request;
    const bool ok = library_start(context, options, usual, &request, error) &&
                    assign(&request, parts, count, error);
    const Status status = handle_leave_together(&context->handle, ok);
    if (status != STATUS_OK) {
        gpart_free(*parts);
        *parts = NULL;
        *count = 0;
    }
    return (GpartStatus)status;
}

GpartStatus gpart_edge_parts(GpartContext *context, const char *const *options, int32_t **parts,
                             size_t *count)
{
    return run(context, options, NULL, find_edge_parts, parts, count);
}

GpartStatus gpart_vertex_parts(GpartContext *context, const char *const *options, int32_t **parts,
                               size_t *count)
{
    return run(context, options, &method_metis, find_vertex_parts, parts, count);
}

void gpart_free(int32_t *parts)
{
    memory_free(parts);
}
