/*
 * Edge lists and tables: whatever no other reader claims. SNAP states direction and counts in its
 * opening comments, and Graphalytics in a .properties file beside the edges.
 */
#include "common/file.h"
#include "formats/input/files.h"
#include "formats/input/rows.h"
#include "formats/input/table/table.h"

#include <fcntl.h>
#include <unistd.h>

enum { PROPERTIES_BYTES = 16 << 10 };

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
    char text[PROPERTIES_BYTES + 1];
    const int fd = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    const ssize_t got = fd < 0 ? -1 : file_read_at(fd, text, PROPERTIES_BYTES, 0);
    const bool ok = got >= 0 || FAIL_SYSTEM(error, "%s: cannot read", path);
    if (fd >= 0)
        close(fd);
    if (!ok)
        return false;
    text[got] = '\n';
    for (Span rest = {text, (size_t)got + 1}, line; span_take_content(&rest, &line);) {
        const char *equals = memchr(line.at, '=', line.length);
        const Span key = span_trim(span_between(line.at, equals ? equals : line.at));
        const size_t ending = strlen(".directed");
        if (!equals || key.length <= ending ||
            !span_is(span_after(key, key.length - ending), ".directed"))
            continue;
        const bool directed = span_is(span_trim(span_between(equals + 1, span_end(line))), "true");
        file->direction = directed ? DIRECTION_DIRECTED : DIRECTION_UNDIRECTED;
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
    if (reader_path_is(file->path, "e") && files_sibling(file->path, "properties", path) &&
        !read_properties(file, path, error))
        return false;
    return table_prepare_edges(file, error);
}

const Reader edges_reader = {
    .name = "edges",
    .extensions = "",
    .claims = claims,
    .prepare = prepare,
    .parse = rows_parse_edges,
};
