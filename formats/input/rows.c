/*
 * Nearly every row of a large graph is plain: integers and short decimals, with nothing to unquote.
 * A tight loop takes those, and hands any other row, untouched, to the general splitter. The loop
 * never reports an error and never accepts a row that the splitter would read otherwise, so it
 * changes only the speed.
 */
#include "formats/input/rows.h"

#include <inttypes.h>

enum { SHORTEST_ROW = sizeof "1 2" };

typedef struct {
    TableField source;
    TableField target;
    TableField weight;
    uint32_t breaks; /* Line breaks inside the row. */
} RowFields;

typedef enum { ROW_RECORD, ROW_SKIPPED, ROW_FAILED } RowKind;

static bool is_skipped(const RowLayout *layout, Span line, Span rest)
{
    if (layout->has_header && span_equal(line, span_of(layout->header)))
        return true;
    if (!line.length || !line.at[0] || !strchr(layout->comments, line.at[0]))
        return false;
    if (!layout->marked_ids || line.length < 2 || line.at[1] == ' ')
        return true;
    Fields fields = {.rest = rest, .dialect = layout->dialect};
    for (TableField field; fields_next(&fields, &field);)
        continue;
    return fields.count < layout->least_fields;
}

static bool check_shape(const InputFile *file, const Fields *fields, uint32_t filled,
                        InputChunk *chunk)
{
    const RowLayout *layout = &file->layout;
    if (fields->unclosed)
        return CHUNK_FAIL(chunk, "a quote is opened and never closed; close it%s",
                          !layout->dialect.multiline ? " on the same line"
                          : file->options->shares > 1
                              ? ", or if the field holds line breaks, read the file on one rank"
                              : "");
    if (fields->count >= layout->least_fields && filled <= layout->most_fields)
        return true;
    const bool missing = fields->count < layout->least_fields;
    const char *remedy = "";
    if (file->reader == &edges_reader && !layout->has_header)
        remedy = missing && fields->count < 2
                     ? ", or pass --format adjacency for lists of neighbours"
                     : ", or pass --no-weights or --format adjacency";
    else if (!missing && !layout->numbered)
        remedy = ", and quote any field that holds the delimiter";
    return CHUNK_FAIL(chunk,
                      "%s: expected %" PRIu32 " fields, found %" PRIu32 "; correct the line%s",
                      missing ? "a field is missing" : "too many fields",
                      missing ? layout->least_fields : layout->most_fields, fields->count, remedy);
}

/* Takes one row from `rest`. The caller counts its lines, once it has no more to say of it. */
static RowKind split_row(const InputFile *file, Span *rest, InputChunk *chunk, RowFields *record)
{
    const RowLayout *layout = &file->layout;
    *record = (RowFields){0};
    *rest = span_after(*rest, text_mark_length(*rest));
    Fields fields = {.rest = *rest, .dialect = layout->dialect};
    const char first = rest->at[0];
    /* Finding the whole line first costs a second look at it, which most rows are spared. */
    if (first <= ' ' || first == layout->header[0] || strchr(layout->comments, first) ||
        layout->or_blanks) {
        Span line = {0};
        span_take_line(rest, &line);
        if (is_skipped(layout, line, fields.rest) || span_is(line, "\x1a")) {
            chunk->found.skipped++;
            return ROW_SKIPPED;
        }
        if (layout->or_blanks &&
            !span_has(span_between(fields.rest.at, rest->at), layout->dialect.delimiter))
            fields.dialect = (Dialect){.delimiter = ' '};
    }

    uint32_t filled = 0;
    for (TableField field; fields_next(&fields, &field);) {
        const uint32_t column = fields.count - 1;
        filled = field.text.length ? fields.count : filled;
        if (column == layout->columns.source)
            record->source = field;
        else if (column == layout->columns.target)
            record->target = field;
        else if (column == layout->columns.weight)
            record->weight = field;
        else if (!column && layout->tag && !span_is(field.text, (char[]){layout->tag, '\0'})) {
            (void)CHUNK_FAIL(chunk, "expected a line that starts with '%c'; correct it",
                             layout->tag);
            return ROW_FAILED;
        }
    }
    *rest = fields.rest;
    const TableField object = record->target;
    if (layout->n_triples && (object.quoted || span_starts(object.text, "\""))) {
        chunk->found.skipped++;
        return ROW_SKIPPED;
    }
    if (filled && !check_shape(file, &fields, filled, chunk))
        return ROW_FAILED;
    record->breaks = fields.breaks;
    return filled ? ROW_RECORD : ROW_SKIPPED;
}

