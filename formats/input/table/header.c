/*
 * A row is a header if it has the usual names, or if it is text above numbers; and never if its
 * words return as ids further down. Rows above the header are a title.
 */
#include "formats/input/table/header.h"

enum {
    TESTED_COLUMNS = 16,
    FEW_ROWS = 3, /* An id that is text above fewer ids that are numbers proves little. */
};

/* Whether one of the row's fields in columns `a` and `b` is in another row, which is no copy. */
static bool recurs(const TableSample *sample, size_t index, uint32_t a, uint32_t b)
{
    const Span first = sample_field(sample, &sample->rows[index], a);
    const Span second = sample_field(sample, &sample->rows[index], b);
    for (size_t i = 0; i < sample->count; i++) {
        const Span u = sample_field(sample, &sample->rows[i], a);
        const Span v = sample_field(sample, &sample->rows[i], b);
        if (span_equal(u, first) && span_equal(v, second))
            continue;
        if (span_equal(u, first) || span_equal(u, second) || span_equal(v, first) ||
            span_equal(v, second))
            return true;
    }
    return false;
}

static bool is_numeric_below(const TableSample *sample, size_t index, uint32_t column)
{
    size_t filled;
    const size_t numbers = sample_numbers(sample, index + 1, column, &filled);
    return numbers && numbers >= filled - filled / 10;
}

static bool has_no_number(const TableSample *sample, const SampleRow *row)
{
    Fields fields = {.rest = row->text, .dialect = sample->dialect};
    for (TableField field; fields_next(&fields, &field);) {
        if (sample_is_number(field.text))
            return false;
    }
    return true;
}

/* Whether every row above `index` is too unlike it to be an edge. */
static bool is_under_title(const TableSample *sample, size_t index)
{
    for (size_t i = 0; i < index; i++) {
        if (sample->rows[i].filled == sample->rows[index].filled)
            return false;
    }
    return true;
}

static bool has_given_name(const TableSample *sample, const SampleRow *row,
                           const InputOptions *options)
{
    const char *const given[] = {options->source_column, options->target_column,
                                 options->weight_column};
    for (size_t i = 0; i < COUNT_OF(given); i++) {
        uint64_t number;
        if (given[i] && !value_count(span_of(given[i]), &number) &&
            header_column(sample, row, given[i]) != NO_COLUMN)
            return true;
    }
    return false;
}

static bool has_usual_names(const TableSample *sample, size_t index)
{
    const NameMatch source = header_match(sample, &sample->rows[index], ROLE_SOURCE);
    const NameMatch target = header_match(sample, &sample->rows[index], ROLE_TARGET);
    if (source.column == NO_COLUMN || target.column == NO_COLUMN)
        return false;
    if (is_numeric_below(sample, index, source.column) &&
        is_numeric_below(sample, index, target.column))
        return true;
    const bool weak = source.weak || target.weak;
    if (weak && (index || sample->dialect.delimiter == ' '))
        return false;
    const Span name = sample_field(sample, &sample->rows[index], source.column);
    const bool blanks = sample->dialect.delimiter == ' ';
    const bool plain = blanks && span_among(name, "source from");
    return (!blanks || is_under_title(sample, index)) &&
           !((weak || plain) && recurs(sample, index, source.column, target.column));
}

/* pandas leaves its index unnamed, and numbers any columns that have no names. */
static bool has_unnamed_index(const TableSample *sample, const SampleRow *row)
{
    return row->filled >= 3 && !sample_field(sample, row, 0).length &&
           (has_no_number(sample, row) || (span_is(sample_field(sample, row, 1), "0") &&
                                           span_is(sample_field(sample, row, 2), "1")));
}

static bool is_text_above_numbers(const TableSample *sample, size_t index)
{
    const SampleRow *row = &sample->rows[index];
    size_t rows;
    const uint32_t width = sample_width(sample, index + 1, &rows);
    if (row->filled < 2 || (row->fields != width && row->fields + 1 != width) ||
        !has_no_number(sample, row) || !is_under_title(sample, index) ||
        recurs(sample, index, 0, 1))
        return false;
    const bool source = is_numeric_below(sample, index, 0);
    const bool target = is_numeric_below(sample, index, 1);
    if (source && target)
        return index + 1 < sample->count && (sample->rows[index + 1].numbers || row->fields > 2);
    const bool named = header_match(sample, row, ROLE_WEIGHT).column < 2;
    bool numeric = (source || target) && (rows >= FEW_ROWS || named);
    for (uint32_t column = 2; !numeric && column < MIN(width, TESTED_COLUMNS); column++)
        numeric = is_numeric_below(sample, index, column);
    return numeric && row->fields == width && (!index || sample->dialect.delimiter != ' ');
}

