#include "common/output.h"
#include "engine/job/document.h"
#include "engine/library/run_options.h"
#include "tools/gengine/commands.h"
#include "tools/gengine/setup.h"

enum { HELP_COLUMN = 26 };

static void pad_to_help(Buffer *text, size_t line_start)
{
    const int used = (int)(text->size - line_start);
    buffer_printf(text, "%*s", MAX(HELP_COLUMN - used, 2), "");
}

static void print_algorithm(Buffer *text, const json_t *algorithm)
{
    size_t line_start = text->size;
    buffer_printf(text, "%s", document_string(algorithm, "name"));
    pad_to_help(text, line_start);
    buffer_printf(text, "%s\n", document_string(algorithm, "help"));
    const json_t *options = json_object_get(algorithm, "options");
    for (size_t i = 0; i < json_array_size(options); i++) {
        const json_t *option = json_array_get(options, i);
        const char *value_name = algorithm_option_value_name(option);
        line_start = text->size;
        buffer_printf(text, "  --%s %s", document_string(option, "name"),
                      value_name ? value_name : "");
        pad_to_help(text, line_start);
        buffer_printf(text, "  ");
        algorithm_option_explain(option, text);
        buffer_printf(text, "\n");
    }
}

static bool list(Setup *setup, bool json, Error *error)
{
    json_t *algorithms = setup_algorithms(setup, error);
    if (!algorithms)
        return false;
    Buffer text = {0};
    for (size_t i = 0; !json && i < json_array_size(algorithms); i++)
        print_algorithm(&text, json_array_get(algorithms, i));
    const bool ok = (json ? json_finish(json_incref(algorithms), &text, error)
                          : !text.failed || FAIL_MEMORY(error)) &&
                    output_save(NULL, text.data, text.size, error);
    json_decref(algorithms);
    buffer_free(&text);
    return ok;
}

bool command_list(int argc, char **argv, Error *error)
{
    Setup setup = {0};
    bool json = false;
    const Option options[] = {
        setup_plugin_option(&setup),
        {"socket", 0, OPTION_TEXT, &setup.socket, "PATH", .help = "list this daemon's algorithms"},
        {"json", 0, OPTION_FLAG, &json, .help = "print JSON"},
        {0},
    };
    const Syntax syntax = {
        .usage = "gengine list [options]",
        .about = "Shows the algorithms and their options.",
        .example = "gengine list",
        .tables = {options},
    };
    Operands operands;
    const bool ok =
        options_parse(&syntax, argc, argv, &operands, error) && list(&setup, json, error);
    setup_free(&setup);
    return ok;
}
