/*
 * Each likely delimiter is tried on the head. The right one gives most rows the same number of
 * fields; where two do, as spaces and commas both do in "1 2 0,5", it also leaves numbers whole.
 */
#include "formats/input/table/sample.h"

bool sample_is_number(Span text)
{
    double value;
    if (text.length && is_digit(text.at[0]) && scan_weight(text.at, '.', &value) == span_end(text))
        return true;
    return value_weight(text, DECIMAL_POINT, &value) || value_weight(text, DECIMAL_COMMA, &value);
}

Span sample_measure(TableSample *sample, Span text, SampleRow *row)
{
    *row = (SampleRow){.text = text, .numbers = true};
    Fields fields = {.rest = text, .dialect = sample->dialect};
    bool gap = false;
    for (TableField field; fields_next(&fields, &field);) {
        row->filled = field.text.length ? fields.count : row->filled;
        if (fields.count <= 2 && (field.text.length || fields.count == 1))
            row->numbers = row->numbers && sample_is_number(field.text);
        gap |= fields.count == 2 && !field.text.length;
    }
    row->fields = fields.count;
    row->numbers &= !gap || row->filled < 2;
    sample->broken_rows |= fields.breaks > 0;
    return fields.rest;
}

static void collect(const InputFile *file, Dialect dialect, TableSample *sample)
{
    sample->dialect = dialect;
    sample->dialect.multiline = dialect.delimiter != ' ';
    const char *given = file->options->comments;
    sample->comments = !given ? "#%" : strcmp(given, "none") == 0 ? "" : given;
    sample->count = 0;
    sample->comment = (Span){0};
    sample->broken_rows = false;
    bool in_data = false;
    Span rest = file->head, line;
    for (Span text = rest; sample->count < SAMPLE_ROWS && span_take_line(&rest, &line);
         text = rest) {
        if (line.length && line.at[0] && strchr(sample->comments, line.at[0])) {
            if (!in_data) {
                sample->comment = span_between(line.at + 1, span_end(text));
                sample->title_rows = sample->count;
            }
            continue;
        }
        SampleRow *row = &sample->rows[sample->count];
        rest = sample_measure(sample, text, row);
        sample->count += row->filled && !span_is(line, "\x1a");
        in_data |= (row->filled > 1 && row->numbers) || sample->count > TITLE_ROWS;
    }
}

uint32_t sample_width(const TableSample *sample, size_t first, size_t *rows)
{
    enum { WIDEST = 255 }; /* Wider rows are counted together. */
    size_t rows_of_width[WIDEST + 1] = {0};
    for (size_t i = first; i < sample->count; i++)
        rows_of_width[MIN(sample->rows[i].fields, WIDEST)]++;
    uint32_t width = 0;
    *rows = 0;
    for (size_t i = first; i < sample->count; i++) {
        if (rows_of_width[MIN(sample->rows[i].fields, WIDEST)] > *rows) {
            width = sample->rows[i].fields;
            *rows = rows_of_width[MIN(width, WIDEST)];
        }
    }
    return width;
}

/* Rows count for being split at all, for starting with numbers, and for having the usual width. */
static size_t measure_fit(const TableSample *sample)
{
    size_t regular;
    size_t fit = sample_width(sample, 0, &regular) >= 2 ? regular : 0;
    for (const SampleRow *row = sample->rows; row < sample->rows + sample->count; row++)
        fit += row->fields < 2 ? 0 : row->numbers ? 4 : 2;
    return fit;
}

static Dialect with_delimiter(Dialect dialect, const char *text)
{
    dialect.delimiter = text[0];
    memcpy(dialect.more, text + 1, strlen(text));
    return dialect;
}

void sample_take(const InputFile *file, Dialect dialect, TableSample *sample)
{
    /* The last two may be parts of the ids in a vertex file of one column, or of a query's paths.
     */
    static const char *const candidates[] = {"\t", ";", ",", " ", "|", "\x01", "\x1f", "::", "->"};
    const size_t count =
        COUNT_OF(candidates) -
        (file->reader == &vertices_reader || span_contains(file->head, "]->") ? 2 : 0);
    const char *chosen = " ";
    for (size_t i = 0, best = 0; !dialect.delimiter && i < count; i++) {
        if (candidates[i][0] != ' ' && !span_contains(file->head, candidates[i]))
            continue;
        collect(file, with_delimiter(dialect, candidates[i]), sample);
        const size_t fit = measure_fit(sample);
        if (fit > best) {
            best = fit;
            chosen = candidates[i];
        }
    }
    collect(file, dialect.delimiter ? dialect : with_delimiter(dialect, chosen), sample);
}

Span sample_field(const TableSample *sample, const SampleRow *row, uint32_t column)
{
    Fields fields = {.rest = row->text, .dialect = sample->dialect};
    for (TableField field; fields_next(&fields, &field);) {
        if (fields.count - 1 == column)
            return field.text;
    }
    return (Span){row->text.at, 0};
}

size_t sample_numbers(const TableSample *sample, size_t first, uint32_t column, size_t *filled)
{
    size_t numbers = 0;
    *filled = 0;
    for (size_t i = first; i < sample->count; i++) {
        const Span text = sample_field(sample, &sample->rows[i], column);
        const bool missing = !text.length || span_among(text, "na n/a null none \\n - ?");
        *filled += !missing;
        numbers += !missing && sample_is_number(text);
    }
    return numbers;
}
