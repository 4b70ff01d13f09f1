/*
 * Each column is chosen by the first of these that applies: a flag, a usual name in the header, its
 * position. Whatever was chosen is put in words for the summary, and what is doubtful in a warning.
 */
#include "formats/input/table/table.h"

#include "formats/input/table/header.h"

#include <inttypes.h>
#include <stdio.h>

typedef struct {
    InputFile *file;
    Sample sample;
    Header header;
    uint32_t width; /* Fields in a row of data. */
    uint32_t shift; /* 1 if rows start with a name for which the header has no field, as R's do. */
} Table;

static const char *first_row(const Table *table)
{
    return table->header.present ? table->header.row.text.at : table->sample.rows[0].text.at;
}

static Span column_name(const Table *table, uint32_t column)
{
    if (!table->header.present || column < table->shift)
        return span_of("");
    return sample_field(&table->sample, &table->header.row, column - table->shift);
}

/* Whether the first fields are R's row names: quoted under a quoted header, or else 1, 2, 3. */
static bool has_row_names(const Table *table)
{
    const Sample *sample = &table->sample;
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
    Sample *sample = &table->sample;
    const Header *header = &table->header;
    Layout *layout = &file->layout;
    size_t rows;
    table->width = sample_width(sample, header->first, &rows);
    *layout = (Layout){
        .dialect = sample->dialect,
        .notation = {'.', '\0'},
        .columns = {0, NO_COLUMN, NO_COLUMN, 0},
        .broken_rows = sample->broken_rows,
        .has_header = header->present,
        .comments = sample->comments,
    };
    file->empty = header->first == sample->count && file->head_is_all;
    if (!header->present)
        return;
    Span rest = header->row.text, line = {0};
    span_take_line(&rest, &line);
    if (!header->in_comment && line.length < sizeof layout->header)
        memcpy(layout->header, line.at, line.length);
    file->body = sample_measure(sample, header->row.text, &(SampleRow){0}).at;
    const bool longer =
        header->first < sample->count && sample->rows[header->first].filled > header->row.fields;
    table->shift = longer && table->width == header->row.fields + 1 && has_row_names(table);
    table->width = header->row.fields + table->shift;
}

static bool find_given(const Table *table, const char *given, uint32_t *column, Error *error)
{
    uint64_t number;
    const bool numeric = value_count(span_of(given), &number);
    if (numeric && number >= 1 && number <= table->width) {
        *column = (uint32_t)number - 1;
        return true;
    }
    *column = table->header.present ? header_column(&table->sample, &table->header.row, given)
                                    : NO_COLUMN;
    if (*column != NO_COLUMN) {
        *column += table->shift;
        return true;
    }
    Span rest = span_between(first_row(table), span_end(table->file->head)), line = {0};
    span_take_line(&rest, &line);
    return FAIL_IN_HEAD(
        table->file, first_row(table), error,
        "there is no column '%s' in '%.*s'; give one of its names, or a number from 1 to %" PRIu32,
        given, (int)MIN(line.length, 200), line.at, table->width);
}

/* Leaves NO_COLUMN if neither the flag nor a name in the header picks one. */
static bool find_column(const Table *table, const char *given, Role role, const char *flag,
                        uint32_t *column, Error *error)
{
    if (given)
        return find_given(table, given, column, error);
    *column = NO_COLUMN;
    if (!table->header.present)
        return true;
    const Match match = header_match(&table->sample, &table->header.row, role);
    if (match.rival != NO_COLUMN && flag)
        return FAIL_IN_HEAD(table->file, first_row(table), error,
                            "columns %" PRIu32 " and %" PRIu32
                            " have names that mean the same; choose with %s",
                            match.column + table->shift + 1, match.rival + table->shift + 1, flag);
    if (match.column != NO_COLUMN)
        *column = match.column + table->shift;
    return true;
}

