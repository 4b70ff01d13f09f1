/*
 * Takes another tool's partition from a file. The first row's width says what the rows are:
 *
 *     part                   row i is the i-th vertex in id order, as gpmetis and KaHIP write
 *     id part                an edge-cut
 *     source target part     a vertex-cut; a fourth column, as `export edges` writes, is ignored
 *
 * Every vertex or edge must get exactly one part. Nothing is guessed for those that the file omits.
 */
#include "common/number.h"
#include "formats/input/fields.h"
#include "formats/input/input.h"
#include "formats/input/text.h"
#include "partition/method.h"

#include <inttypes.h>

enum { WIDEST = 4, ID_ROOM = 64 };

typedef struct {
    Span fields[WIDEST];
    uint32_t width; /* Up to the last field that is not empty; may be more than WIDEST. */
} AssignmentRow;

typedef struct {
    const Graph *graph;
    PartId parts;
    Assignment *assignment;
    EdgeId *edge_starts; /* Per source; only for rows of edges. */
    uint64_t line;
    uint64_t rows;
    uint32_t width; /* These three are set by the first row. */
    char delimiter;
    bool part_first; /* Its header is 'part id'. */
} Import;

static bool names_edges(const Import *import)
{
    return import->width > 2;
}

/* Orders an id against vertex v's: as `text` if the graph's ids are strings, else as `number`. */
static int compare_id(const Graph *graph, Span text, uint64_t number, VertexId v)
{
    if (!graph->names)
        return (number > graph->keys[v]) - (number < graph->keys[v]);
    const Span name = span_of(texts_get(graph->names, (uint32_t)graph->keys[v]));
    const int order = memcmp(text.at, name.at, MIN(text.length, name.length));
    return order ? order : (text.length > name.length) - (text.length < name.length);
}

static VertexId find_vertex(const Graph *graph, Span id)
{
    uint64_t number = 0;
    if (!graph->names && !input_parse_id(id.at, id.length, &number))
        return NO_VERTEX;
    for (VertexId low = 0, high = graph->vertex_count; low < high;) {
        /* Where ids are consecutive, the first guess is right. */
        const uint64_t guess = graph->names ? UINT64_MAX : number - graph->keys[low];
        const bool first = high - low == graph->vertex_count && guess < high;
        const VertexId middle = first ? (VertexId)guess : low + (high - low) / 2;
        const int order = compare_id(graph, id, number, middle);
        if (order == 0)
            return middle;
        if (order < 0)
            high = middle;
        else
            low = middle + 1;
    }
    return NO_VERTEX;
}

static bool need_vertex(const Graph *graph, Span id, VertexId *v, Error *error)
{
    *v = find_vertex(graph, id);
    return *v != NO_VERTEX ||
           FAIL(error, "the graph has no vertex '%.*s'; use the ids of the input", SHOWN(id));
}

static const char *spell_id(const Graph *graph, VertexId v, char digits[ID_ROOM])
{
    if (graph->names)
        return texts_get(graph->names, (uint32_t)graph->keys[v]);
    *number_format_integer(digits, graph->keys[v]) = '\0';
    return digits;
}

/* Where the part of the edge that a row names belongs. */
static PartTag *find_edge(const Import *import, const AssignmentRow *row, Error *error)
{
    const Graph *graph = import->graph;
    Edge edge;
    if (!need_vertex(graph, row->fields[0], &edge.source, error) ||
        !need_vertex(graph, row->fields[1], &edge.target, error))
        return NULL;
    if (!graph->directed && edge.source > edge.target)
        edge = (Edge){edge.target, edge.source};
    EdgeId low = import->edge_starts[edge.source];
    const EdgeId end = import->edge_starts[edge.source + 1];
    for (EdgeId high = end; low < high;) {
        const EdgeId middle = low + (high - low) / 2;
        if (graph->edges[middle].target < edge.target)
            low = middle + 1;
        else
            high = middle;
    }
    if (low < end && graph->edges[low].target == edge.target)
        return &import->assignment->edge_parts[low];
    error_set(error, ERROR_FAILURE, "the graph has no edge from '%.*s' to '%.*s'; %s",
              SHOWN(row->fields[0]), SHOWN(row->fields[1]),
              graph->directed ? "if direction does not matter, add --undirected"
                              : "three columns are read as 'source target part'");
    return NULL;
}

