#include "common/json.h"
#include "common/log.h"
#include "common/output.h"
#include "common/ranks.h"
#include "common/system.h"
#include "partition/library/graph_options.h"
#include "partition/report/comparison.h"
#include "tools/gpart/commands.h"

#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>

#define USUAL_METHODS "bne,ebg,hdrf,dbh,cvc,ne,metis"

typedef struct {
    GraphOptions graph;
    const Method *methods[MOST_TRIALS];
    uint32_t method_count;
    bool named_by_user; /* Else a method that does not fit in memory is left out. */
    bool json;
    const char *html;
    const char *path;
} Request;

static void add_method(Request *request, const Method *method)
{
    for (uint32_t i = 0; i < request->method_count; i++) {
        if (request->methods[i] == method)
            return;
    }
    if (request->method_count < MOST_TRIALS)
        request->methods[request->method_count++] = method;
}

static bool add_methods(Request *request, const char *list, Error *error)
{
    do {
        char name[64];
        const size_t length = strcspn(list, ",");
        snprintf(name, sizeof name, "%.*s", (int)MIN(length, sizeof name - 1), list);
        list += length;
        if (strcmp(name, "all") == 0) {
            for (const Method *const *method = method_list(); *method; method++)
                add_method(request, *method);
            continue;
        }
        const Method *method = method_find(name, error);
        if (!method)
            return false;
        add_method(request, method);
    } while (*list++);
    return true;
}

static bool take_methods(const Option *option, const char *value, Error *error)
{
    return add_methods(option->target, value, error);
}

static bool parse(Request *request, int argc, char **argv, Error *error)
{
    graph_options_start(&request->graph);
    const Option options[] = {
        {"method", 'm', OPTION_CALL, request, "NAME,NAME...", .call = take_methods,
         .help = "which to try, or all [" USUAL_METHODS "]"},
        {"json", 0, OPTION_FLAG, &request->json,
         .help = "print an array with each method's figures"},
        {"html", 0, OPTION_TEXT, &request->html, "FILE",
         .help = "also write a self-contained page of charts"},
        {"output", 'o', OPTION_TEXT, &request->path, "FILE",
         .help = "where to print [standard output]"},
        {0},
    };
    const Syntax syntax = {
        .usage = "gpart compare INPUT... [-p PARTS] [-m METHOD,METHOD...] [--json] [--html FILE]",
        .about =
            "Reads a graph once, partitions it with several methods, and recommends one. Each\n"
            "trial's bundle goes in the temporary directory until it has been measured.",
        .example = "gpart compare edges.txt.gz --undirected -p 32 --html methods.html",
        .tables = {options, request->graph.method_table, request->graph.input_table},
        .min_operands = 1,
        .max_operands = UINT32_MAX,
    };
    Operands operands;
    if (!options_parse(&syntax, argc, argv, &operands, error))
        return false;
    if (ranks_count() > 1)
        return FAIL_USAGE(error, "compare runs in one process; start it without a launcher");
    graph_options_finish(&request->graph, &operands);
    request->named_by_user = request->method_count > 0;
    if (!request->named_by_user && !add_methods(request, USUAL_METHODS, error))
        return false;
    for (uint32_t i = 0; i < request->method_count; i++)
        graph_options_expect(&request->graph, request->methods[i]);
    return pipeline_check(NULL, &request->graph.settings, error);
}

/* Before any is run, so that a refusal does not come after a long wait. */
static bool keep_those_that_fit(Request *request, const LoadedGraph *graph, Error *error)
{
    uint32_t kept = 0;
    for (uint32_t i = 0; i < request->method_count; i++) {
        if (pipeline_choose_method(graph, request->methods[i], &request->graph.settings, error))
            request->methods[kept++] = request->methods[i];
        else if (request->named_by_user)
            return false;
        else
            log_warning("%s", error->message);
    }
    request->method_count = kept;
    return kept > 0;
}

static bool run_trials(Request *request, LoadedGraph *graph, Comparison *comparison, Error *error)
{
    Settings *settings = &request->graph.settings;
    /* In one part, all methods are alike. */
    if (!settings->parts)
        settings->parts = MAX(pipeline_default_parts(pipeline_facts(graph), settings->machines), 2);
    log_note("input: %s", pipeline_facts(graph)->reading);
    if (!keep_those_that_fit(request, graph, error))
        return false;
    for (uint32_t i = 0; i < request->method_count; i++) {
        log_note("trying %s (%u of %u)", request->methods[i]->name, i + 1, request->method_count);
        if (!comparison_try(comparison, graph, request->methods[i], settings,
                            i + 1 == request->method_count, error))
            return false;
    }
    return comparison_conclude(comparison, error);
}

static bool publish(const Request *request, const Comparison *comparison, Error *error)
{
    Buffer text = {0};
    Buffer page = {0};
    if (request->html)
        comparison_format_html(comparison, &page);
    if (!request->json)
        comparison_format_text(comparison, &text);
    const bool ok = ((!text.failed && !page.failed) || FAIL_MEMORY(error)) &&
                    (!request->json || json_finish(json_incref(comparison->json), &text, error)) &&
                    (!request->html || output_save(request->html, page.data, page.size, error)) &&
                    output_save(request->path, text.data, text.size, error);
    buffer_free(&text);
    buffer_free(&page);
    return ok;
}

/* A mistyped folder should not cost the user the whole comparison. */
static bool check_writable(const char *path, Error *error)
{
    struct stat file;
    if (!path || (stat(path, &file) == 0 && S_ISFIFO(file.st_mode)))
        return true;
    Output output;
    return output_open(&output, path, error) && !output_close(&output, false, error);
}

static const char *temporary_directory(const LoadOptions *load)
{
    const char *directory = load->tmp_dir ? load->tmp_dir : getenv("TMPDIR");
    return directory && directory[0] ? directory : "/tmp";
}

bool command_compare(int argc, char **argv, Error *error)
{
    Request request = {0};
    if (!parse(&request, argc, argv, error) || !check_writable(request.html, error) ||
        !check_writable(request.path, error))
        return false;
    const LoadOptions *load = &request.graph.load;
    const double started = system_seconds();
    LoadedGraph *graph = pipeline_load(load, error);
    Comparison comparison = {
        .input = strcmp(load->input.paths[0], "-") == 0 ? "standard input" : load->input.paths[0],
        .tmp_dir = temporary_directory(load),
        .read_seconds = system_seconds() - started,
        .with_charts = request.html != NULL,
    };
    const bool ok = graph && run_trials(&request, graph, &comparison, error) &&
                    publish(&request, &comparison, error);
    comparison_free(&comparison);
    pipeline_free(graph);
    return ok;
}
