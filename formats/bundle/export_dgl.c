/*
 * The assignment that DGL's and GraphStorm's dispatch step reads: partition_meta.json, and for the
 * node type a text file whose line i is the part of node i. Their nodes are numbered from 0 without
 * gaps, and one that has no edge is a node too, so an id that the bundle lacks must get a part.
 */
#include "common/json.h"
#include "common/log.h"
#include "common/number.h"
#include "common/ordered_text.h"
#include "formats/bundle/export.h"
#include "formats/bundle/reader.h"

#include <inttypes.h>
#include <stdio.h>

enum { LINES_PER_BLOCK = 1 << 15, MOST_NODES_PER_VERTEX = 16, ALWAYS_FEW_NODES = 1 << 20 };

typedef struct {
    const Bundle *bundle;
    const MasterIndex *order;
    bool renumber;
} NodeLines;

static const Part *master_at(const NodeLines *lines, uint64_t position, uint64_t *node)
{
    LocalVertex v;
    const Part *part = bundle_find(lines->bundle, lines->order[position], &v);
    *node = lines->renumber ? position : part->keys[v];
    return part;
}

/* How many of the bundle's vertices come before `node`. */
static uint64_t position_of(const NodeLines *lines, uint64_t node)
{
    uint64_t low = 0;
    for (uint64_t high = lines->bundle->manifest.total.masters; low < high;) {
        const uint64_t middle = low + (high - low) / 2;
        uint64_t found;
        master_at(lines, middle, &found);
        if (found < node)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

/* The nodes that the bundle lacks go to the parts in turn. */
static void format_nodes(const void *source, uint64_t first, uint64_t end, Buffer *text)
{
    const NodeLines *lines = source;
    const Manifest *manifest = &lines->bundle->manifest;
    uint64_t position = position_of(lines, first);
    for (uint64_t node = first; node < end; node++) {
        uint64_t next = UINT64_MAX;
        const Part *part =
            position < manifest->total.masters ? master_at(lines, position, &next) : NULL;
        const bool known = part && next == node;
        char line[NUMBER_ROOM + 1];
        char *stop = number_format_integer(line, known ? part->number
                                                       : (node - position) % manifest->part_count);
        *stop++ = '\n';
        buffer_append(text, line, (size_t)(stop - line));
        position += known;
    }
}

static bool write_text(void *output, const char *text, size_t bytes, Error *error)
{
    return output_write(output, text, bytes, error);
}

static bool count_nodes(const Manifest *manifest, const DglOptions *options, bool renumber,
                        uint64_t *nodes, Error *error)
{
    const uint64_t vertices = manifest->total.masters;
    const uint64_t last = renumber ? vertices - 1 : manifest->total.max_key;
    if (options->nodes && vertices && options->nodes <= last)
        return FAIL_USAGE(error, "--nodes %" PRIu64 " is too few: the bundle has node %" PRIu64,
                          options->nodes, last);
    if (!options->nodes && vertices &&
        last >= MAX(MOST_NODES_PER_VERTEX * vertices, ALWAYS_FEW_NODES))
        return FAIL(error,
                    "DGL numbers nodes from 0 without gaps, but these %" PRIu64
                    " vertices have ids up to %" PRIu64
                    "; add --renumber, or --nodes if there really are so many",
                    vertices, last);
    *nodes = options->nodes ? options->nodes : vertices ? last + 1 : 0;
    if (!options->nodes && *nodes > vertices)
        log_warning("%" PRIu64 " of the ids from 0 to %" PRIu64
                    " are not in the bundle, and were spread over the parts as nodes without "
                    "edges; --renumber closes the gaps instead",
                    *nodes - vertices, last);
    return true;
}

/* DGL refuses any algorithm's name but "metis" and "random". */
static bool write_meta(const Manifest *manifest, OutputFolder *folder, Error *error)
{
    const bool random =
        strcmp(manifest->method, "random") == 0 || strcmp(manifest->method, "hash") == 0;
    json_t *meta = json_pack("{ss sI ss}", "algo_name", random ? "random" : "metis", "num_parts",
                             (json_int_t)manifest->part_count, "version", "1.0.0");
    Buffer text = {0};
    Output output;
    const bool ok =
        json_finish(meta, &text, error) &&
        output_folder_add(folder, "partition_meta.json", &output, error) &&
        output_close(&output, output_write(&output, text.data, text.size, error), error);
    buffer_free(&text);
    return ok;
}

bool export_dgl(Bundle *bundle, const DglOptions *options, OutputFolder *folder, Error *error)
{
    const Manifest *manifest = &bundle->manifest;
    const bool renumber = options->renumber || manifest->named;
    const char *type = options->node_type ? options->node_type : "_N";
    char name[256];
    if (!type[0] || strchr(type, '/') || snprintf(name, sizeof name, "%s.txt", type) > 200)
        return FAIL_USAGE(error, "--node-type '%.60s' cannot name a file", type);
    uint64_t nodes;
    if (!count_nodes(manifest, options, renumber, &nodes, error) ||
        !bundle_load(bundle, PART_KEYS | PART_NAMES, NULL, NULL, error))
        return false;
    if (!manifest->edge_cut)
        log_warning("DGL keeps each edge with one of its ends, but %s places edges, so only its "
                    "masters carry over; -m metis cuts fewer edges",
                    manifest->method);
    const NodeLines lines = {bundle, bundle_sort(bundle, error), renumber};
    Output output;
    const OrderedText text = {nodes, LINES_PER_BLOCK, format_nodes, &lines, write_text, &output};
    if (!lines.order || !output_folder_add(folder, name, &output, error) ||
        !output_close(&output, ordered_text_write(&text, error), error) ||
        !write_meta(manifest, folder, error))
        return false;
    if (!renumber)
        return true;
    log_note("nodes are numbered by ascending id; line i of ids.tsv is the id of node i");
    return output_folder_add(folder, "ids.tsv", &output, error) &&
           output_close(&output, export_ids(bundle, lines.order, &output, error), error);
}
