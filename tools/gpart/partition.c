/* gpart partition: the pipeline, with a bundle for its sink. */
#include "common/launch.h"
#include "common/log.h"
#include "common/system.h"
#include "formats/bundle/writer.h"
#include "tools/gpart/commands.h"
#include "tools/gpart/graph_options.h"
#include "tools/gpart/summary.h"

#include <libgen.h>
#include <stdio.h>

typedef struct {
    GraphOptions graph;
    const char *bundle;
    const char *method_name;
    bool force;
    bool json;
    Rank ranks;
} Request;

static void describe_methods(char *text, size_t room)
{
    for (const Method *const *method = method_list(); *method; method++) {
        const size_t used = strlen(text);
        snprintf(text + used, room - used, "\n  %-7s %s", (*method)->name, (*method)->summary);
    }
}

static bool parse(Request *request, int argc, char **argv, Error *error)
{
    graph_options_start(&request->graph);
    const Option options[] = {
        {"output", 'o', OPTION_TEXT, &request->bundle, "BUNDLE",
         .help = "the directory to create [required]"},
        {"force", 'f', OPTION_FLAG, &request->force,
         .help = "replace an existing bundle, but never any other directory"},
        {"json", 0, OPTION_FLAG, &request->json,
         .help = "also print the summary as JSON, on standard output"},
        {"ranks", 'n', OPTION_COUNT, &request->ranks, "N",
         .help = "start N ranks through mpirun; for the methods that hash [1]", .min = 1,
         .max = MAX_PARTS},
        {"method", 'm', OPTION_TEXT, &request->method_name, "NAME",
         .help = "one of those above [the first that fits in memory; cdbh on several ranks]"},
        {"assignment", 0, OPTION_TEXT, &request->graph.settings.assignment, "FILE",
         .help =
             "take another tool's partition in place of -m: a part per line, as gpmetis writes, "
             "or lines of 'id part' or 'source target part'"},
        {0},
    };
    char about[2048] = "Splits a graph into parts and writes them as a bundle, for gengine to run "
                       "on.\nAn INPUT is a file, a folder of files, or - for standard input.\n\n"
                       "Methods:";
    describe_methods(about, sizeof about);
    const Syntax syntax = {
        .usage = "gpart partition INPUT... -o BUNDLE [-p PARTS] [-m METHOD] [options]",
        .about = about,
        .example = "gpart partition edges.txt.gz --undirected -p 32 -o graph.bundle",
        .tables = {options, request->graph.method_table, request->graph.input_table},
        .min_operands = 1,
        .max_operands = UINT32_MAX,
    };
    Operands operands;
    if (!options_parse(&syntax, argc, argv, &operands, error))
        return false;
    graph_options_finish(&request->graph, &operands);
    return request->bundle || FAIL_USAGE(error, "name the bundle to write, with -o BUNDLE");
}

/* Leaves `method` NULL if the choice is ours. */
static bool find_method(const Request *request, const Method **method, Error *error)
{
    const Settings *settings = &request->graph.settings;
    *method = settings->assignment ? &method_assignment : NULL;
    if (request->method_name && settings->assignment)
        return FAIL_USAGE(error, "--assignment takes the place of -m; give only one of them");
    if (request->method_name)
        *method = method_find(request->method_name, error);
    return (*method || !request->method_name) && pipeline_check(*method, settings, error);
}

/* A setting that was changed to no effect is more likely a mistake than not. */
static void warn_of_idle_settings(const Method *method, const Settings *given)
{
    const Settings usual = settings_default();
    const struct {
        const char *name;
        bool changed;
        Heeds heeds;
    } settings[] = {
        {"imbalance", given->imbalance != usual.imbalance, HEEDS_IMBALANCE},
        {"alpha", given->alpha != usual.alpha, HEEDS_EBG},
        {"beta", given->beta != usual.beta, HEEDS_EBG},
        {"order", given->order != usual.order, HEEDS_EBG},
        {"threshold", given->threshold != usual.threshold, HEEDS_HYBRID},
        {"direction", given->direction != usual.direction, HEEDS_HYBRID},
        {"balance", given->balance != usual.balance, HEEDS_BALANCE},
        {"use-weights", given->use_weights, HEEDS_BALANCE},
    };
    for (size_t i = 0; i < COUNT_OF(settings); i++) {
        if (settings[i].changed && !(method->heeds & settings[i].heeds))
            log_warning("--%s has no effect on %s", settings[i].name, method->name);
    }
}

static bool write_part(void *writer, Manifest *manifest, const Part *part, Error *error)
{
    return bundle_write_part(writer, manifest, part, error);
}

static bool partition(LoadedGraph *graph, Settings *settings, BundleWriter *writer,
                      Summary *summary, Error *error)
{
    const GraphFacts *facts = pipeline_facts(graph);
    summary->facts = *facts;
    if (!settings->parts && !settings->assignment)
        settings->parts = pipeline_default_parts(facts, settings->machines);
    summary->method = pipeline_choose_method(graph, summary->method, settings, error);
    if (!summary->method)
        return false;
    warn_of_idle_settings(summary->method, settings);
    if (summary->method == &method_group && !facts->labelled && !facts->named)
        log_warning("there are no labels or URL ids to group by, so each vertex is its own group");

    const double started = system_seconds();
    const PartSink sink = {writer, write_part};
    if (!pipeline_run(graph, summary->method, settings, true, &sink, &summary->outcome, error) ||
        !bundle_publish(writer, &summary->outcome.manifest, error))
        return false;
    summary->write_seconds = system_seconds() - started - summary->outcome.assign_seconds;
    summary->spilled_bytes = pipeline_spilled_bytes(graph);
    summary->peak_bytes = system_peak_bytes();
    return ranks_sum(&summary->spilled_bytes, 1, error) &&
           ranks_max(&summary->peak_bytes, 1, error);
}

bool command_partition(int argc, char **argv, Error *error)
{
    Request request = {0};
    Summary summary = {.settings = &request.graph.settings};
    if (!parse(&request, argc, argv, error) || !find_method(&request, &summary.method, error) ||
        !launch_ranks(request.ranks, error))
        return false;
    summary.bundle = request.bundle;

    /* Not /tmp, which is often in memory; the bundle's disk is known to be writable. */
    char *path = memory_copy_text(request.bundle);
    if (!path)
        return FAIL_MEMORY(error);
    request.graph.load.default_tmp_dir = dirname(path);

    const double started = system_seconds();
    BundleWriter *writer = bundle_create(request.bundle, request.force, error);
    LoadedGraph *graph = writer ? pipeline_load(&request.graph.load, error) : NULL;
    summary.read_seconds = system_seconds() - started;
    const bool ok = graph && partition(graph, &request.graph.settings, writer, &summary, error) &&
                    summary_print(&summary, request.json, error);
    pipeline_free(graph);
    bundle_close(writer);
    manifest_free(&summary.outcome.manifest);
    memory_free(path);
    return ok;
}
