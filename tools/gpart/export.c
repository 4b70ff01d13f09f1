#include "formats/bundle/export.h"
#include "common/parallel.h"
#include "common/suggest.h"
#include "tools/gpart/commands.h"
#include "tools/gpart/threads_option.h"

typedef struct {
    const char *name;
    bool (*print)(Bundle *bundle, Output *output, Error *error); /* NULL for a folder. */
} Listing;

static const Listing listings[] = {
    {"edges", export_edges}, {"vertices", export_vertices},
    {"metis", export_metis}, {"parts", NULL},
    {"dgl", NULL},
};

static const char about[] =
    "Prints a bundle's graph with its original ids, in tab-separated columns without a header.\n\n"
    "  edges     source, target, part, and weight if there is one; each edge once\n"
    "  vertices  id, the part of its master, and its number of replicas; by ascending id\n"
    "  metis     a METIS graph file: undirected, without weights or self-loops, and with the\n"
    "            vertices in that same order\n\n"
    "These two write the folder that -o names, which must be new or empty:\n\n"
    "  parts     part-00000.tsv and so on: each part's edges, as source, target and any weight\n"
    "  dgl       each vertex's part, as the dispatch step of DGL and GraphStorm reads it";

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

static bool export_file(Bundle *bundle, const Listing *listing, const char *path, Error *error)
{
    Output output;
    return output_open(&output, path, error) &&
           output_close(&output, listing->print(bundle, &output, error), error);
}

/* `dgl` is NULL for the parts' edges. */
static bool export_folder(Bundle *bundle, const DglOptions *dgl, const char *path, Error *error)
{
    OutputFolder folder;
    const bool ok =
        output_folder_open(&folder, path, error) &&
        (dgl ? export_dgl(bundle, dgl, &folder, error) : export_parts(bundle, &folder, error));
    return output_folder_close(&folder, ok, error);
}

bool command_export(int argc, char **argv, Error *error)
{
    const char *path = NULL;
    uint32_t threads = 0;
    DglOptions dgl = {0};
    const Option options[] = {
        {"output", 'o', OPTION_TEXT, &path, "FILE", .help = "where to write [standard output]"},
        {"node-type", 0, OPTION_TEXT, &dgl.node_type, "NAME",
         .help = "dgl: the node type in the graph's metadata.json [_N]"},
        {"nodes", 0, OPTION_INTEGER, &dgl.nodes, "N",
         .help =
             "dgl: how many nodes the graph has, with those that have no edge [the largest id + 1]",
         .min = 1},
        {"renumber", 0, OPTION_FLAG, &dgl.renumber,
         .help = "dgl: number the nodes from 0 by ascending id, as string ids always are, and list "
                 "the ids in ids.tsv"},
        THREADS_OPTION(&threads),
        {0},
    };
    const Syntax syntax = {
        .usage = "gpart export edges|vertices|metis|parts|dgl BUNDLE [-o FILE|FOLDER]",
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
    const bool for_dgl = strcmp(listing->name, "dgl") == 0;
    if (!for_dgl && (dgl.node_type || dgl.nodes || dgl.renumber))
        return FAIL_USAGE(error, "--node-type, --nodes and --renumber are for export dgl");
    if (!listing->print && (!path || strcmp(path, "-") == 0))
        return FAIL_USAGE(error, "export %s writes a folder; name it with -o FOLDER",
                          listing->name);
    parallel_set_threads(threads);
    Bundle bundle;
    const bool ok = bundle_open(&bundle, operands.values[1], error) &&
                    (listing->print ? export_file(&bundle, listing, path, error)
                                    : export_folder(&bundle, for_dgl ? &dgl : NULL, path, error));
    bundle_free(&bundle);
    return ok;
}
