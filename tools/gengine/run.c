/*
 * `gengine run`, a client of gengine_run.h. Whatever can be wrong with the command is found before
 * the graph is loaded, and no file appears until every rank has finished.
 */
#include "common/client.h"
#include "common/context.h"
#include "common/launch.h"
#include "common/log.h"
#include "common/memory.h"
#include "common/output.h"
#include "common/ranks.h"
#include "engine/job/document.h"
#include "tools/gengine/commands.h"
#include "tools/gengine/run_line.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>

typedef struct {
    Output files[FILE_COUNT];
    bool open[FILE_COUNT];
    char *rank_path;
    Error write_error;
} Outputs;

static bool open_outputs(Outputs *outputs, const RunLine *line, Error *error)
{
    const char *rows_path = line->paths[FILE_ROWS];
    if (line->run.per_rank) {
        const int width = snprintf(NULL, 0, "%" PRIu32, ranks_count());
        rows_path = outputs->rank_path = memory_format("%s.%0*" PRIu32 "-of-%" PRIu32, rows_path,
                                                       width, ranks_self(), ranks_count());
        if (!rows_path)
            return FAIL_MEMORY(error);
    }
    for (size_t i = 0; i < FILE_COUNT; i++) {
        const bool rows = i == FILE_ROWS;
        if (ranks_self() == 0 ? !rows && !line->paths[i] : !rows || !line->run.per_rank)
            continue;
        outputs->open[i] =
            output_open(&outputs->files[i], rows ? rows_path : line->paths[i], error);
        if (!outputs->open[i])
            return false;
    }
    return true;
}

static const char *write_rows(void *user, const char *text, size_t bytes)
{
    Outputs *outputs = user;
    const bool ok = output_write(&outputs->files[FILE_ROWS], text, bytes, &outputs->write_error);
    return ok ? NULL : outputs->write_error.message;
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

static bool close_outputs(Outputs *outputs, const json_t *report, bool ok, Error *error)
{
    ok = ok && write_document(outputs, FILE_STATISTICS, json_object_get(report, "stats"), error) &&
         write_document(outputs, FILE_TRACE, json_object_get(report, "trace"), error);
    ok = ranks_agree(ok, error);
    for (size_t i = 0; i < FILE_COUNT; i++) {
        if (outputs->open[i])
            ok = output_close(&outputs->files[i], ok, error);
    }
    memory_free(outputs->rank_path);
    return ok;
}

/* A bar between rows on the same terminal would garble them. */
static void show_progress_until_writing(void *context, const char *step, uint64_t done,
                                        uint64_t total)
{
    if (!step || strcmp(step, "writing") != 0)
        client_progress(context, step, done, total);
}

/* Collective. */
static bool open_bundle(const RunLine *line, Error *error)
{
    const Setup *setup = &line->setup;
    gengine_set_progress(setup->library,
                         line->paths[FILE_ROWS] ? client_progress : show_progress_until_writing,
                         context_current());
    char threads[16];
    snprintf(threads, sizeof threads, "%" PRIu32, line->run.threads);
    const char *const options[] = {"one-run", "true", line->run.threads ? "threads" : NULL, threads,
                                   NULL};
    return (!ranks_launched() ||
            setup_check(setup, gengine_set_communicator(setup->library, ranks_communicator()),
                        error)) &&
           setup_check(setup, gengine_open(setup->library, options, line->bundle), error);
}

static double report_number(const json_t *report, const char *name)
{
    return json_number_value(json_object_get(report, name));
}

/* The algorithm's figures for the whole graph, on one line. */
static void show_summary(const char *algorithm, json_t *summary)
{
    Buffer text = {0};
    for (void *at = json_object_iter(summary); at; at = json_object_iter_next(summary, at)) {
        const json_t *value = json_object_iter_value(at);
        buffer_printf(&text, "%s%s ", text.size ? ", " : "", json_object_iter_key(at));
        buffer_printf(&text, json_is_integer(value) ? "%.0f" : "%.6g",
                      json_is_number(value) ? json_number_value(value) : NAN);
    }
    if (text.size && !text.failed)
        log_note("%s: %s", algorithm, text.data);
    buffer_free(&text);
}

static bool run(const RunLine *line, Error *error)
{
    const Setup *setup = &line->setup;
    const char *algorithm = document_string(line->algorithm, "name");
    const char *const *options = BUFFER_ITEMS(&line->given, const char *);
    Outputs outputs = {0};
    /* Checked before the ranks are started, so that a mistake is reported at once. */
    bool ok = setup_check(setup, gengine_check(setup->library, options, algorithm), error) &&
              launch_ranks(setup->ranks, error) && open_outputs(&outputs, line, error);
    ok = ranks_agree(ok, error) && (!line->bundle || open_bundle(line, error)) &&
         setup_check(setup, gengine_write(setup->library, options, algorithm, write_rows, &outputs),
                     error);
    gengine_close(setup->library);
    json_t *report = ok ? setup_report(setup, error) : NULL;
    ok = close_outputs(&outputs, report, report != NULL, error);
    const double supersteps = report_number(report, "supersteps");
    if (ok)
        show_summary(algorithm, json_object_get(report, "summary"));
    if (ok)
        log_note("%s: %.0f superstep%s; load %.3f s, compute %.3f s, write %.3f s", algorithm,
                 supersteps, supersteps == 1 ? "" : "s", report_number(report, "load_seconds"),
                 report_number(report, "compute_seconds"), report_number(report, "write_seconds"));
    json_decref(report);
    return ok;
}

bool command_run(int argc, char **argv, Error *error)
{
    RunLine line;
    const bool ok = run_line_parse(&line, argc, argv, error) && run(&line, error);
    run_line_free(&line);
    return ok;
}
