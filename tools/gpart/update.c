/* gpart update: a client of gpart.h, which parses its options from the library's tables. */
#include "common/client.h"
#include "common/context.h"
#include "common/output.h"
#include "partition/include/gpart.h"
#include "partition/library/graph_options.h"
#include "tools/gpart/commands.h"

typedef struct {
    GpartContext *added;
    GpartContext *removed;
    Operands bundle;
    const char *output;
    bool json;
    uint32_t from_standard_input;
    Buffer options; /* Of const char *, for the library. */
} UpdateLine;

static bool add_input(const Option *option, const char *path, Error *error)
{
    UpdateLine *line = option->target;
    GpartContext *gpart = strcmp(option->name, "add") == 0 ? line->added : line->removed;
    if (strcmp(path, "-") == 0 && line->from_standard_input++)
        return FAIL_USAGE(error, "standard input can be read only once");
    const GpartStatus status = gpart_add_file(gpart, path);
    return client_check(status, gpart_error(gpart), error);
}

static bool parse(UpdateLine *line, int argc, char **argv, Error *error)
{
    static const char *const whole_process[] = {"whole-process", "true"};
    buffer_append(&line->options, whole_process, sizeof whole_process);
    UpdateRequest request;
    update_request_start(&request);
    const Option options[] = {
        {"add", 0, OPTION_CALL, line, "INPUT", .call = add_input,
         .help = "edges to add; may be repeated", .program_only = true},
        {"remove", 0, OPTION_CALL, line, "INPUT", .call = add_input,
         .help = "edges to remove, before any are added; may be repeated", .program_only = true},
        {"output", 'o', OPTION_TEXT, &line->output, "NEW_BUNDLE",
         .help = "the directory to create [replace BUNDLE]", .program_only = true},
        {"json", 0, OPTION_FLAG, &line->json,
         .help = "also print the summary as JSON, on standard output", .program_only = true},
        {0},
    };
    const Syntax syntax = {
        .usage =
            "gpart update BUNDLE [--add INPUT]... [--remove INPUT]... [-o NEW_BUNDLE] [options]",
        .about =
            "Changes a bundle's graph. Old edges keep their parts, but for a few near the changes\n"
            "and those that balance requires. The bundle is replaced whole or not at all.",
        .example = "gpart update graph.bundle --add new.txt --remove gone.txt",
        .tables = {options, request.table, request.graph.input_table},
        .min_operands = 1,
        .max_operands = 1,
        .given = &line->options,
    };
    return options_parse(&syntax, argc, argv, &line->bundle, error);
}

static bool update(const UpdateLine *line, Error *error)
{
    GpartContext *gpart = line->added;
    gpart_set_log(gpart, client_log, context_current());
    gpart_set_progress(gpart, client_progress, context_current());
    const GpartStatus status =
        gpart_update(gpart, line->removed, BUFFER_ITEMS(&line->options, const char *),
                     line->bundle.values[0], line->output);
    if (!client_check(status, gpart_error(gpart), error))
        return false;
    const char *summary = gpart_summary(gpart);
    return !line->json || output_save(NULL, summary, strlen(summary), error);
}

bool command_update(int argc, char **argv, Error *error)
{
    UpdateLine line = {.added = gpart_create(), .removed = gpart_create()};
    const bool ok = ((line.added && line.removed) || FAIL_MEMORY(error)) &&
                    parse(&line, argc, argv, error) && update(&line, error);
    gpart_destroy(line.added);
    gpart_destroy(line.removed);
    buffer_free(&line.options);
    return ok;
}