static uint32_t first_data_column(const Table *table)
{
    uint32_t column = 0;
    while (table->header.present && column + 2 < table->width &&
           header_name_has(column_name(table, column), ROLE_INDEX))
        column++;
    return column;
}

/* Fills in the source or target, or both, by position. */
static bool default_ends(Table *table, Columns *columns, Error *error)
{
    const InputOptions *options = table->file->options;
    const uint32_t first = first_data_column(table);
    const bool given = options->source_column || options->target_column;
    const bool pair_only = table->width - first <= 2U + (columns->weight != NO_COLUMN);
    uint32_t next = first;
    uint32_t *const ends[] = {&columns->source, &columns->target};
    for (size_t i = 0; i < COUNT_OF(ends); i++) {
        while (next == columns->source || next == columns->target || next == columns->weight)
            next++;
        *ends[i] = *ends[i] == NO_COLUMN ? next : *ends[i];
    }
    if (pair_only || !table->header.present)
        return true;
    const bool in_order = columns->source == first && columns->target == first + 1;
    if (!in_order || (!given && span_among(column_name(table, first), "id key edge edge_id row")))
        return FAIL_IN_HEAD(table->file, first_row(table), error,
                            "the header does not say which columns hold the edges' ends; pass "
                            "--source-column and --target-column");
    if (!given)
        reader_warn(table->file,
                    "'%.*s' and '%.*s' are taken as source and target; pass "
                    "--source-column and --target-column if they are not",
                    SHOWN(column_name(table, first)), SHOWN(column_name(table, first + 1)));
    return true;
}

/* The third column is the weight if it holds numbers, and is not named as something else. */
static void default_weight(Table *table, Columns *columns)
{
    const uint32_t first = first_data_column(table), third = first + 2;
    if (third >= table->width || MAX(columns->source, columns->target) != first + 1 ||
        header_name_has(column_name(table, third), ROLE_NOT_WEIGHT))
        return;
    size_t filled;
    const size_t numbers = sample_numbers(&table->sample, table->header.first, third, &filled);
    if (!numbers || 2 * numbers < filled)
        return;
    columns->weight = third;
    if (!table->header.present && table->sample.rows[0].filled > 3)
        reader_warn(table->file,
                    "column 3 of %" PRIu32 " unnamed ones is taken as the weight; if it is not, "
                    "pass --weight-column, --no-weights or --format adjacency",
                    table->width);
}

static bool choose_edge_columns(Table *table, Error *error)
{
    const InputOptions *options = table->file->options;
    Columns *columns = &table->file->layout.columns;
    if (!find_column(table, options->source_column, ROLE_SOURCE, "--source-column",
                     &columns->source, error) ||
        !find_column(table, options->target_column, ROLE_TARGET, "--target-column",
                     &columns->target, error) ||
        (!options->no_weights && !find_column(table, options->weight_column, ROLE_WEIGHT,
                                              "--weight-column", &columns->weight, error)))
        return false;
    /* A flag outranks a name: --source-column target reverses the edges. */
    if (columns->source == columns->target && !options->source_column != !options->target_column)
        *(options->source_column ? &columns->target : &columns->source) = NO_COLUMN;
    if (!options->weight_column &&
        (columns->weight == columns->source || columns->weight == columns->target))
        columns->weight = NO_COLUMN;
    if ((columns->source == NO_COLUMN || columns->target == NO_COLUMN) &&
        !default_ends(table, columns, error))
        return false;
    if (columns->source == columns->target || columns->weight == columns->source ||
        columns->weight == columns->target)
        return FAIL_USAGE(error, "%s: the source, target and weight must be different columns",
                          table->file->name);
    if (columns->weight == NO_COLUMN && !options->no_weights)
        default_weight(table, columns);
    table->file->weighted = columns->weight != NO_COLUMN;
    return true;
}

