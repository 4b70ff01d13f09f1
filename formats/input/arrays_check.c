#include "formats/input/arrays.h"

static bool check_options(const InputOptions *options, Error *error)
{
    const struct {
        const char *name;
        bool given;
    } for_files[] = {
        {"format", options->format},
        {"encoding", options->encoding},
        {"source-column", options->source_column},
        {"target-column", options->target_column},
        {"weight-column", options->weight_column},
        {"delimiter", options->delimiter},
        {"decimal", options->decimal},
        {"comment", options->comments},
        {"header", options->header},
        {"skip-rows", options->skip_rows},
    };
    for (size_t i = 0; i < COUNT_OF(for_files); i++) {
        if (for_files[i].given)
            return FAIL_USAGE(error, "--%s is for files, and the edges are arrays",
                              for_files[i].name);
    }
    if (options->vertices)
        return FAIL_USAGE(error, "when the edges are arrays, vertices and labels must be too");
    return !options->path_count || FAIL_USAGE(error, "the input is either files or arrays");
}

static bool check_count(const InputArray *array, size_t wanted, const char *each, Error *error)
{
    return !array->name || array->count == wanted ||
           FAIL_USAGE(error, "%s has %zu items, but needs %zu: %s", array->name, array->count,
                      wanted, each);
}

size_t arrays_vertex_count(const InputArrays *arrays)
{
    if (arrays->vertices.name)
        return arrays->vertices.count;
    if (arrays->offsets.name)
        return MAX(arrays->offsets.count, 1) - 1;
    return arrays->labels.name ? arrays->labels.count : arrays->vertex_weights[0].count;
}

bool arrays_check(const InputOptions *options, Error *error)
{
    const InputArrays *arrays = options->arrays;
    if (!check_options(options, error))
        return false;
    if (!arrays->sources.name + !arrays->targets.name + !arrays->offsets.name != 1)
        return FAIL_USAGE(error,
                          "edges take exactly two of the arrays sources, targets and offsets");
    const size_t edges = arrays->sources.name ? arrays->sources.count : arrays->targets.count;
    const size_t vertices = arrays_vertex_count(arrays);
    bool ok = check_count(&arrays->targets, edges, "one for each edge", error) &&
              check_count(&arrays->weights, edges, "one for each edge", error) &&
              check_count(&arrays->offsets, vertices + 1, "one more than the vertices", error) &&
              check_count(&arrays->labels, vertices, "one for each vertex", error);
    for (uint32_t i = 0; ok && i < arrays->vertex_weight_count; i++)
        ok = check_count(&arrays->vertex_weights[i], vertices, "one for each vertex", error);
    const bool per_vertex =
        arrays->vertices.name || arrays->labels.name || arrays->vertex_weight_count;
    return ok &&
           (!(options->bipartite && per_vertex) ||
            FAIL_USAGE(error, "under --bipartite an id names two vertices, so there can be no "
                              "arrays of vertices, labels or vertex weights"));
}