static PartTag *find_slot(const Import *import, const AssignmentRow *row, Error *error)
{
    const Graph *graph = import->graph;
    if (names_edges(import))
        return find_edge(import, row, error);
    VertexId v;
    if (import->width == 2)
        return need_vertex(graph, row->fields[0], &v, error) ? &import->assignment->owners[v]
                                                             : NULL;
    if (import->rows < graph->vertex_count)
        return &import->assignment->owners[import->rows];
    error_set(error, ERROR_FAILURE,
              "more rows than the graph's %" PRIu32
              " vertices; give one for each vertex of 'gpart export metis'",
              graph->vertex_count);
    return NULL;
}

static bool take_row(Import *import, const AssignmentRow *row, Error *error)
{
    if (row->width != import->width) {
        return FAIL(error,
                    "%" PRIu32 " columns, where the first row has %" PRIu32
                    "; all rows must be alike",
                    row->width, import->width);
    }
    const Span text = row->fields[MIN(row->width, 3) - 1];
    uint64_t part;
    if (!input_parse_id(text.at, text.length, &part))
        return FAIL(error, "'%.*s' is not a part; parts are whole numbers from 0", SHOWN(text));
    if (part >= import->parts) {
        return FAIL(
            error, "part %" PRIu64 " is out of range; parts are 0 to %" PRIu32 ", so check --parts",
            part, import->parts - 1);
    }
    PartTag *slot = find_slot(import, row, error);
    if (!slot)
        return false;
    if (*slot != NO_PART && *slot != part) {
        return FAIL(error, "an earlier row put this %s in part %" PRIu16 "; keep one of the two",
                    names_edges(import) ? "edge" : "vertex", *slot);
    }
    *slot = (PartTag)part;
    import->rows++;
    return true;
}

/* `line` lies in `text`, where escaped quotes are undone in place. */
static AssignmentRow split_row(Buffer *text, Span line, char delimiter)
{
    AssignmentRow row = {0};
    const char *newline = rawmemchr(line.at, '\n');
    Fields fields = {.rest = span_between(line.at, newline + 1), .dialect = {delimiter, false}};
    uint32_t count = 0;
    for (TableField field; fields_next(&fields, &field); count++) {
        row.width = field.text.length ? count + 1 : row.width;
        if (count < WIDEST)
            row.fields[count] =
                field.escaped ? field_unescape(field, text->data + (field.text.at - text->data))
                              : field.text;
    }
    return row;
}

static bool is_header(const Graph *graph, const AssignmentRow *row)
{
    uint64_t part;
    if (row->width < 2 || find_vertex(graph, row->fields[0]) != NO_VERTEX)
        return false;
    const Span text = row->fields[MIN(row->width, 3) - 1];
    return !input_parse_id(text.at, text.length, &part);
}

static bool start_rows(Import *import, uint32_t width, Error *error)
{
    const Graph *graph = import->graph;
    if (width > WIDEST)
        return FAIL(error,
                    "%" PRIu32 " columns; rows are 'part', 'id part' or 'source target part'",
                    width);
    import->width = width;
    if (!names_edges(import))
        return true;
    import->edge_starts = NEW(EdgeId, (size_t)graph->vertex_count + 1);
    if (!import->edge_starts)
        return FAIL_MEMORY(error);
    for (EdgeId e = 0; e < graph->edge_count; e++) {
        import->edge_starts[graph->edges[e].source + 1]++;
        import->assignment->edge_parts[e] = NO_PART;
    }
    for (VertexId v = 0; v < graph->vertex_count; v++)
        import->edge_starts[v + 1] += import->edge_starts[v];
    return true;
}

static char find_delimiter(Span line)
{
    const char *candidate = "\t,; ";
    while (candidate[1] && !span_has(line, *candidate))
        candidate++;
    return *candidate;
}

