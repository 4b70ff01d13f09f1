/*
 * KONECT, and the Network Repository's copies of it: an edge list under "% sym|asym|bip KIND" and,
 * often, "% EDGES LEFT RIGHT". Both sides of a bipartite graph count from 1, so the right side is
 * moved up past the left. Where the size of the left is not given, a first pass finds it.
 */
#include "formats/input/rows.h"
#include "formats/input/scan.h"
#include "formats/input/table/table.h"

#include <inttypes.h>

/* The words after the % of the next line; empty if that is no comment. */
static Span take_comment(Span *rest)
{
    Span line = {0};
    while (span_take_line(rest, &line) && !line.length)
        continue;
    return line.length && line.at[0] == '%' ? span_after(line, 1) : span_of("");
}

static bool claims(const InputFile *file, bool named)
{
    (void)named;
    Span rest = file->head, words = take_comment(&rest);
    return span_among(span_take_word(&words), "sym asym bip");
}

static bool note_largest_source(void *context, const EdgeBatch *batches, size_t count, Error *error)
{
    (void)error;
    uint64_t *largest = context;
    for (const EdgeBatch *batch = batches; batch < batches + count; batch++) {
        for (size_t i = 0; i < batch->count; i++)
            *largest = MAX(*largest, batch->ends[2 * i]);
    }
    return true;
}

static bool measure_left_side(const InputFile *file, uint64_t *left, Error *error)
{
    if (file->is_pipe)
        return FAIL_IN_HEAD(
            file, file->head.at, error,
            "the bipartite graph does not give the size of its sides, so it must be "
            "read twice; name a file, not a pipe");
    char *path = memory_copy_text(file->path);
    if (!path)
        return FAIL_MEMORY(error);
    InputOptions options = *file->options;
    options.paths = &path;
    options.path_count = 1;
    options.vertices = NULL;
    bool named;
    const bool ok = scan_prepass(
        options, &(InputSink){.context = left, .edges = note_largest_source}, &named, error);
    memory_free(path);
    return ok;
}

static bool set_sides_apart(InputFile *file, bool sized, uint64_t left, uint64_t right,
                            Error *error)
{
    RowLayout *layout = &file->layout;
    layout->numbered = true;
    layout->sources = sized ? left : INT64_MAX;
    layout->targets = sized ? right : INT64_MAX;
    if (!sized && !file->prepass && !file->options->bipartite &&
        !measure_left_side(file, &left, error))
        return false;
    reader_set_sides(file, left, right);
    return true;
}

static bool prepare(InputFile *file, Error *error)
{
    reader_describe(file, "KONECT");
    Span rest = file->head, words = take_comment(&rest);
    const Span shape = span_take_word(&words), kind = span_take_word(&words);
    const bool bipartite = span_is(shape, "bip");
    file->direction = span_is(shape, "asym") ? DIRECTION_DIRECTED : DIRECTION_UNDIRECTED;

    /* An unweighted graph with timestamps has a third column only to fill the place. */
    const InputOptions *given = file->options;
    InputOptions options = *given;
    options.no_header = true;
    options.source_column =
        options.source_column || options.target_column ? options.source_column : "1";
    options.no_weights |= span_is(kind, "unweighted") && !options.weight_column;
    file->options = &options;
    const bool ok = table_prepare_edges(file, error);
    file->options = given;
    if (!ok)
        return false;
    file->warning[0] = '\0'; /* The format says what its columns are. */

    file->layout.removals = span_is(kind, "dynamic");

    const Span sizes = take_comment(&rest);
    uint64_t counts[3] = {0};
    const bool sized = reader_counts(sizes, counts, 3) == 3;
    const uint64_t left = counts[1], right = counts[2];
    const uint64_t vertices =
        bipartite ? MIN(left, INT64_MAX) + MIN(right, INT64_MAX) : MAX(left, right);
    if (sized && !reader_declare(file, sizes.at,
                                 (Declared){.vertices = vertices, .records = counts[0]}, error))
        return false;
    if (bipartite)
        return set_sides_apart(file, sized, left, right, error);
    if (given->bipartite)
        reader_set_sides(file, vertices, vertices);
    file->layout.numbered = sized;
    file->layout.sources = file->layout.targets = vertices;
    return true;
}

const Reader konect_reader = {
    .name = "konect",
    .extensions = "",
    .head = HEAD_OF_LINES,
    .claims = claims,
    .prepare = prepare,
    .parse = rows_parse_edges,
};
