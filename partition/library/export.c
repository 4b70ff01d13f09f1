/* gpart_export: a bundle in the forms that other systems read. */
#include "common/parallel.h"
#include "common/ranks.h"
#include "common/suggest.h"
#include "partition/library/export_options.h"
#include "partition/library/library.h"

typedef struct {
    const char *name;
    bool (*print)(Bundle *bundle, Output *output, Error *error); /* NULL for a folder. */
} Listing;

static const Listing listings[] = {
    {"edges", export_edges}, {"vertices", export_vertices},
    {"metis", export_metis}, {"parts", NULL},
    {"dgl", NULL},
};

void export_request_start(ExportRequest *request)
{
    *request = (ExportRequest){
        .table = {
            {"node-type", 0, OPTION_TEXT, &request->dgl.node_type, "NAME",
             .help = "dgl: the node type in the graph's metadata.json [_N]"},
            {"nodes", 0, OPTION_INTEGER, &request->dgl.nodes, "N",
             .help = "dgl: how many nodes the graph has, with those that have no edge [the largest "
                     "id + 1]",
             .min = 1},
            {"renumber", 0, OPTION_FLAG, &request->dgl.renumber,
             .help =
                 "dgl: number the nodes from 0 by ascending id, as string ids always are, and list "
                 "the ids in ids.tsv"},
            {"threads", 0, OPTION_COUNT, &request->threads, "N",
             .help = "threads to use [all cores]", .min = 1, .max = MAX_THREADS},
        }};
}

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

static bool export_bundle(const char *const *options, const char *kind, const char *bundle_path,
                          const char *path, Error *error)
{
    ExportRequest request;
    export_request_start(&request);
    if (!options_apply((const Option *const[]){request.table, NULL}, options, error))
        return false;
    if (!kind || !bundle_path || !path)
        return FAIL_USAGE(error, "an export needs a kind, a bundle and an output");
    if (ranks_count() > 1)
        return FAIL_USAGE(error, "an export runs in one process, so it takes no communicator");
    const DglOptions dgl = request.dgl;
    const Listing *listing = find_listing(kind, error);
    if (!listing)
        return false;
    const bool for_dgl = strcmp(listing->name, "dgl") == 0;
    if (!for_dgl && (dgl.node_type || dgl.nodes || dgl.renumber))
        return FAIL_USAGE(error, "--node-type, --nodes and --renumber are for export dgl");
    if (!listing->print && strcmp(path, "-") == 0)
        return FAIL_USAGE(error, "export %s writes a folder; name it with -o FOLDER",
                          listing->name);
    parallel_set_threads(request.threads);
    Bundle bundle;
    const bool ok = bundle_open(&bundle, bundle_path, error) &&
                    (listing->print ? export_file(&bundle, listing, path, error)
                                    : export_folder(&bundle, for_dgl ? &dgl : NULL, path, error));
    bundle_free(&bundle);
    return ok;
}

GpartStatus gpart_export(GpartContext *context, const char *const *options, const char *kind,
                         const char *bundle, const char *output)
{
    Error *error = handle_enter(&context->handle);
    const bool ok = export_bundle(options, kind, bundle, output, error);
    return (GpartStatus)handle_leave(&context->handle, ok);
}
