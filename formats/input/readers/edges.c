/*
 * Edge lists and tables: whatever no other reader claims. SNAP states direction and counts in its
 * opening comments, and Graphalytics in a .properties file beside the edges.
 */
#include "formats/input/files.h"
#include "formats/input/rows.h"
#include "formats/input/table/table.h"

static bool claims(const InputFile *file, bool named)
{
    (void)file, (void)named;
    return true;
}

/* Only a comment that opens with the words counts: "Directed graph (... undirected edges)". */
static void read_comment(InputFile *file, Span line)
{
    Span rest = span_after(line, 1);
    const Span first = span_take_word(&rest), second = span_take_word(&rest);
    if (!file->direction &&
        (!second.length || span_starts(second, "graph") || span_starts(second, "network"))) {
        if (span_is(first, "undirected"))
            file->direction = DIRECTION_UNDIRECTED;
        else if (span_is(first, "directed"))
            file->direction = DIRECTION_DIRECTED;
    }
    uint64_t vertices, edges;
    if (span_is(first, "nodes:") && value_count(second, &vertices) &&
        span_is(span_take_word(&rest), "edges:") && value_count(span_take_word(&rest), &edges))
        file->declared = (Declared){
            .stated_vertices = vertices, .records = edges, .line = reader_line(file, line.at)};
}

/* Looks for "graph.NAME.directed = false". */
static bool read_properties(InputFile *file, const char *path, Error *error)
{
    char text[PROPERTIES_ROOM];
    Span lines;
    if (!files_read_properties(path, text, &lines, error))
        return false;
    for (Span key, value; files_take_property(&lines, &key, &value);) {
        if (span_ends(key, ".directed"))
            file->direction = span_is(value, "true") ? DIRECTION_DIRECTED : DIRECTION_UNDIRECTED;
    }
    return true;
}

static bool prepare(InputFile *file, Error *error)
{
    reader_describe(file, "edge list");
    Span rest = file->head, line;
    for (size_t rows = 0; rows < TITLE_ROWS && span_take_line(&rest, &line);) {
        if (is_comment(line))
            read_comment(file, line);
        else
            rows += line.length > 0;
    }
    char path[PATH_MAX];
    if (path_has_extension(file->path, "e") && files_sibling(file->path, "properties", path) &&
        !read_properties(file, path, error))
        return false;
    return table_prepare_edges(file, error);
}

const Reader edges_reader = {
    .name = "edges",
    .extensions = "",
    .head = HEAD_OF_LINES,
    .claims = claims,
    .prepare = prepare,
    .parse = rows_parse_edges,
};
