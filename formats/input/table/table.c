/*
 * A table is understood in steps: its delimiter, its header, its columns, how it writes numbers,
 * what shape of row to insist on, and whether the result is plausible. What was chosen is put in
 * words for the summary, and what is doubtful in a warning.
 */
#include "formats/input/table/table.h"

#include <inttypes.h>

/* Whether the first fields are R's row names: quoted under a quoted header, or else 1, 2, 3. */
static bool has_row_names(const Table *table)
{
    const TableSample *sample = &table->sample;
    bool counted = true, quoted = table->header.row.text.at[0] == '"';
    for (size_t i = table->header.first; i < sample->count; i++) {
        uint64_t number;
        quoted &= sample->rows[i].text.at[0] == '"';
        counted &= value_count(sample_field(sample, &sample->rows[i], 0), &number) &&
                   number == i - table->header.first + 1;
    }
    return quoted || counted;
}

/* Lays out everything but the columns. */
static void lay_out_rows(Table *table)
{
    InputFile *file = table->file;
    TableSample *sample = &table->sample;
    const TableHeader *header = &table->header;
    RowLayout *layout = &file->layout;
    size_t rows;
    table->width = sample_width(sample, header->first, &rows);
    *layout = (RowLayout){
        .dialect = sample->dialect,
        .notation = PLAIN_NOTATION,
        .columns = {0, NO_COLUMN, NO_COLUMN, 0},
        .broken_rows = sample->broken_rows,
        .or_blanks = sample->dialect.delimiter == '\t' && header->first < sample->count &&
                     sample->rows[header->first].numbers,
        .has_header = header->present,
        .comments = sample->comments,
    };
    file->empty = header->first == sample->count && file->head_is_all;
    if (!header->present)
        return;
    Span rest = header->row.text, line = {0};
    span_take_line(&rest, &line);
    if (!header->in_comment && line.at && line.length < sizeof layout->header)
        memcpy(layout->header, line.at, line.length);
    file->body = sample_measure(sample, header->row.text, &(SampleRow){0}).at;
    const bool longer =
        header->first < sample->count && sample->rows[header->first].filled > header->row.fields;
    table->shift = longer && table->width == header->row.fields + 1 && has_row_names(table);
    table->width = header->row.fields + table->shift;
}

static void limit_fields(Table *table, bool lenient)
{
    RowLayout *layout = &table->file->layout;
    Columns *columns = &layout->columns;
    const bool edges = table->file->reader != &vertices_reader;
    uint32_t needed = 1 + MAX(columns->source, edges ? columns->target : 0);
    if (columns->weight != NO_COLUMN)
        needed = MAX(needed, columns->weight + 1);
    const uint32_t used = 1U + (columns->target != NO_COLUMN) + (columns->weight != NO_COLUMN);
    const bool blanks = layout->dialect.delimiter == ' ';
    columns->count = MAX(table->width, needed);
    /* Between blanks, a field that is missing moves the later ones up, and free text has many. */
    size_t filled;
    const bool free_text =
        blanks && edges && !table->ends_judged && columns->count > needed &&
        (layout->has_header || table->sample.rows[0].numbers) &&
        !sample_numbers(&table->sample, table->header.first, columns->count - 1, &filled);
    layout->least_fields = blanks && edges && !lenient && !free_text ? columns->count : needed;
    layout->most_fields =
        (lenient && !layout->has_header) || free_text ? UINT32_MAX : columns->count;
    if (layout->n_triples) {
        layout->least_fields = needed;
        layout->most_fields = needed + 2; /* The name of a graph, and the full stop. */
    }
    /* No id, weight or label has a line break in it, so only an unused column can. */
    layout->dialect.multiline &= columns->count > used;
}

/* Among string ids, "#tag,other" may be an edge. */
static void settle_marked_rows(Table *table)
{
    InputFile *file = table->file;
    RowLayout *layout = &file->layout;
    size_t filled;
    if (file->options->comments ||
        (sample_numbers(&table->sample, table->header.first, 0, &filled) == filled &&
         (filled || !layout->has_header)))
        return;
    layout->marked_ids = layout->dialect.delimiter != ' ';
    Span rest = span_between(file->body, span_end(file->head)), line;
    for (Span text = rest; span_take_line(&rest, &line); text = rest) {
        SampleRow row;
        if (!is_comment(line) || line.length < 2 || line.at[1] == ' ')
            continue;
        sample_measure(&table->sample, text, &row);
        if (row.fields < layout->least_fields ||
            (!layout->marked_ids && row.fields != table->width))
            continue;
        file->empty &= !layout->marked_ids;
        reader_warn(
            file,
            "line %" PRIu64 " starts with '%c' and is read as %s; pass --comment %s if it is not",
            reader_line(file, line.at), line.at[0], layout->marked_ids ? "data" : "a comment",
            layout->marked_ids ? "'#%'" : "none");
        return;
    }
}