static bool take_id(const RowLayout *layout, TableField field, bool target, InputChunk *chunk,
                    uint64_t *id)
{
    if (!field.text.length)
        return CHUNK_FAIL(chunk,
                          "an id is missing from column %" PRIu32 "; fill it in, or remove the row",
                          1 + (target ? layout->columns.target : layout->columns.source));
    if (!layout->numbered)
        return chunk_id(chunk, field, id);
    return chunk_numbered_id(chunk, field.text, target ? layout->targets : layout->sources, id);
}

static bool take_edge(const InputFile *file, const RowFields *record, InputChunk *chunk)
{
    const RowLayout *layout = &file->layout;
    uint64_t source = 0, target = 0;
    double weight;
    if (!take_id(layout, record->source, false, chunk, &source) ||
        !take_id(layout, record->target, true, chunk, &target))
        return false;
    if (layout->columns.weight != NO_COLUMN) {
        if (!chunk_weight(chunk, record->weight.text, layout->notation, &weight))
            return false;
        if (layout->removals && weight < 0)
            return CHUNK_FAIL(
                chunk, "this row of a dynamic network removes an edge, and rows can only add "
                       "them; pass --no-weights to keep every edge there ever was, or pipe in "
                       "those that remain: awk '!/^%%/ {n[$1 \" \" $2] += $3} END {for (e in n) "
                       "if (n[e] > 0) print e}' FILE");
        buffer_append(&chunk->weights, &weight, sizeof weight);
    }
    chunk_add_edge(chunk, source, target + layout->target_shift);
    return true;
}

/* What the tight loop needs of a layout, where the compiler can keep it in registers. */
typedef struct {
    char delimiter;
    char other_delimiter;
    char point;
    char tag;
} Punctuation;

/* Passes an unused field that has no quote and could not start a comment. */
ALWAYS_INLINE const char *scan_unused(const char *at, Punctuation marks)
{
    if (*at == '"' || *at == '#' || *at == '%' || *at == '{' ||
        (*at <= ' ' && marks.delimiter == ' '))
        return NULL;
    while (*at != marks.delimiter && *at != marks.other_delimiter && *at != '\n' && *at != '\r')
        at++;
    return is_blank(*at) || *at == marks.delimiter || *at == '\n' ? at : NULL;
}

/* Returns the start of the next row, or NULL if this one is not plain. */
ALWAYS_INLINE const char *scan_row(const char *at, Columns columns, Punctuation marks,
                                   uint64_t ends[2], double *weight)
{
#pragma GCC unroll 4
    for (uint32_t column = 0; column < columns.count; column++) {
        if (column) {
            if ((*at != marks.delimiter) & (*at != marks.other_delimiter))
                return NULL;
            at++;
        }
        while (__builtin_expect(*at == ' ', 0))
            at++;
        if (column == columns.source)
            at = scan_id(at, &ends[0]);
        else if (column == columns.target)
            at = scan_id(at, &ends[1]);
        else if (column == columns.weight)
            at = scan_weight(at, marks.point, weight);
        else if (column == 0 && marks.tag)
            at = *at == marks.tag ? at + 1 : NULL;
        else
            at = scan_unused(at, marks);
        if (!at)
            return NULL;
    }
    while (__builtin_expect(*at != '\n', 0)) {
        if (!is_blank(*at++))
            return NULL;
    }
    return at + 1;
}

/* Takes plain rows from `rest`, up to the first that is not. The chunk has room for them. */
ALWAYS_INLINE void scan_rows(const RowLayout *layout, Columns columns, Span *rest,
                             InputChunk *chunk)
{
    const char delimiter = layout->dialect.delimiter;
    const Punctuation marks = {delimiter, (char)(delimiter == ' ' ? '\t' : delimiter),
                               layout->notation.point, layout->tag};
    const bool numbered = layout->numbered, weighted = columns.weight != NO_COLUMN;
    const uint64_t sources = layout->sources, targets = layout->targets;
    const uint64_t shift = layout->target_shift;
    uint64_t *const ends = BUFFER_ITEMS(&chunk->ends, uint64_t);
    double *const weights = BUFFER_ITEMS(&chunk->weights, double);
    const size_t first = chunk_edges(chunk);
    size_t count = first;
    const char *at = rest->at, *const end = span_end(*rest);
    while (at < end) {
        uint64_t ids[2] = {0};
        double weight = 0;
        const char *next = scan_row(at, columns, marks, ids, &weight);
        if (!next || (numbered && (ids[0] - 1 >= sources || ids[1] - 1 >= targets)))
            break;
        ends[2 * count] = ids[0];
        ends[2 * count + 1] = ids[1] + shift;
        if (weighted)
            weights[count] = weight;
        count++;
        at = next;
    }
    *rest = span_between(at, end);
    chunk->ends.size = 2 * count * sizeof *ends;
    chunk->weights.size = weighted ? count * sizeof *weights : 0;
    chunk->found.lines += count - first;
}

