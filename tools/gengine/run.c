/*
 * `gengine run`, here or on a daemon. Whatever can be wrong with the command is found before the
 * graph is loaded, and no file appears until every rank has finished.
 */
#include "common/log.h"
#include "common/output.h"
#include "common/ranks.h"
#include "engine/job/document.h"
#include "engine/job/execute.h"
#include "tools/gengine/commands.h"
#include "tools/gengine/run_line.h"

#include <inttypes.h>
#include <stdio.h>

typedef struct {
    Output files[FILE_COUNT];
    bool open[FILE_COUNT];
    char *rank_path;
} Outputs;

static bool open_outputs(Outputs *outputs, const RunLine *line, Error *error)
{
    const char *rows_path = line->paths[FILE_ROWS];
    if (line->per_rank) {
        const int width = snprintf(NULL, 0, "%" PRIu32, ranks_count());
        rows_path = outputs->rank_path = memory_format("%s.%0*" PRIu32 "-of-%" PRIu32, rows_path,
                                                       width, ranks_self(), ranks_count());
        if (!rows_path)
            return FAIL_MEMORY(error);
    }
    for (size_t i = 0; i < FILE_COUNT; i++) {
        const bool rows = i == FILE_ROWS;
        if (ranks_self() == 0 ? !rows && !line->paths[i] : !rows || !line->per_rank)
            continue;
        outputs->open[i] =
            output_open(&outputs->files[i], rows ? rows_path : line->paths[i], error);
        if (!outputs->open[i])
            return false;
    }
    return true;
}

static bool write_rows(void *context, const char *text, size_t bytes, Error *error)
{
    return output_write(&((Outputs *)context)->files[FILE_ROWS], text, bytes, error);
}

static bool write_document(Outputs *outputs, size_t file, json_t *document, Error *error)
{
    if (!outputs->open[file])
        return true;
    Buffer text = {0};
    bool ok;
    if (file == FILE_STATISTICS) {
        ok = json_finish(json_incref(document), &text, error);
    } else {
        document_print(&text, document);
        ok = !text.failed || FAIL_MEMORY(error);
    }
    ok = ok && output_write(&outputs->files[file], text.data, text.size, error);
    buffer_free(&text);
    return ok;
}

static bool close_outputs(Outputs *outputs, const JobReport *report, bool ok, Error *error)
{
    ok = ok && write_document(outputs, FILE_STATISTICS, report->statistics, error) &&
         write_document(outputs, FILE_TRACE, report->trace, error);
    ok = ranks_agree(ok, error);
    for (size_t i = 0; i < FILE_COUNT; i++) {
        if (outputs->open[i])
            ok = output_close(&outputs->files[i], ok, error);
    }
    memory_free(outputs->rank_path);
    return ok;
}

/* Only the first rank reads the tables, so other hosts need not have their files. */
static bool share_job(RunLine *line, Job *job, Error *error)
{
    Buffer text = {0};
    if (ranks_self() == 0) {
        if (!run_line_read_tables(line, error))
            return false;
        document_print(&text, line->job);
    }
    bool ok = ranks_broadcast(&text, 0, error);
    json_t *description = NULL;
    if (ranks_self() == 0)
        description = json_incref(line->job);
    else
        ok = ok && json_parse(text.data, text.size, 0, &description, NULL, error);
    ok = ok && (description ? job_read(job, description, &line->setup.catalog, error)
                            : FAIL_MEMORY(error));
    json_decref(description);
    buffer_free(&text);
    return ok;
}

static bool run_here(RunLine *line, Outputs *outputs, JobReport *report, Error *error)
{
    /* Checked once before the ranks are started, so that a mistake is reported at once. */
    Job job;
    bool ok = job_read(&job, line->job, &line->setup.catalog, error);
    job_free(&job);

    Engine engine = {0};
    VertexIndex index = {.engine = &engine};
    const JobOwner owner = {
        .sink = {write_rows, outputs, line->per_rank},
        .show_supersteps = true,
        .show_writing = line->paths[FILE_ROWS] != NULL,
    };
    ok = ok && setup_launch(&line->setup, error) && open_outputs(outputs, line, error) &&
         share_job(line, &job, error) && engine_open(&engine, line->bundle, error) &&
         job_execute(&engine, &index, &job, &owner, report, error);
    index_free(&index);
    engine_close(&engine);
    job_free(&job);
    return ok;
}

static bool run_on_daemon(RunLine *line, Outputs *outputs, JobReport *report, Error *error)
{
    if (!open_outputs(outputs, line, error) || !run_line_read_tables(line, error))
        return false;
    const RowSink sink = {.write = write_rows, .context = outputs};
    json_t *reply = remote_call(&line->setup.remote, "run", line->job, &sink, error);
    if (!reply)
        return false;
    *report = (JobReport){
        .supersteps = (uint64_t)json_integer_value(json_object_get(reply, "supersteps")),
        .compute_seconds = json_number_value(json_object_get(reply, "compute_seconds")),
        .write_seconds = json_number_value(json_object_get(reply, "write_seconds")),
        .statistics = json_incref(json_object_get(reply, "stats")),
        .trace = json_incref(json_object_get(reply, "trace")),
    };
    json_decref(reply);
    return true;
}

static bool run(RunLine *line, Error *error)
{
    Outputs outputs = {0};
    JobReport report = {0};
    bool ok = line->bundle ? run_here(line, &outputs, &report, error)
                           : run_on_daemon(line, &outputs, &report, error);
    ok = close_outputs(&outputs, &report, ok, error);
    if (ok)
        log_note("%s: %" PRIu64 " superstep%s; load %.3f s, compute %.3f s, write %.3f s",
                 document_string(line->algorithm, "name"), report.supersteps,
                 report.supersteps == 1 ? "" : "s", report.load_seconds, report.compute_seconds,
                 report.write_seconds);
    job_report_free(&report);
    return ok;
}

bool command_run(int argc, char **argv, Error *error)
{
    RunLine line;
    const bool ok = run_line_parse(&line, argc, argv, error) && run(&line, error);
    run_line_free(&line);
    return ok;
}