static bool take_line(Import *import, Buffer *text, Span line, Error *error)
{
    if (line.length == 0)
        return true;
    const bool first = import->width == 0;
    if (first)
        import->delimiter = find_delimiter(line);
    AssignmentRow row = split_row(text, line, import->delimiter);
    /* An id may begin as a comment does. */
    if (row.width == 0 ||
        (is_comment(line) && find_vertex(import->graph, row.fields[0]) == NO_VERTEX))
        return true;
    if (first && !start_rows(import, row.width, error))
        return false;
    if (first && is_header(import->graph, &row)) {
        import->part_first = row.width == 2 && span_among(row.fields[0], "part partition block");
        return true;
    }
    if (import->part_first)
        row = (AssignmentRow){{row.fields[1], row.fields[0]}, row.width};
    return take_row(import, &row, error);
}

/* Takes the whole lines of `text`, and leaves the rest in it. */
static bool take_lines(Import *import, Buffer *text, Error *error)
{
    Span rest = {text->data, text->size};
    for (Span line; span_take_line(&rest, &line);) {
        if (import->line++ == 0)
            line = span_after(line, text_mark_length(line));
        if (!take_line(import, text, line, error))
            return false;
    }
    memmove(text->data, rest.at, rest.length);
    text->size = rest.length;
    return true;
}

static bool read_rows(Import *import, const char *path, Error *error)
{
    Text text;
    Buffer *pending = &text.ahead;
    bool ok = text_open(&text, path, error) && text_start_decoding(&text, NULL, error);
    while (ok) {
        ok = text_finish(pending, text.ended, error) && take_lines(import, pending, error);
        if (text.ended)
            break;
        ok = ok && text_read(&text, pending, PIECE_BYTES, error);
    }
    text_close(&text);
    return ok;
}

static bool check_complete(const Import *import, Error *error)
{
    const Graph *graph = import->graph;
    char source[ID_ROOM], target[ID_ROOM];
    for (EdgeId e = 0; names_edges(import) && e < graph->edge_count; e++) {
        if (import->assignment->edge_parts[e] == NO_PART) {
            return FAIL(error,
                        "the file ends with no part for the edge from '%.60s' to '%.60s'; give one "
                        "for each of the graph's %" PRIu64 " edges",
                        spell_id(graph, graph->edges[e].source, source),
                        spell_id(graph, graph->edges[e].target, target), graph->edge_count);
        }
    }
    for (VertexId v = 0; !names_edges(import) && v < graph->vertex_count; v++) {
        if (import->assignment->owners[v] == NO_PART) {
            return FAIL(
                error,
                "the file ends after %" PRIu64
                " rows with no part for vertex '%.60s'; give one for each of the graph's %" PRIu32
                " vertices",
                import->rows, spell_id(graph, v, source), graph->vertex_count);
        }
    }
    return true;
}

static bool assign(const Graph *graph, const Settings *settings, Assignment *assignment,
                   Error *error)
{
    Import import = {.graph = graph, .parts = settings->parts, .assignment = assignment};
    for (VertexId v = 0; v < graph->vertex_count; v++)
        assignment->owners[v] = NO_PART;
    const bool ok =
        read_rows(&import, settings->assignment, error) && check_complete(&import, error);
    memory_free(import.edge_starts);
    if (!ok && import.line == 0)
        return FAIL_WITHIN(error, "%s", settings->assignment);
    if (!ok)
        return FAIL_WITHIN(error, "%s:%" PRIu64, settings->assignment, import.line);
    if (!names_edges(&import))
        assignment_follow_owners(graph, assignment);
    return true;
}

static uint64_t memory(uint64_t vertices, EdgeId edges, PartId parts)
{
    (void)edges, (void)parts;
    return vertices * sizeof(EdgeId) + 16 * (uint64_t)PIECE_BYTES;
}

const Method method_assignment = {
    .name = "assignment",
    .summary = "another tool's partition, from a file",
    .heeds_machines = true, /* The file is taken as it is. */
    .whole = assign,
    .memory = memory,
};
