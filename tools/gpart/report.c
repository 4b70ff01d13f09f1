#include "partition/report/report.h"
#include "common/json.h"
#include "common/output.h"
#include "common/parallel.h"
#include "tools/gpart/commands.h"
#include "tools/gpart/threads_option.h"

typedef struct {
    bool json;
    const char *html;
    const char *dot;
    const char *path;
} Forms;

/* Formats everything before writing anything, so that a refusal leaves no file. */
static bool publish(const Report *report, const Forms *forms, Error *error)
{
    Buffer text = {0};
    Buffer page = {0};
    Buffer dot = {0};
    if (forms->html)
        report_format_html(report, &page);
    if (!forms->json)
        report_format_text(report, &text);
    const bool ok = ((!text.failed && !page.failed) || FAIL_MEMORY(error)) &&
                    (!forms->json || json_finish(report_to_json(report, true), &text, error)) &&
                    (!forms->dot || meta_graph_format_dot(&report->meta, &dot, error)) &&
                    (!forms->dot || output_save(forms->dot, dot.data, dot.size, error)) &&
                    (!forms->html || output_save(forms->html, page.data, page.size, error)) &&
                    output_save(forms->path, text.data, text.size, error);
    buffer_free(&text);
    buffer_free(&page);
    buffer_free(&dot);
    return ok;
}

bool command_report(int argc, char **argv, Error *error)
{
    Forms forms = {0};
    uint32_t threads = 0;
    const Option options[] = {
        {"json", 0, OPTION_FLAG, &forms.json, .help = "print every figure as JSON"},
        {"html", 0, OPTION_TEXT, &forms.html, "FILE",
         .help = "also write a self-contained page of charts"},
        {"dot", 0, OPTION_TEXT, &forms.dot, "FILE",
         .help = "also write the meta-graph for Graphviz"},
        {"output", 'o', OPTION_TEXT, &forms.path, "FILE",
         .help = "where to print [standard output]"},
        THREADS_OPTION(&threads),
        {0},
    };
    const Syntax syntax = {
        .usage = "gpart report BUNDLE [--json] [--html FILE] [--dot FILE]",
        .about =
            "Describes a bundle's partition: its replication and balance, its parts, the traffic\n"
            "between them, its meta-graph, and what these predict about runs of gengine.",
        .example = "gpart report social.bundle --html social.html",
        .tables = {options},
        .min_operands = 1,
        .max_operands = 1,
    };
    Operands operands;
    if (!options_parse(&syntax, argc, argv, &operands, error))
        return false;
    parallel_set_threads(threads);
    Report report;
    const bool ok =
        report_build(&report, operands.values[0], error) && publish(&report, &forms, error);
    report_free(&report);
    return ok;
}