static TableHeader header_at(const TableSample *sample, size_t index)
{
    return (TableHeader){.present = true, .row = sample->rows[index], .first = index + 1};
}

static TableHeader header_in_comment(TableSample *sample)
{
    TableHeader header = {.first = sample->title_rows, .in_comment = true};
    if (!sample->comment.length ||
        (header.first && (header.first == sample->count || !sample->rows[header.first].numbers ||
                          !is_under_title(sample, header.first))))
        return (TableHeader){0};
    sample_measure(sample, sample->comment, &header.row);
    size_t rows;
    const NameMatch source = header_match(sample, &header.row, ROLE_SOURCE);
    const NameMatch target = header_match(sample, &header.row, ROLE_TARGET);
    /* A sentence may have "from" and "to" in it, but not side by side. */
    const bool adjacent = source.column + 1 == target.column || target.column + 1 == source.column;
    header.present = header.row.fields == sample_width(sample, header.first, &rows) &&
                     source.column != NO_COLUMN && target.column != NO_COLUMN && !source.weak &&
                     !target.weak && adjacent &&
                     (sample->dialect.delimiter != ' ' || MIN(source.column, target.column) == 0);
    return header.present ? header : (TableHeader){0};
}

/* As "GeneA GeneB" does above other words; "n1 n2" above "n3 n4" is an edge. */
static bool has_paired_names(const TableSample *sample)
{
    const Span name = sample_field(sample, &sample->rows[0], 0);
    const Span below = sample_field(sample, &sample->rows[1], 0);
    return name.length > 1 && strchr("01Aa", span_end(name)[-1]) &&
           header_names_are_paired(name, sample_field(sample, &sample->rows[0], 1)) &&
           (below.length < name.length || memcmp(below.at, name.at, name.length - 1) != 0);
}

TableHeader header_of_edges(TableSample *sample, const InputOptions *options)
{
    if (options->no_header || !sample->count)
        return (TableHeader){0};
    size_t candidates = 1;
    while (candidates < MIN(sample->count, TITLE_ROWS) &&
           !(sample->rows[candidates - 1].numbers && sample->rows[candidates - 1].filled > 1))
        candidates++;
    for (size_t i = 0; i < candidates; i++) {
        const SampleRow *row = &sample->rows[i];
        if (has_given_name(sample, row, options) || has_usual_names(sample, i) ||
            (has_unnamed_index(sample, row) && is_under_title(sample, i))) {
            TableHeader header = header_at(sample, i);
            header.doubtful = !options->header && !is_under_title(sample, i);
            return header;
        }
    }
    for (size_t i = 0; i < candidates; i++) {
        if (is_text_above_numbers(sample, i)) {
            TableHeader header = header_at(sample, i);
            header.doubtful = !options->header && sample->dialect.delimiter == ' ';
            return header;
        }
    }
    TableHeader header = header_in_comment(sample);
    if (options->header && !header.present)
        return header_at(sample, 0);
    const bool likely = sample->dialect.delimiter != ' ' ||
                        header_match(sample, &sample->rows[0], ROLE_SOURCE).column != NO_COLUMN ||
                        (sample->count > 1 && has_paired_names(sample));
    header.doubtful = !header.present && likely && sample->count > 1 &&
                      has_no_number(sample, &sample->rows[0]) && !recurs(sample, 0, 0, 1);
    return header;
}

TableHeader header_of_vertices(const TableSample *sample)
{
    for (size_t i = 0; i < MIN(sample->count, TITLE_ROWS); i++) {
        const SampleRow *row = &sample->rows[i];
        const NameMatch id = header_match(sample, row, ROLE_ID);
        const NameMatch label = header_match(sample, row, ROLE_LABEL);
        const bool numeric = is_numeric_below(sample, i, id.column == NO_COLUMN ? 0 : id.column);
        const bool has_id =
            id.column != NO_COLUMN && (!id.weak || (!i && !id.column) || label.column != NO_COLUMN);
        const bool has_label = label.column != NO_COLUMN && label.column && !label.weak;
        const bool unnamed_index = row->filled > 1 && !sample_field(sample, row, 0).length;
        const bool above_numbers =
            numeric && sample_is_number(sample_field(sample, &sample->rows[i + 1], 0));
        if (sample_is_number(sample_field(sample, row, 0)))
            break;
        if ((has_id || has_label || unnamed_index || above_numbers) &&
            (numeric || is_under_title(sample, i)) &&
            (has_no_number(sample, row) || unnamed_index) &&
            (!i || has_id || is_under_title(sample, i))) {
            TableHeader header = header_at(sample, i);
            header.doubtful =
                !has_id && !has_label && !unnamed_index && sample->count - header.first < FEW_ROWS;
            return header;
        }
    }
    return (TableHeader){0};
}