/* Whether a weight shows `mark` to be the decimal mark; else sets `doubt` if it could be either. */
static bool shows_decimal_mark(const Table *table, char mark, const SampleRow **doubt)
{
    const Sample *sample = &table->sample;
    for (const SampleRow *row = sample->rows + table->header.first;
         row < sample->rows + sample->count; row++) {
        const Span text = sample_field(sample, row, table->file->layout.columns.weight);
        double value;
        if (!span_has(text, mark) || text.at[0] == '{')
            continue;
        if (value_is_grouped(text, mark))
            *doubt = *doubt ? *doubt : row;
        else if (value_weight(text, (Notation){mark, mark == '.' ? ',' : '.'}, &value))
            return true;
    }
    return false;
}

static bool choose_notation(Table *table, Error *error)
{
    const char *given = table->file->options->decimal;
    Layout *layout = &table->file->layout;
    const Notation point = {'.', ','}, comma = {',', '.'};
    if (given && !span_among(span_of(given), "point . comma ,"))
        return FAIL_USAGE(error, "--decimal takes 'point' or 'comma', not '%s'", given);
    if (given)
        layout->notation = span_among(span_of(given), "comma ,") ? comma : point;
    if (given || !table->file->weighted)
        return true;

    const bool semicolons = layout->dialect.delimiter == ';';
    const SampleRow *point_doubt = NULL, *comma_doubt = NULL;
    const bool points = shows_decimal_mark(table, '.', &point_doubt);
    const bool commas = shows_decimal_mark(table, ',', &comma_doubt);
    const SampleRow *doubt = comma_doubt ? comma_doubt : semicolons ? point_doubt : NULL;
    if (doubt && !points && !commas)
        return FAIL_IN_HEAD(
            table->file, doubt->text.at, error,
            "the mark in the weight '%.*s' may set apart decimals or thousands; pass "
            "--decimal point or --decimal comma",
            SHOWN(sample_field(&table->sample, doubt, layout->columns.weight)));
    if (!points && (commas || semicolons))
        layout->notation = (Notation){',', '\0'};
    return true;
}

static void limit_fields(Table *table, bool lenient)
{
    Layout *layout = &table->file->layout;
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
        blanks && edges && columns->count > needed &&
        !sample_numbers(&table->sample, table->header.first, columns->count - 1, &filled);
    layout->least_fields = blanks && edges && !lenient && !free_text ? columns->count : needed;
    layout->most_fields =
        (lenient && !layout->has_header) || free_text ? UINT32_MAX : columns->count;
    /* No id, weight or label has a line break in it, so only an unused column can. */
    layout->dialect.multiline &= columns->count > used;
}

/* Among string ids, "#tag,other" may be an edge. */
static void settle_marked_rows(Table *table)
{
    InputFile *file = table->file;
    Layout *layout = &file->layout;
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
        reader_warn(file,
                    "line %" PRIu64
                    " starts with '%c' and is read as %s; pass --comment %s if it is not",
                    reader_line(file, line.at), line.at[0],
                    layout->marked_ids ? "data" : "a comment", layout->marked_ids ? "'#%'" : "''");
        return;
    }
}

static void describe_column(const Table *table, const char *what, uint32_t column)
{
    if (column == NO_COLUMN)
        return;
    const Span name = column_name(table, column);
    if (name.length)
        reader_describe(table->file, "%s '%.*s'", what, (int)MIN(name.length, 24), name.at);
    else
        reader_describe(table->file, "%s in column %" PRIu32, what, column + 1);
}

static void describe(const Table *table, const char *first, const char *second)
{
    InputFile *file = table->file;
    const Layout *layout = &file->layout;
    const char delimiter = layout->dialect.delimiter;
    if (is_blank(delimiter))
        reader_describe(file, "split at %s", delimiter == ' ' ? "blanks" : "tabs");
    else
        reader_describe(file, "split at '%c'", delimiter);
    if (layout->has_header)
        reader_describe(file, "header on line %" PRIu64, reader_line(file, first_row(table)));
    describe_column(table, first, layout->columns.source);
    describe_column(table, second, layout->columns.target);
    describe_column(table, "weight", layout->columns.weight);
    if (layout->notation.point == ',')
        reader_describe(file, "decimal commas");
    const uint32_t ignored =
        layout->columns.count - 1 - (layout->columns.target != NO_COLUMN) - file->weighted;
    if (ignored)
        reader_describe(file, "%" PRIu32 " other column%s ignored", ignored,
                        ignored > 1 ? "s" : "");
}

