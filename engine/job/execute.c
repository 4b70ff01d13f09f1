#include "engine/job/execute.h"

#include "common/log.h"
#include "common/parallel.h"
#include "common/ranks.h"
#include "common/system.h"
#include "engine/job/document.h"
#include "engine/job/statistics.h"
#include "engine/results/count.h"

#include <math.h>

enum { FEW_VERTICES = 8 };

typedef struct {
    Engine *engine;
    VertexIndex *index;
    Job *job;
    const JobOwner *owner;
    double started;
    double load_seconds; /* The engine's, when the job started. */
    RowList named;
    bool stepping;
} Execution;

/* Building the index would cost more than a few searches, but a daemon has it already. */
static bool find_vertices(VertexIndex *index, IdList list, VertexKey *keys, Error *error)
{
    if (index->keys || list.count > FEW_VERTICES)
        return index_find_ids(index, list, keys, error);
    for (size_t i = 0; i < list.count; i++) {
        if (!engine_find(index->engine, list.ids[i], &keys[i], error))
            return false;
    }
    return true;
}

static bool find_vertex_arguments(VertexIndex *index, Job *job, Error *error)
{
    const uint32_t count = catalog_option_count(job->algorithm);
    for (uint32_t i = 0; i < count; i++) {
        const IdList list = job->argument_ids[i];
        if (list.count == 0)
            continue;
        VertexKey *keys = ARENA_NEW(&job->arena, VertexKey, list.count);
        if (!keys)
            return FAIL_MEMORY(error);
        if (!find_vertices(index, list, keys, error))
            return FAIL_WITHIN(error, "--%s", job->algorithm->options[i].name);
        job->arguments[i].vertices = keys;
        job->arguments[i].count = list.count;
    }
    return true;
}

/* Loading does not count against the limit, so that it means the same with and without a daemon. */
static bool may_continue(void *context, Error *error)
{
    Execution *execution = context;
    const JobOwner *owner = execution->owner;
    const double limit = execution->job->time_limit;
    const double loading = execution->engine->load_seconds - execution->load_seconds;
    if (limit > 0 && system_seconds() - execution->started - loading > limit)
        return FAIL(error, "the run passed its time limit of %g s", limit);
    /* Only now: until the first superstep, loading has the progress bar. */
    if (owner->show_supersteps && !execution->stepping)
        progress_start("supersteps", 0);
    execution->stepping = true;
    progress_advance(1);
    return !owner->may_continue || owner->may_continue(owner->sink.context, error);
}

static bool accepts(void *context, const Column *columns, uint32_t count, Error *error)
{
    const Job *job = ((const Execution *)context)->job;
    if (job->count && count == 0)
        return FAIL_USAGE(error, "--count needs a value per vertex, and this algorithm gives none");
    if (job->top && !job->count && (count == 0 || columns[0].type == GE_COLUMN_TEXT))
        return FAIL_USAGE(error, "--top needs a number per vertex, and this algorithm gives none");
    if (job->vertices.ids && count == 0)
        return FAIL_USAGE(error,
                          "--vertex needs a value per vertex, and this algorithm gives none");
    return true;
}

static bool select_rows(Execution *execution, const RunResult *result, RowList *list, Error *error)
{
    Job *job = execution->job;
    const RowList *among = job->vertices.ids ? &execution->named : NULL;
    RowList listed;
    if (result->only_listed && result->column_count > 0) {
        if (!select_listed(execution->engine, result, among, &job->arena, &listed, error))
            return false;
        among = &listed;
    }
    if (job->count) {
        if (!count_values(execution->engine, result, among, &job->arena, list, error))
            return false;
        list->count = job->top ? MIN(list->count, job->top) : list->count;
        return true;
    }
    if (job->top)
        return select_top(execution->engine, result, among, job->top, &job->arena, list, error);
    *list = among ? *among : (RowList){0};
    return among || result->column_count == 0 || select_all(execution->index, list, error);
}

static bool write_rows(Execution *execution, const RunResult *result, const json_t *columns,
                       Error *error)
{
    const Job *job = execution->job;
    const JobOwner *owner = execution->owner;
    const bool fills_table = owner->table && !job->count && result->column_count > 0 &&
                             (ranks_count() == 1 || owner->sink.per_rank);
    if (fills_table && !job->top && !job->vertices.ids &&
        table_can_scatter(execution->engine, result))
        return table_scatter(owner->table, columns, execution->engine, result, error);
    RowList list;
    if (!select_rows(execution, result, &list, error))
        return false;
    progress_end();
    if (fills_table)
        return table_gather(owner->table, columns, execution->index, result, &list, error);
    if (owner->show_writing)
        progress_start("writing", list.count);
    const RowLayout layout = {job->format, job->header, job->count};
    RowStyle style;
    const bool ok = format_open(&style, execution->engine, result, layout, error) &&
                    stream_rows(execution->index, &style, &list, job->top ? job->top : UINT64_MAX,
                                &owner->sink, error);
    format_close(&style);
    return ok;
}

