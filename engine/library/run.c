/* A run from its options to its rows and report, on the loaded graph or on a daemon. */
#include "common/parallel.h"
#include "common/ranks.h"
#include "engine/job/document.h"
#include "engine/job/execute.h"
#include "engine/library/library.h"
#include "engine/library/run_options.h"

/* Where a run's rows go. */
typedef struct {
    RowSink sink;
    Table
        *table; /* If set, `sink` gets ROWS_QUOTED text, and only if the table cannot be filled. */
} Destination;

static bool read_options(GengineContext *context, const char *const *given, const char *name,
                         RunOptions *options, Error *error)
{
    const json_t *algorithms = library_algorithms(context, error);
    if (!algorithms)
        return false;
    if (!name)
        return FAIL_USAGE(error, "the algorithm's name is NULL");
    const json_t *algorithm = algorithm_named(algorithms, name);
    if (!algorithm)
        return algorithm_refuse(algorithms, name, error);
    if (!run_options_add_algorithm(options, algorithm, error))
        return false;
    const Option reports[] = {{"stats", 0, OPTION_FLAG, .target = &options->statistics},
                              {"trace", 0, OPTION_FLAG, .target = &options->trace},
                              {0}};
    const Option *const tables[] = {options->algorithm_table, options->table, reports, NULL};
    if (!options_apply(tables, given, error))
        return false;
    if (options->per_rank && context->socket)
        return FAIL_USAGE(error,
                          "--per-rank does not go with --socket: the daemon has its own ranks");
    return !(options->per_rank && (options->top || options->count)) ||
           FAIL_USAGE(error, "--%s gives one list, so it does not go with --per-rank",
                      options->count ? "count" : "top");
}

/* Only the first rank reads the tables, so other hosts need not have their files. */
static json_t *share_description(RunOptions *options, Error *error)
{
    json_t *description = NULL;
    Buffer text = {0};
    if (ranks_self() == 0) {
        if (run_options_read_tables(options, error))
            description = run_options_describe_job(options, error);
        if (!description || ranks_count() == 1)
            return description;
        document_print(&text, description);
    }
    const bool ok =
        ranks_broadcast(&text, 0, error) &&
        (description || (json_parse(text.data, text.size, 0, &description, NULL, error) &&
                         (description || FAIL_MEMORY(error))));
    buffer_free(&text);
    if (!ok)
        json_decref(description);
    return ok ? description : NULL;
}

static json_t *run_here(GengineContext *context, json_t *description, const Destination *to,
                        Error *error)
{
    parallel_set_threads(context->threads);
    const JobOwner owner = {
        .sink = to->sink, .table = to->table, .show_supersteps = true, .show_writing = true};
    Job job;
    JobReport report = {0};
    const bool ok = job_read(&job, description, &context->catalog, error) &&
                    job_execute(&context->engine, &context->index, &job, &owner, &report, error);
    json_t *document = ok ? json_pack("{sf}", "load_seconds", report.load_seconds) : NULL;
    job_report_describe(&report, &document);
    if (ok && !document)
        (void)FAIL_MEMORY(error);
    job_report_free(&report);
    job_free(&job);
    return document;
}

static json_t *run_on_daemon(GengineContext *context, json_t *description, const Destination *to,
                             Error *error)
{
    json_t *reply = library_call_daemon(context, "run", description, &to->sink, error);
    if (!reply)
        return NULL;
    json_object_del(reply, "ok");
    json_object_del(reply, "version");
    document_set(&reply, "load_seconds", json_real(0));
    if (!reply)
        (void)FAIL_MEMORY(error);
    return reply;
}

/* Returns the report. */
static json_t *run(GengineContext *context, const char *const *given, const char *algorithm,
                   Destination to, Error *error)
{
    if (!context->loaded && !context->socket) {
        (void)FAIL_USAGE(error, "no graph is open");
        return NULL;
    }
    RunOptions options;
    json_t *description = NULL;
    if (run_options_start(&options, error) &&
        read_options(context, given, algorithm, &options, error)) {
        if (to.table)
            options.format = ROWS_QUOTED;
        to.sink.per_rank = options.per_rank;
        description = share_description(&options, error);
    }
    json_t *report =
        description ? (context->socket ? run_on_daemon : run_here)(context, description, &to, error)
                    : NULL;
    json_decref(description);
    run_options_free(&options);
    return report;
}

GengineStatus gengine_check(GengineContext *context, const char *const *options,
                            const char *algorithm)
{
    Error *error = handle_enter(&context->handle);
    RunOptions parsed;
    Job job = {0};
    json_t *description = run_options_start(&parsed, error) &&
                                  read_options(context, options, algorithm, &parsed, error)
                              ? run_options_describe_job(&parsed, error)
                              : NULL;
    const bool ok =
        description && (context->socket || job_read(&job, description, &context->catalog, error));
    job_free(&job);
    json_decref(description);
    run_options_free(&parsed);
    return (GengineStatus)handle_leave(&context->handle, ok);
}

typedef struct {
    GengineWrite *callback;
    void *user;
} Writer;

static bool pass_to_writer(void *argument, const char *text, size_t bytes, Error *error)
{
    const Writer *writer = argument;
    const char *refusal = writer->callback ? writer->callback(writer->user, text, bytes) : NULL;
    return !refusal || FAIL(error, "%s", refusal);
}

GengineStatus gengine_write(GengineContext *context, const char *const *options,
                            const char *algorithm, GengineWrite *callback, void *user)
{
    Handle *handle = &context->handle;
    Error *error = handle_enter(handle);
    buffer_free(&handle->report);
    Writer writer = {callback, user};
    const Destination to = {.sink = {.write = pass_to_writer, .context = &writer}};
    json_t *report = run(context, options, algorithm, to, error);
    const bool ok = report && handle_set_report(handle, report, error);
    return (GengineStatus)handle_leave_together(handle, ok);
}

static bool collect_text(void *buffer, const char *text, size_t bytes, Error *error)
{
    buffer_append(buffer, text, bytes);
    return !((Buffer *)buffer)->failed || FAIL_MEMORY(error);
}

static bool run_into(GengineContext *context, const char *const *options, const char *algorithm,
                     Table *table, Error *error)
{
    Buffer text = {0};
    const Destination to = {{.write = collect_text, .context = &text}, table};
    json_t *report = run(context, options, algorithm, to, error);
    const bool ok = report &&
                    (table->column_count > 0 ||
                     table_parse(table, json_object_get(report, "columns"), &text, error)) &&
                    handle_set_report(&context->handle, json_incref(report), error);
    json_decref(report);
    buffer_free(&text);
    return ok;
}

GengineStatus gengine_run(GengineContext *context, const char *const *options,
                          const char *algorithm, GengineResult **result)
{
    Handle *handle = &context->handle;
    Error *error = handle_enter(handle);
    buffer_free(&handle->report);
    GengineResult *made = NEW(GengineResult, 1);
    const bool ok =
        made ? run_into(context, options, algorithm, &made->table, error) : FAIL_MEMORY(error);
    const Status status = handle_leave_together(handle, ok);
    if (status != STATUS_OK)
        gengine_result_free(made);
    *result = status == STATUS_OK ? made : NULL;
    return (GengineStatus)status;
}