static bool given_delimiter(const char *given, char *delimiter, Error *error)
{
    const Span text = span_of(given ? given : "");
    *delimiter = (char)(span_among(text, "tab \\t") ? '\t'
                        : span_is(text, "space")    ? ' '
                                                    : text.at[0]);
    return !given || span_among(text, "tab \\t space") ||
           (text.length == 1 && !strchr("\"\r\n0123456789.-", *given)) ||
           FAIL_USAGE(error,
                      "--delimiter takes one character that is no part of a number, 'tab' or "
                      "'space', not '%s'",
                      given);
}

static bool prepare_edges(Table *table, Error *error)
{
    InputFile *file = table->file;
    const InputOptions *options = file->options;
    char delimiter;
    if (!given_delimiter(options->delimiter, &delimiter, error))
        return false;
    sample_take(file, delimiter, 2, &table->sample);
    table->header = header_of_edges(&table->sample, options);
    lay_out_rows(table);
    file->layout.columns.target = 1;
    if (table->sample.count &&
        (!choose_edge_columns(table, error) || !choose_notation(table, error)))
        return false;
    limit_fields(table, options->no_weights || options->weight_column);
    settle_marked_rows(table);
    if (table->header.doubtful)
        reader_warn(file, "line %" PRIu64 " is read as %s; pass %s if it is not",
                    reader_line(file, first_row(table)),
                    table->header.present ? "a header" : "an edge",
                    table->header.present ? "--no-header" : "--header");
    if (table->shift && first_row(table)[0] != '"')
        reader_warn(file, "the header is one name short, so column 1 is taken for row names and "
                          "ignored; add a name if it is not");
    describe(table, "source", "target");
    return true;
}

static bool prepare_vertices(Table *table, Error *error)
{
    InputFile *file = table->file;
    Sample *sample = &table->sample;
    sample_take(file, '\0', 1, sample);
    /* In a table of one column, spaces are part of the ids. */
    if (sample->count && sample->dialect.delimiter == ' ' && !sample->rows[0].numbers &&
        (reader_path_is(file->path, "csv tsv") ||
         (sample->rows[0].fields == 1 && header_match(sample, sample->rows, ROLE_ID).column == 0)))
        sample_take(file, reader_path_is(file->path, "tsv") ? '\t' : ',', 1, sample);
    table->header = header_of_vertices(sample);
    lay_out_rows(table);
    Columns *columns = &file->layout.columns;
    if (!find_column(table, NULL, ROLE_ID, NULL, &columns->source, error) ||
        !find_column(table, NULL, ROLE_LABEL, NULL, &columns->target, error))
        return false;
    const uint32_t first = first_data_column(table);
    const bool named_after_id = table->width == 2 && columns->source == 1 &&
                                column_name(table, 0).length && columns->target == NO_COLUMN &&
                                span_is(column_name(table, 1), "name");
    if (columns->source == NO_COLUMN || named_after_id)
        columns->source = first + (columns->target == first);
    const bool has_second = !table->header.present || table->width == columns->source + 2;
    if (columns->target == NO_COLUMN && has_second)
        columns->target = columns->source + 1;
    if (!table->header.present && table->width > 2)
        reader_warn(file,
                    "column 2 of %" PRIu32 " is taken as the label; quote labels that hold "
                    "the delimiter, or add a header with 'id' and 'label'",
                    table->width);
    if (!table->header.present)
        table->width = MAX(table->width, 2);
    limit_fields(table, false);
    settle_marked_rows(table);
    describe(table, "id", table->header.present ? "label" : "any label");
    return true;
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