static void describe_column(const Table *table, const char *what, uint32_t column)
{
    if (column == NO_COLUMN)
        return;
    const Span name = table_column_name(table, column);
    if (name.length)
        reader_describe(table->file, "%s '%.*s'", what, (int)MIN(name.length, 24), name.at);
    else
        reader_describe(table->file, "%s in column %" PRIu32, what, column + 1);
}

static void describe_dialect(const Table *table)
{
    InputFile *file = table->file;
    const RowLayout *layout = &file->layout;
    const char delimiter = layout->dialect.delimiter;
    if (is_blank(delimiter))
        reader_describe(file, "split at %s", delimiter == ' ' ? "blanks" : "tabs");
    else if ((uint8_t)delimiter < ' ')
        reader_describe(file, "split at Ctrl-%c", delimiter + '@');
    else
        reader_describe(file, "split at '%c%s'", delimiter, layout->dialect.more);
    if (layout->bracketed)
        reader_describe(file, "punctuation around rows dropped");
    if (layout->has_header)
        reader_describe(file, "header on line %" PRIu64, reader_line(file, table_first_row(table)));
}

static void describe(const Table *table, const char *first, const char *second)
{
    InputFile *file = table->file;
    const RowLayout *layout = &file->layout;
    describe_column(table, first, layout->columns.source);
    describe_column(table, second, layout->columns.target);
    if (table->weight_key)
        reader_describe(file, "weight '%.24s'", table->weight_key);
    else
        describe_column(table, "weight", layout->columns.weight);
    if (layout->notation.point == ',')
        reader_describe(file, "decimal commas");
    const uint32_t ignored =
        layout->columns.count - 1 - (layout->columns.target != NO_COLUMN) - file->weighted;
    if (ignored)
        reader_describe(file, "%" PRIu32 " other column%s ignored", ignored,
                        ignored > 1 ? "s" : "");
}

/* Gephi gives each edge a Type, which is Directed or Undirected. */
static bool read_direction_column(Table *table, Error *error)
{
    InputFile *file = table->file;
    const TableSample *sample = &table->sample;
    const uint32_t column =
        table->header.present ? header_column(sample, &table->header.row, "type") : NO_COLUMN;
    if (column == NO_COLUMN || file->options->directed || file->options->undirected)
        return true;
    for (size_t i = table->header.first; i < sample->count; i++) {
        const Span type = sample_field(sample, &sample->rows[i], column + table->shift);
        if (!span_among(type, "directed undirected"))
            continue;
        const Direction direction =
            span_is(type, "directed") ? DIRECTION_DIRECTED : DIRECTION_UNDIRECTED;
        if (file->direction && direction != file->direction)
            return FAIL_IN_HEAD(
                file, type.at, error,
                "some edges are directed and some are not; pass --directed or --undirected");
        file->direction = direction;
    }
    return true;
}

static void warn_of_doubts(const Table *table)
{
    InputFile *file = table->file;
    const TableHeader *header = &table->header;
    const InputOptions *options = file->options;
    if (header->doubtful && file->table_kind != TABLE_OF_VERTICES &&
        (!table->ends_judged || header->present || is_letter(table_first_row(table)[0])))
        reader_warn(file, "line %" PRIu64 " is read as %s; pass %s if it is not",
                    reader_line(file, table_first_row(table)),
                    header->present ? "a header" : "an edge",
                    header->present ? "--no-header" : "--header");
    if (table->shift && table_first_row(table)[0] != '"')
        reader_warn(file, "the header is one name short, so column 1 is taken for row names and "
                          "ignored; add a name if it is not");
    if (header->present || !table->sample.count || transposed_is_possible(file) ||
        options->no_weights || options->weight_column || options->source_column ||
        table->ends_judged)
        return;
    const SampleRow *row = &table->sample.rows[0];
    if (file->weighted && row->filled > 3)
        reader_warn(file,
                    "column 3 of %" PRIu32 " unnamed ones is taken as the weight; if it is not, "
                    "pass --weight-column, --no-weights or --format adjacency",
                    row->filled);
    else if (!file->weighted && row->filled > 2 && !row->numbers &&
             !span_starts(sample_field(&table->sample, row, 2), "{") &&
             table->sample.dialect.delimiter == ' ')
        reader_warn(file,
                    "only the first two words of each line are read; pass --no-weights if that "
                    "is right, else quote ids that hold spaces, or pass --format adjacency");
}

