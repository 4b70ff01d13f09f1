/*
 * A quote opens a field only as its first character, and closes it only before a delimiter or the
 * end of the row. Anywhere else it is an ordinary character, as it is in files that never quote.
 * Inside, a quote is written "" (RFC 4180) or \" (Spark, and R's write.table).
 */
#include "formats/input/fields.h"

enum { FIRST_COMMENT_FIELD = 2 }; /* From here on, # starts a comment in blank-separated rows. */

typedef enum { QUOTE_CLOSED, QUOTE_LITERAL, QUOTE_UNCLOSED } QuoteKind;

static inline bool is_padding(char c, char delimiter)
{
    return is_blank(c) && (c != '\t' || delimiter != '\t');
}

static inline bool is_delimiter(const char *at, const Dialect *dialect)
{
    return *at == dialect->delimiter &&
           (!dialect->more[0] || strncmp(at + 1, dialect->more, strlen(dialect->more)) == 0);
}

static bool ends_field(const char *at, const char *end, const Dialect *dialect)
{
    if (at < end && dialect->delimiter == ' ' && is_blank(*at))
        return true;
    while (at < end && is_padding(*at, dialect->delimiter))
        at++;
    return at == end || is_delimiter(at, dialect) || *at == '\n';
}

/* Finds the quote that closes the one that `text` starts with. */
static QuoteKind find_closing(Span text, Dialect dialect, TableField *field)
{
    const char *const first = text.at + 1, *const end = span_end(text);
    *field = (TableField){.quoted = true};
    bool backslashes = false; /* Once they have escaped a quote, they always do. */
    for (const char *at = first; at < end; at++) {
        if (*at == '\n' && !dialect.multiline)
            break;
        if (*at != '"' || (backslashes && at[-1] == '\\'))
            continue;
        if (ends_field(at + 1, end, &dialect)) {
            field->text = span_between(first, at);
            return QUOTE_CLOSED;
        }
        field->escaped = true;
        const bool doubled = at[1] == '"';
        if (at[-1] == '\\' && (!doubled || ends_field(at + 2, end, &dialect))) {
            backslashes = true;
            continue;
        }
        if (!doubled)
            return QUOTE_LITERAL;
        at++;
    }
    return QUOTE_UNCLOSED;
}

static inline const char *find_end(const char *at, const Dialect *dialect)
{
    const char delimiter = dialect->delimiter;
    for (;;) {
        const uint64_t word = load_word(at);
        const uint64_t stops =
            bytes_under(word ^ EACH_BYTE(delimiter), 1) | bytes_under(word, '\r' + 1);
        if (!stops) {
            at += sizeof word;
            continue;
        }
        at += bits_lowest(stops) / 8;
        if (is_delimiter(at, dialect) || *at == '\n' || (delimiter == ' ' && is_blank(*at)))
            return at;
        at++;
    }
}

static inline bool is_opening(char c)
{
    return c == '(' || c == '[' || c == '{';
}

static const char *find_end_outside_brackets(const char *at, const Dialect *dialect)
{
    const char *end = find_end(at, dialect);
    for (; at < end; at++) {
        const char *closing = fields_closing_bracket(at);
        if (!closing && is_opening(*at))
            break;
        at = closing ? closing : at;
        end = at < end ? end : find_end(at, dialect);
    }
    return end;
}

/* Reads the field that starts at `at`, and returns where it ends. */
static inline const char *take_field(Fields *fields, const char *at, TableField *field)
{
    const char delimiter = fields->dialect.delimiter;
    if (*at == '"') {
        const QuoteKind kind =
            find_closing(span_between(at, span_end(fields->rest)), fields->dialect, field);
        if (kind == QUOTE_CLOSED) {
            if (fields->dialect.multiline)
                fields->breaks += (uint32_t)span_count(field->text, '\n');
            return span_end(field->text) + 1;
        }
        fields->unclosed |= kind == QUOTE_UNCLOSED;
    }
    const bool dictionary = *at == '{' && delimiter == ' ' && fields->count == 2;
    const char *const end = dictionary ? rawmemchr(at, '\n')
                            : fields->dialect.tuples
                                ? find_end_outside_brackets(at, &fields->dialect)
                                : find_end(at, &fields->dialect);
    *field = (TableField){.text = span_between(at, end)};
    while (field->text.length && is_blank(at[field->text.length - 1]))
        field->text.length--;
    return end;
}

