/* gpart export: a client of gpart.h. */
#include "common/client.h"
#include "common/context.h"
#include "partition/include/gpart.h"
#include "partition/library/export_options.h"
#include "tools/gpart/commands.h"

static const char about[] =
    "Prints a bundle's graph with its original ids, in tab-separated columns without a header.\n\n"
    "  edges     source, target, part, and weight if there is one; each edge once\n"
    "  vertices  id, the part of its master, and its number of replicas; by ascending id\n"
    "  metis     a METIS graph file: undirected, without weights or self-loops, and with the\n"
    "            vertices in that same order\n\n"
    "These two write the folder that -o names, which must be new or empty:\n\n"
    "  parts     part-00000.tsv and so on: each part's edges, as source, target and any weight\n"
    "  dgl       each vertex's part, as the dispatch step of DGL and GraphStorm reads it";

static bool export_bundle(const Buffer *options, const Operands *operands, const char *path,
                          Error *error)
{
    GpartContext *gpart = gpart_create();
    if (!gpart)
        return FAIL_MEMORY(error);
    gpart_set_log(gpart, client_log, context_current());
    gpart_set_progress(gpart, client_progress, context_current());
    const GpartStatus status = gpart_export(gpart, BUFFER_ITEMS(options, const char *),
                                            operands->values[0], operands->values[1], path);
    const bool ok = client_check(status, gpart_error(gpart), error);
    gpart_destroy(gpart);
    return ok;
}

bool command_export(int argc, char **argv, Error *error)
{
    const char *path = "-";
    Buffer given = {0};
    ExportRequest request;
    export_request_start(&request);
    const Option options[] = {
        {"output", 'o', OPTION_TEXT, &path, "FILE", .help = "where to write [standard output]",
         .program_only = true},
        {0},
    };
    const Syntax syntax = {
        .usage = "gpart export edges|vertices|metis|parts|dgl BUNDLE [-o FILE|FOLDER]",
        .about = about,
        .example = "gpart export edges social.bundle -o edges.tsv",
        .tables = {options, request.table},
        .min_operands = 2,
        .max_operands = 2,
        .given = &given,
    };
    Operands operands;
    const bool ok = options_parse(&syntax, argc, argv, &operands, error) &&
                    export_bundle(&given, &operands, path, error);
    buffer_free(&given);
    return ok;
}
