#include "partition/id_table.h"

#include "formats/input/fields.h"
#include "formats/input/input.h"
#include "formats/input/text.h"

#include <inttypes.h>

typedef struct {
    const Graph *graph;
    IdTableVisitor visitor;
    uint64_t line;
    uint32_t width; /* These two are set by the first row. */
    char delimiter;
} IdTable;

/* Orders an id against vertex v's: as `text` if the graph's ids are strings, else as `number`. */
static int compare_id(const Graph *graph, Span text, uint64_t number, VertexId v)
{
    if (!graph->names)
        return (number > graph->keys[v]) - (number < graph->keys[v]);
    const Span name = span_of(texts_get(graph->names, (uint32_t)graph->keys[v]));
    const int order = memcmp(text.at, name.at, MIN(text.length, name.length));
    return order ? order : (text.length > name.length) - (text.length < name.length);
}

VertexId id_find(const Graph *graph, Span id)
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

bool id_require(const Graph *graph, Span id, VertexId *v, Error *error)
{
    *v = id_find(graph, id);
    return *v != NO_VERTEX ||
           FAIL(error, "the graph has no vertex '%.*s'; use the ids of the input", SHOWN(id));
}

const char *id_spell(const Graph *graph, VertexId v, char digits[static NUMBER_ROOM + 1])
{
    if (graph->names)
        return texts_get(graph->names, (uint32_t)graph->keys[v]);
    *number_format_integer(digits, graph->keys[v]) = '\0';
    return digits;
}

/* `line` lies in `text`, where escaped quotes are undone in place, or that is NULL.
 * Returns the number of fields. */
static uint32_t split_row(Buffer *text, Span line, char delimiter, IdTableRow *row)
{
    row->width = 0;
    const char *newline = rawmemchr(line.at, '\n');
    Fields fields = {.rest = span_between(line.at, newline + 1),
                     .dialect = {.delimiter = delimiter}};
    uint32_t count = 0;
    for (TableField field; fields_next(&fields, &field); count++) {
        row->width = field.text.length ? count + 1 : row->width;
        if (count < COUNT_OF(row->fields))
            row->fields[count] =
                field.escaped && text
                    ? field_unescape(field, text->data + (field.text.at - text->data))
                    : field.text;
    }
    return count;
}

bool id_table_look_ahead(IdTableRow *row)
{
    Span line;
    return span_take_content(&row->following, &line) && split_row(NULL, line, row->delimiter, row);
}

static char find_delimiter(Span line)
{
    const char *candidate = "\t,; ";
    while (candidate[1] && !span_has(line, *candidate))
        candidate++;
    return *candidate;
}

static bool take_line(IdTable *table, Buffer *text, Span line, Error *error)
{
    if (line.length == 0)
        return true;
    if (table->width == 0)
        table->delimiter = find_delimiter(line);
    IdTableRow row;
    row.following =
        span_between((const char *)rawmemchr(line.at, '\n') + 1, text->data + text->size);
    row.delimiter = table->delimiter;
    const uint32_t fields = split_row(text, line, table->delimiter, &row);
    /* An id may begin as a comment does. */
    if (row.width == 0 || (is_comment(line) && id_find(table->graph, row.fields[0]) == NO_VERTEX))
        return true;
    if (table->width == 0)
        table->width = row.width;
    if (row.width < table->width && fields >= table->width)
        row.width = table->width;
    if (row.width != table->width)
        return FAIL(error,
                    "%" PRIu32 " columns, where the first row has %" PRIu32
                    "; all rows must be alike",
                    row.width, table->width);
    return table->visitor.row(table->visitor.context, &row, error);
}

/* Takes the whole lines of `text`, and leaves the rest in it. */
static bool take_lines(IdTable *table, Buffer *text, Error *error)
{
    Span rest = {text->data, text->size};
    for (Span line; span_take_line(&rest, &line);) {
        if (table->line++ == 0)
            line = span_after(line, text_mark_length(line));
        if (!take_line(table, text, line, error))
            return false;
    }
    memmove(text->data, rest.at, rest.length);
    text->size = rest.length;
    return true;
}

static bool read_rows(IdTable *table, const char *path, Error *error)
{
    Text text;
    Buffer *pending = &text.ahead;
    bool ok = text_open(&text, path, NULL, error) && text_start_decoding(&text, NULL, error);
    while (ok) {
        ok = text_finish(pending, text.ended, error) && take_lines(table, pending, error);
        if (text.ended)
            break;
        ok = ok && text_read(&text, pending, PIECE_BYTES, error);
    }
    text_close(&text);
    return ok;
}

bool id_table_read(const char *path, const Graph *graph, IdTableVisitor visitor, Error *error)
{
    IdTable table = {.graph = graph, .visitor = visitor};
    if (read_rows(&table, path, error) && visitor.end(visitor.context, error))
        return true;
    return table.line ? FAIL_WITHIN(error, "%s:%" PRIu64, path, table.line)
                      : FAIL_WITHIN(error, "%s", path);
}
