/* How a table's rows are split, as far as that is known before a sample is taken. */
#include "formats/input/table/table.h"

#include <stdlib.h>

/* The character that "\x01", "\u0001", "\001", "^A" or "ctrl-a" stands for; else 0. */
static char control_character(const char *given)
{
    const Span text = span_of(given);
    if ((text.length == 2 && given[0] == '^' && given[1] != '^') ||
        (text.length == 6 && span_starts(text, "ctrl-")))
        return (char)(span_end(text)[-1] & 0x1f);
    if (given[0] != '\\' || text.length < 2)
        return '\0';
    const bool hex = given[1] == 'x' || given[1] == 'u';
    char *end;
    const long code = strtol(given + 1 + hex, &end, hex ? 16 : 8);
    return (char)(!*end && code > 0 && code < 0x80 ? code : 0);
}

static bool parse_delimiter(const char *given, Dialect *dialect, Error *error)
{
    const char control = control_character(given);
    Span text = span_of(given);
    if (control)
        text = (Span){&control, 1};
    else if (span_among(text, "tab \\t"))
        text = span_of("\t");
    else if (span_is(text, "space"))
        text = span_of(" ");
    else if (text.length > 1)
        text = span_trim(text); /* Blanks around a field are dropped anyway. */
    bool valid = text.length && text.length <= sizeof dialect->more && !span_among(text, ". -");
    for (size_t i = 0; i < text.length; i++)
        valid &= !strchr("\"\r\n0123456789", text.at[i]);
    if (!valid)
        return FAIL_USAGE(error,
                          "--delimiter takes up to %zu bytes that are no part of a number, 'tab', "
                          "'space', or a code such as '\\x01', not '%s'",
                          sizeof dialect->more, given);
    dialect->delimiter = text.at[0];
    memcpy(dialect->more, text.at + 1, text.length - 1);
    return true;
}

/* How many of the first lines are content, and how many of those pass `test`. */
static size_t count_lines(Span head, bool (*test)(Span line), size_t *passed)
{
    size_t count = 0;
    *passed = 0;
    for (Span line; count < SAMPLE_ROWS && span_take_content(&head, &line); count++)
        *passed += test(line);
    return count;
}

static bool starts_with_tuple(Span line)
{
    const char *closing = fields_closing_bracket(line.at);
    return closing && closing + 1 < span_end(line) && span_has(span_between(line.at, closing), ',');
}

bool table_choose_dialect(InputFile *file, Dialect *dialect, bool *bracketed, Error *error)
{
    const InputOptions *options = file->options;
    *dialect = (Dialect){0};
    size_t wrapped, tuples;
    const size_t lines = count_lines(file->head, fields_is_wrapped, &wrapped);
    /* One line may be a header. */
    *bracketed = wrapped && wrapped + (lines > 2) >= lines;
    if (*bracketed)
        fields_unwrap_rows(file->text.ahead.data + (file->head.at - file->text.ahead.data),
                           file->head.length);
    count_lines(file->head, starts_with_tuple, &tuples);
    dialect->tuples = 2 * tuples > lines;
    return !options->delimiter || parse_delimiter(options->delimiter, dialect, error);
}