static bool prepare_edges(Table *table, Error *error)
{
    InputFile *file = table->file;
    const InputOptions *options = file->options;
    Dialect dialect;
    bool bracketed;
    if (!table_choose_dialect(file, &dialect, &bracketed, error))
        return false;
    sample_take(file, dialect, &table->sample);
    table->header = header_of_edges(&table->sample, options);
    lay_out_rows(table);
    file->layout.bracketed = bracketed;
    file->layout.columns.target = 1;
    if (table->sample.count &&
        (!table_choose_edge_columns(table, error) || !table_choose_notation(table, error)))
        return false;
    file->layout.notation.key = table->weight_key;
    limit_fields(table, options->no_weights || options->weight_column);
    settle_marked_rows(table);
    if (!table_judge(table, error))
        return false;
    warn_of_doubts(table);
    describe_dialect(table);
    describe(table, "source", "target");
    return read_direction_column(table, error);
}

static bool prepare_vertices(Table *table, Error *error)
{
    (void)error;
    InputFile *file = table->file;
    TableSample *sample = &table->sample;
    sample_take(file, (Dialect){0}, sample);
    /* In a table of one column, spaces are part of the ids. */
    if (sample->count && sample->dialect.delimiter == ' ' && !sample->rows[0].numbers &&
        (path_has_extension(file->path, "csv tsv") ||
         (sample->rows[0].fields == 1 && header_match(sample, sample->rows, ROLE_ID).column == 0)))
        sample_take(file,
                    (Dialect){.delimiter = path_has_extension(file->path, "tsv") ? '\t' : ','},
                    sample);
    table->header = header_of_vertices(sample);
    lay_out_rows(table);
    table_choose_vertex_columns(table);
    if (!table->header.present)
        table->width = MAX(table->width, 2);
    limit_fields(table, false);
    settle_marked_rows(table);
    if (table->header.doubtful)
        reader_warn(file,
                    "line %" PRIu64 " is read as a header; name its first column 'id' if it is, or "
                    "put such a header above it if it is a vertex",
                    reader_line(file, table_first_row(table)));
    describe_dialect(table);
    describe(table, "id", table->header.present ? "label" : "any label");
    return true;
}

static bool prepare_example(Table *table, Error *error)
{
    InputFile *file = table->file;
    TableSample *sample = &table->sample;
    *sample = (TableSample){.dialect = {.delimiter = '\t'}, .comments = ""};
    for (Span rest = file->head; rest.length && sample->count < SAMPLE_ROWS;)
        rest = sample_measure(sample, rest, &sample->rows[sample->count++]);
    table->header = (TableHeader){.present = true, .row = sample->rows[0], .first = 1};
    lay_out_rows(table);
    if (!table_choose_edge_columns(table, error))
        return false;
    file->layout.columns.count = MAX(table->width, 2U + file->weighted);
    describe(table, "source", "target");
    return table_judge(table, error);
}

static bool with_table(InputFile *file, bool (*prepare)(Table *, Error *), Error *error)
{
    Table *table = NEW(Table, 1);
    if (!table)
        return FAIL_MEMORY(error);
    table->file = file;
    const bool ok = prepare(table, error);
    memory_free(table);
    return ok;
}

bool table_prepare_edges(InputFile *file, Error *error)
{
    return with_table(file, prepare_edges, error);
}

bool table_prepare_vertices(InputFile *file, Error *error)
{
    return with_table(file, prepare_vertices, error);
}

bool table_choose_by_example(InputFile *file, Span example, Error *error)
{
    file->head = example;
    const bool ok = with_table(file, prepare_example, error);
    file->head = (Span){0};
    file->body = NULL;
    return ok;
}
