/* gpart partition: a client of gpart.h, which parses its options from the library's tables. */
#include "common/client.h"
#include "common/context.h"
#include "common/launch.h"
#include "common/output.h"
#include "partition/include/gpart.h"
#include "partition/library/graph_options.h"
#include "tools/gpart/commands.h"

#include <stdio.h>

typedef struct {
    Operands inputs;
    const char *bundle;
    bool json;
    Rank ranks;
    Buffer options; /* Of const char *, for the library. */
} PartitionLine;

static void describe_methods(char *text, size_t room)
{
    for (const Method *const *method = method_list(); *method; method++) {
        const size_t used = strlen(text);
        snprintf(text + used, room - used, "\n  %-7s %s", (*method)->name, (*method)->summary);
    }
}

static bool parse(PartitionLine *line, int argc, char **argv, Error *error)
{
    static const char *const whole_process[] = {"whole-process", "true"};
    buffer_append(&line->options, whole_process, sizeof whole_process);
    PartitionRequest request;
    partition_request_start(&request);
    const Option options[] = {
        {"output", 'o', OPTION_TEXT, &line->bundle, "BUNDLE",
         .help = "the directory to create [required]", .program_only = true},
        {"json", 0, OPTION_FLAG, &line->json,
         .help = "also print the summary as JSON, on standard output", .program_only = true},
        {"ranks", 'n', OPTION_COUNT, &line->ranks, "N",
         .help = "start N ranks through mpirun; for the methods that hash [1]", .min = 1,
         .max = MAX_PARTS, .program_only = true},
        {0},
    };
    char about[2048] =
        "Splits a graph into parts and writes them as a bundle, for gengine to run "
        "on.\nAn INPUT is a file, a folder of files, a bundle, or - for standard input.\n\n"
        "Methods:";
    describe_methods(about, sizeof about);
    const Syntax syntax = {
        .usage = "gpart partition INPUT... -o BUNDLE [-p PARTS] [-m METHOD] [options]",
        .about = about,
        .example = "gpart partition edges.txt.gz --undirected -p 32 -o graph.bundle",
        .tables = {options, request.table, request.graph.method_table, request.graph.input_table},
        .min_operands = 1,
        .max_operands = UINT32_MAX,
        .given = &line->options,
    };
    return options_parse(&syntax, argc, argv, &line->inputs, error) &&
           (line->bundle || FAIL_USAGE(error, "name the bundle to write, with -o BUNDLE"));
}

static bool partition(GpartContext *gpart, const PartitionLine *line, Error *error)
{
    gpart_set_log(gpart, client_log, context_current());
    gpart_set_progress(gpart, client_progress, context_current());
    GpartStatus status =
        ranks_launched() ? gpart_set_communicator(gpart, ranks_communicator()) : GPART_OK;
    for (uint32_t i = 0; status == GPART_OK && i < line->inputs.count; i++)
        status = gpart_add_file(gpart, line->inputs.values[i]);
    if (!ranks_agree(client_check(status, gpart_error(gpart), error), error))
        return false;
    status = gpart_partition(gpart, BUFFER_ITEMS(&line->options, const char *), line->bundle);
    if (!client_check(status, gpart_error(gpart), error))
        return false;
    const char *summary = gpart_summary(gpart);
    return !line->json || ranks_self() != 0 || output_save(NULL, summary, strlen(summary), error);
}

bool command_partition(int argc, char **argv, Error *error)
{
    PartitionLine line = {0};
    bool ok = parse(&line, argc, argv, error) && launch_ranks(line.ranks, error);
    GpartContext *gpart = ok ? gpart_create() : NULL;
    ok = ok && ranks_agree(gpart || FAIL_MEMORY(error), error) && partition(gpart, &line, error);
    gpart_destroy(gpart);
    buffer_free(&line.options);
    return ok;
}
