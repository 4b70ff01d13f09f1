/*
 * "0,5" and "1,25" can only have decimal commas, but "1,250" may be a thousand times as much. One
 * weight that shows what a mark means settles it for the file; if there is none, the user is asked.
 * A point alone is a decimal point, except between semicolons, which go with the other custom.
 */
#include "formats/input/table/table.h"

typedef struct {
    bool decimal;      /* A weight has the mark where only a decimal mark can be, */
    bool after_groups; /* even after the other mark. */
    Span doubtful;     /* The first that it leaves open. */
} MarkEvidence;

static MarkEvidence weigh_mark(const Table *table, Notation notation)
{
    const TableSample *sample = &table->sample;
    MarkEvidence evidence = {0};
    for (size_t i = table->header.first; i < sample->count; i++) {
        const Span text =
            sample_field(sample, &sample->rows[i], table->file->layout.columns.weight);
        double value;
        if (!span_has(text, notation.point) || text.at[0] == '{')
            continue;
        if (value_is_grouped(text, notation.point)) {
            evidence.doubtful = evidence.doubtful.length ? evidence.doubtful : text;
        } else if (value_weight(text, notation, &value)) {
            evidence.decimal = true;
            evidence.after_groups |= span_has(text, notation.group);
        }
    }
    return evidence;
}

bool table_choose_notation(Table *table, Error *error)
{
    const char *given = table->file->options->decimal;
    RowLayout *layout = &table->file->layout;
    if (given && !span_among(span_of(given), "point . comma ,"))
        return FAIL_USAGE(error, "--decimal takes 'point' or 'comma', not '%s'", given);
    if (given)
        layout->notation = span_among(span_of(given), "comma ,") ? DECIMAL_COMMA : DECIMAL_POINT;
    if (given || !table->file->weighted)
        return true;

    const bool semicolons = layout->dialect.delimiter == ';';
    const MarkEvidence point = weigh_mark(table, DECIMAL_POINT),
                       comma = weigh_mark(table, DECIMAL_COMMA);
    const Span doubtful = comma.doubtful.length || !semicolons ? comma.doubtful : point.doubtful;
    if (doubtful.length && !point.decimal && !comma.decimal)
        return FAIL_IN_HEAD(
            table->file, doubtful.at, error,
            "the mark in the weight '%.*s' may set apart decimals or thousands; pass "
            "--decimal point or --decimal comma",
            SHOWN(doubtful));
    const bool commas = !point.decimal && (comma.decimal || semicolons);
    layout->notation = commas ? DECIMAL_COMMA : DECIMAL_POINT;
    if (!(commas ? comma : point).after_groups)
        layout->notation.group = '\0';
    return true;
}