static bool same_columns(Columns a, Columns b)
{
    return memcmp(&a, &b, sizeof a) == 0;
}

static void take_plain_rows(const RowLayout *layout, Span *rest, InputChunk *chunk)
{
    const Columns pair = {0, 1, NO_COLUMN, 2}, triple = {0, 1, 2, 3}, tagged = {1, 2, 3, 4};
    if (same_columns(layout->columns, pair))
        scan_rows(layout, pair, rest, chunk);
    else if (same_columns(layout->columns, triple))
        scan_rows(layout, triple, rest, chunk);
    else if (same_columns(layout->columns, tagged))
        scan_rows(layout, tagged, rest, chunk);
    else
        scan_rows(layout, layout->columns, rest, chunk);
}

void rows_parse_edges(const InputFile *file, InputChunk *chunk)
{
    const RowLayout *layout = &file->layout;
    const size_t most = chunk->text.size / SHORTEST_ROW + 1;
    if (!buffer_reserve(&chunk->ends, 2 * most * sizeof(uint64_t)) ||
        (file->weighted && !buffer_reserve(&chunk->weights, most * sizeof(double))))
        return;
    chunk->named &= !layout->numbered;
    if (layout->bracketed)
        fields_unwrap_rows(chunk->text.data, chunk->text.size);
    const bool plain =
        !chunk->named && !layout->dialect.more[0] && !layout->dialect.tuples && !layout->removals;
    for (Span rest = chunk_text(chunk); rest.length; chunk->found.lines++) {
        if (plain)
            take_plain_rows(layout, &rest, chunk);
        if (!rest.length)
            return;
        RowFields record;
        const RowKind kind = split_row(file, &rest, chunk, &record);
        if (kind == ROW_FAILED || (kind == ROW_RECORD && !take_edge(file, &record, chunk)))
            return;
        chunk->found.lines += record.breaks;
    }
}

static bool check_side(const InputFile *file, Span id, InputChunk *chunk)
{
    return !file->options->bipartite || span_starts(id, side_prefixes[0]) ||
           span_starts(id, side_prefixes[1]) ||
           CHUNK_FAIL(chunk, "under --bipartite, write '%.*s' as source:ID or as target:ID",
                      SHOWN(id));
}

void rows_parse_vertices(const InputFile *file, InputChunk *chunk)
{
    const RowLayout *layout = &file->layout;
    for (Span rest = chunk_text(chunk); rest.length; chunk->found.lines++) {
        RowFields record;
        uint64_t id = 0;
        const RowKind kind = split_row(file, &rest, chunk, &record);
        if (kind == ROW_SKIPPED)
            continue;
        if (kind == ROW_FAILED || !take_id(layout, record.source, false, chunk, &id) ||
            !check_side(file, record.source.text, chunk) ||
            (layout->columns.target != NO_COLUMN && !chunk_label(chunk, record.target)))
            return;
        buffer_append(&chunk->vertices, &id, sizeof id);
        chunk->found.lines += record.breaks;
    }
}

void rows_lay_out_numbered(InputFile *file, char tag, uint32_t values, uint64_t sources,
                           uint64_t targets)
{
    const uint32_t first = tag != '\0', count = first + 2 + values;
    file->weighted = values && !file->options->no_weights;
    file->layout = (RowLayout){
        .dialect = {.delimiter = ' '},
        .notation = PLAIN_NOTATION,
        .columns = {first, first + 1, file->weighted ? first + 2 : NO_COLUMN, count},
        .least_fields = file->options->no_weights ? first + 2 : count,
        .most_fields = file->options->no_weights ? UINT32_MAX : count,
        .comments = "%#",
        .tag = tag,
        .numbered = true,
        .sources = sources,
        .targets = targets,
    };
}
