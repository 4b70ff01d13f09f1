#include "formats/bundle/export.h"
#include "common/parallel.h"
#include "common/suggest.h"
#include "tools/gpart/commands.h"
#include "tools/gpart/threads_option.h"

typedef struct {
    const char *name;
    bool (*print)(Bundle *bundle, Output *output, Error *error);
} Listing;

static const Listing listings[] = {
    {"edges", export_edges},
    {"vertices", export_vertices},
    {"metis", export_metis},
};

static const char about[] =
    "Prints a bundle's graph with its original ids, in tab-separated columns without a header.\n\n"
    "  edges     source, target, part, and weight if there is one; each edge once\n"
    "  vertices  id, the part of its master, and its number of replicas; by ascending id\n"
    "  metis     a METIS graph file: undirected, without weights or self-loops, and with the\n"
    "            vertices in that same order";

static const Listing *find_listing(const char *name, Error *error)
{
    Suggestion suggestion = {.typed = name};
    for (size_t i = 0; i < COUNT_OF(listings); i++) {
        if (strcmp(listings[i].name, name) == 0)
            return &listings[i];
        suggest_offer(&suggestion, listings[i].name);
    }
    suggest_error(&suggestion, "kind of export", error);
    return NULL;
}

bool command_export(int argc, char **argv, Error *error)
{
    const char *path = NULL;
    uint32_t threads = 0;
    const Option options[] = {
        {"output", 'o', OPTION_TEXT, &path, "FILE", .help = "where to write [standard output]"},
        THREADS_OPTION(&threads),
        {0},
    };
    const Syntax syntax = {
        .usage = "gpart export edges|vertices|metis BUNDLE [-o FILE]",
        .about = about,
        .example = "gpart export edges social.bundle -o edges.tsv",
        .tables = {options},
        .min_operands = 2,
        .max_operands = 2,
    };
    Operands operands;
    if (!options_parse(&syntax, argc, argv, &operands, error))
        return false;
    const Listing *listing = find_listing(operands.values[0], error);
    if (!listing)
        return false;
    parallel_set_threads(threads);
    Bundle bundle;
    Output output;
    const bool ok = bundle_open(&bundle, operands.values[1], error) &&
                    output_open(&output, path, error) &&
                    output_close(&output, listing->print(&bundle, &output, error), error);
    bundle_free(&bundle);
    return ok;
}