/* Without columns, the figures are the rows instead. */
static json_t *describe_summary(const RunResult *result)
{
    json_t *summary = json_object();
    for (size_t i = 0; result->column_count > 0 && i < result->summary_count; i++) {
        const SummaryLine line = result->summary[i];
        json_t *name = json_from_bytes(line.name);
        json_t *value = !isfinite(line.value) ? json_null()
                        : line.value == trunc(line.value) && fabs(line.value) < 0x1p53
                            ? json_integer((json_int_t)line.value)
                            : json_real(line.value);
        if (!name)
            json_decref(value);
        document_set(&summary, name ? json_string_value(name) : "", name ? value : NULL);
        json_decref(name);
    }
    return summary;
}

static bool deliver(Execution *execution, Run *run, JobReport *report, Error *error)
{
    const double started = system_seconds();
    if (!run_make_room(run, error))
        return false;
    const RunResult *result = run_result(run);
    report->columns = table_describe(&execution->engine->graph, result, execution->job->count);
    report->summary = describe_summary(result);
    if (!report->columns || !report->summary)
        return FAIL_MEMORY(error);
    if (!write_rows(execution, result, report->columns, error))
        return false;
    report->supersteps = result->supersteps;
    report->load_seconds = execution->engine->load_seconds;
    report->compute_seconds = result->compute_seconds;
    report->write_seconds += system_seconds() - started;
    const Job *job = execution->job;
    return !(job->statistics || job->trace) ||
           statistics_report(execution->engine, job, result, report, error);
}

static bool execute(Execution *execution, JobReport *report, Error *error)
{
    Job *job = execution->job;
    Engine *engine = execution->engine;
    if (engine->spent)
        return FAIL_USAGE(error, "the graph was opened for one run, and has had it");
    engine->spent = engine->one_run;
    if (!find_vertex_arguments(execution->index, job, error))
        return false;
    /* Before the run, so that a mistyped id does not waste it. */
    const double started = system_seconds();
    if (job->vertices.ids &&
        !select_named(execution->index, job->vertices, &job->arena, &execution->named, error))
        return false;
    report->write_seconds = system_seconds() - started;

    const RunRequest request = {
        .algorithm = job->algorithm,
        .arguments = job->arguments,
        .ignore_direction = job->ignore_direction,
        .record_supersteps = job->statistics || job->trace,
        .accepts = accepts,
        .may_continue = ranks_self() == 0 ? may_continue : NULL,
        .context = execution,
    };
    Run *run = run_algorithm(execution->engine, &request, error);
    const bool ok = run && deliver(execution, run, report, error);
    run_free(run);
    progress_end();
    return ok;
}

bool job_execute(Engine *engine, VertexIndex *index, Job *job, const JobOwner *owner,
                 JobReport *report, Error *error)
{
    *report = (JobReport){0};
    Execution execution = {.engine = engine,
                           .index = index,
                           .job = job,
                           .owner = owner,
                           .started = system_seconds(),
                           .load_seconds = engine->load_seconds};
    const uint32_t threads = parallel_threads();
    if (job->threads)
        parallel_set_threads((uint32_t)MIN(job->threads, threads));
    const bool ok = execute(&execution, report, error);
    parallel_set_threads(threads);
    return ranks_agree(ok, error);
}

void job_report_describe(const JobReport *report, json_t **object)
{
    document_set(object, "supersteps", json_integer((json_int_t)report->supersteps));
    document_set(object, "compute_seconds", json_real(report->compute_seconds));
    document_set(object, "write_seconds", json_real(report->write_seconds));
    document_set(object, "columns", json_incref(report->columns));
    if (json_object_size(report->summary))
        document_set(object, "summary", json_incref(report->summary));
    if (report->statistics)
        document_set(object, "stats", json_incref(report->statistics));
    if (report->trace)
        document_set(object, "trace", json_incref(report->trace));
}

void job_report_free(JobReport *report)
{
    json_decref(report->columns);
    json_decref(report->summary);
    json_decref(report->statistics);
    json_decref(report->trace);
}