bool fields_next(Fields *fields, TableField *field)
{
    if (fields->ended)
        return false;
    const char delimiter = fields->dialect.delimiter;
    const char *at = fields->rest.at;
    while (is_padding(*at, delimiter))
        at++;
    if (delimiter == ' ' && *at == '#' && fields->count >= FIRST_COMMENT_FIELD)
        at = rawmemchr(at, '\n');
    const bool found = delimiter != ' ' || *at != '\n';
    if (found) {
        at = take_field(fields, at, field);
        fields->count++;
        while (delimiter != ' ' && is_padding(*at, delimiter))
            at++;
    }
    fields->ended = *at == '\n';
    if (!fields->ended && fields->dialect.more[0])
        at += strlen(fields->dialect.more);
    fields->rest = span_between(at + 1, span_end(fields->rest));
    return found;
}

Span field_unescape(TableField field, char *out)
{
    size_t length = 0;
    for (const char *c = field.text.at, *end = span_end(field.text); c < end; c++) {
        const bool before_quote = c + 1 < end && c[1] == '"';
        const bool before_pair = before_quote && c + 2 < end && c[2] == '"';
        c += before_quote && (*c == '"' || (*c == '\\' && !before_pair));
        out[length++] = *c;
    }
    return (Span){out, length};
}

static size_t through_last_newline(const char *from, const char *to)
{
    const char *newline = memrchr(from, '\n', (size_t)(to - from));
    return newline ? (size_t)(newline + 1 - from) : 0;
}

static bool starts_field(const char *text, const char *at, const Dialect *dialect)
{
    while (at > text && is_padding(at[-1], dialect->delimiter))
        at--;
    const size_t length = 1 + strlen(dialect->more);
    return at == text || at[-1] == '\n' ||
           ((size_t)(at - text) >= length && is_delimiter(at - length, dialect));
}

size_t fields_whole_rows(Span text, Dialect dialect)
{
    const size_t lines = through_last_newline(text.at, span_end(text));
    if (!dialect.multiline)
        return lines;
    const char *const end = text.at + lines;
    const char *whole = text.at;
    for (const char *at = text.at, *quote; (quote = memchr(at, '"', (size_t)(end - at)));) {
        const size_t rows = through_last_newline(at, quote);
        whole = rows ? at + rows : whole;
        TableField field;
        const QuoteKind kind = starts_field(text.at, quote, &dialect)
                                   ? find_closing(span_between(quote, end), dialect, &field)
                                   : QUOTE_LITERAL;
        if (kind == QUOTE_UNCLOSED)
            return (size_t)(whole - text.at);
        at = kind == QUOTE_CLOSED ? span_end(field.text) + 1 : quote + 1;
    }
    return lines;
}

const char *fields_closing_bracket(const char *at)
{
    if (!is_opening(*at))
        return NULL;
    for (size_t depth = 0; *at != '\n'; at++) {
        depth += is_opening(*at);
        if ((*at == ')' || *at == ']' || *at == '}') && --depth == 0)
            return at;
    }
    return NULL;
}

/* What is before the ';' that ends a statement such as "1 -> 2;"; else empty. */
static Span statement_text(Span line)
{
    line = span_trim(line);
    if (!span_ends(line, ";"))
        return (Span){0};
    const Span text = {line.at, line.length - 1};
    return !span_has(text, ';') && (span_contains(text, "->") || span_contains(text, " -- "))
               ? text
               : (Span){0};
}

/* What is inside the brackets of a wrapped line, which is not trimmed, or a statement; else empty.
 */
static Span wrapped_text(Span line)
{
    const char *opening = line.at;
    while (is_letter(*opening))
        opening++;
    const char *closing = fields_closing_bracket(opening);
    if (!closing)
        return statement_text(line);
    const Span after = span_trim(span_between(closing + 1, span_end(line)));
    return !after.length || span_among(after, ", ; .") ? span_between(opening + 1, closing)
                                                       : (Span){0};
}

bool fields_is_wrapped(Span line)
{
    return wrapped_text(line).length;
}

void fields_unwrap_rows(char *text, size_t length)
{
    for (char *end = text + length, *newline; (newline = memchr(text, '\n', (size_t)(end - text)));
         text = newline + 1) {
        const Span inside = wrapped_text(span_between(text, newline));
        if (!inside.length)
            continue;
        const size_t before = (size_t)(inside.at - text);
        memset(text, ' ', before);
        memset(text + before + inside.length, ' ', (size_t)(newline - span_end(inside)));
    }
}
