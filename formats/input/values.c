#include "formats/input/values.h"

#include "common/hash.h"
#include "formats/input/input.h"

#include <math.h>
#include <stdckdint.h>
#include <stdlib.h>

enum {
    LONGEST_REAL = 1100, /* Any double, written out in full. */
    LONGEST_NAME = 1 << 20,
    SPREADSHEET_DIGITS = 11, /* A spreadsheet shows a longer number rounded, as 1.23457E+11. */
};

const uint64_t powers_of_ten[MOST_DIGITS + 1] = {
    1U,
    10U,
    100U,
    1000U,
    10000U,
    100000U,
    1000000U,
    10000000U,
    100000000U,
    1000000000U,
    10000000000U,
    100000000000U,
    1000000000000U,
    10000000000000U,
    100000000000000U,
    1000000000000000U,
    10000000000000000U,
    100000000000000000U,
    1000000000000000000U,
    10000000000000000000U,
};

double value_divide(uint64_t digits, uint32_t places)
{
    /* A quotient of over 61 bits, whose last records any remainder, rounds as the true one. */
    const uint64_t divisor = powers_of_ten[places];
    const uint32_t shift = 62 + bits_width(divisor) - bits_width(digits | 1);
    const Uint128 dividend = (Uint128)digits << shift;
    const uint64_t quotient = (uint64_t)(dividend / divisor);
    const bool inexact = (Uint128)quotient * divisor != dividend;
    const uint64_t scale_bits = (uint64_t)(1023 - shift) << 52;
    double scale;
    memcpy(&scale, &scale_bits, sizeof scale);
    return (double)(int64_t)(quotient | inexact) * scale;
}

static Span take_digits(Span *text)
{
    Span digits = {text->at, 0};
    while (digits.length < text->length && is_digit(text->at[digits.length]))
        digits.length++;
    *text = span_after(*text, digits.length);
    return digits;
}

static bool take_char(Span *text, char c)
{
    if (!text->length || text->at[0] != c)
        return false;
    *text = span_after(*text, 1);
    return true;
}

static bool append_digits(uint64_t *value, Span digits)
{
    for (size_t i = 0; i < digits.length; i++) {
        if (ckd_mul(value, *value, 10) || ckd_add(value, *value, digits.at[i] - '0'))
            return false;
    }
    return true;
}

bool value_count(Span text, uint64_t *count)
{
    const Span digits = take_digits(&text);
    *count = 0;
    if (!append_digits(count, digits))
        *count = UINT64_MAX;
    return digits.length && !text.length;
}

IdKind value_id(Span text, uint64_t *id)
{
    const Span whole = take_digits(&text);
    if (!whole.length || (whole.at[0] == '0' && whole.length > 1))
        return ID_STRING;
    *id = 0;
    if (!text.length)
        return append_digits(id, whole) ? ID_INTEGER : ID_TOO_LARGE;

    Span fraction = {text.at, 0};
    if (take_char(&text, '.') && !(fraction = take_digits(&text)).length)
        return ID_STRING;
    while (fraction.length && fraction.at[fraction.length - 1] == '0')
        fraction.length--;
    uint64_t exponent = 0;
    const bool spreadsheet = text.length > 1 && memcmp(text.at, "E+", 2) == 0;
    if (take_char(&text, 'e') || take_char(&text, 'E')) {
        take_char(&text, '+');
        if (!value_count(text, &exponent))
            return ID_STRING;
    } else if (text.length) {
        return ID_STRING;
    }
    if (exponent < fraction.length)
        return ID_STRING;
    const uint64_t zeros = exponent - fraction.length;
    if (zeros > MOST_DIGITS || !append_digits(id, whole) || !append_digits(id, fraction) ||
        ckd_mul(id, *id, powers_of_ten[zeros]))
        return ID_TOO_LARGE;
    const bool rounded = *id >> 53 || (spreadsheet && zeros && exponent >= SPREADSHEET_DIGITS);
    return rounded ? ID_ROUNDED : ID_RESPELLED;
}

bool input_parse_id(const char *text, size_t length, uint64_t *id)
{
    return value_id((Span){text, length}, id) < ID_TOO_LARGE;
}

static void take_sign(Span *text)
{
    if (!take_char(text, '-'))
        take_char(text, '+');
}

bool value_is_grouped(Span text, char mark)
{
    take_sign(&text);
    const Span first = take_digits(&text);
    if (!first.length || first.length > 3 || first.at[0] == '0' || !text.length)
        return false;
    while (take_char(&text, mark)) {
        if (take_digits(&text).length != 3)
            return false;
    }
    return !text.length;
}

/* NumPy 2 prints 7.5 as np.float64(7.5). */
static Span without_numpy_type(Span text)
{
    const char *bracket = span_starts(text, "np.") ? memchr(text.at, '(', text.length) : NULL;
    return bracket && span_ends(text, ")") ? span_between(bracket + 1, span_end(text) - 1) : text;
}

Span value_in_dictionary(Span text, const char *key)
{
    const size_t length = strlen(key);
    for (const char *at = text.at + 1, *end = span_end(text); at + length + 2 <= end; at++) {
        if ((at[-1] != '\'' && at[-1] != '"') || at[length] != at[-1] || at[length + 1] != ':' ||
            memcmp(at, key, length) != 0)
            continue;
        Span value = {at + length + 2, 0};
        while (span_end(value) < end && !strchr(",}", *span_end(value)))
            value.length++;
        return span_trim(value);
    }
    return (Span){text.at, 0};
}

bool value_is_missing(Span text)
{
    static const char *const markers[] = {"NA",   "N/A", "#N/A", "<NA>", "NULL",
                                          "null", "NaN", "nan",  "None", "\\N"};
    if (text.length < 2 || text.length > 4 || !strchr("Nn#<\\", text.at[0]))
        return false;
    for (size_t i = 0; i < COUNT_OF(markers); i++) {
        if (span_equal(text, span_of(markers[i])))
            return true;
    }
    return false;
}

bool value_weight(Span text, Notation notation, double *weight)
{
    if (text.length && text.at[0] == '{')
        text = value_in_dictionary(text, notation.key ? notation.key : "weight");
    text = without_numpy_type(text);
    if (!text.length || text.length > LONGEST_REAL || text.at[0] <= ' ')
        return false;
    const char *point = memchr(text.at, notation.point, text.length);
    const Span whole = point ? span_between(text.at, point) : text;
    const bool grouped = notation.group && value_is_grouped(whole, notation.group);

    char plain[LONGEST_REAL + 1], *end = plain, *stop;
    for (const char *c = text.at; c < span_end(text); c++) {
        if (grouped && c < span_end(whole) && *c == notation.group)
            continue;
        if (*c == 'x' || *c == 'X' || (*c == '.' && notation.point != '.'))
            return false;
        *end++ = (char)(c == point ? '.' : *c);
    }
    *end = '\0';
    *weight = strtod(plain, &stop);
    return stop == end;
}

/* The length of the UTF-8 character of two bytes or more that `text` starts with, or 0. */
static size_t character_length(Span text)
{
    static const uint32_t least[] = {0, 0, 0x80, 0x800, 0x10000};
    const uint8_t lead = (uint8_t)text.at[0];
    const size_t length = lead >= 0xf0 ? 4 : lead >= 0xe0 ? 3 : 2;
    if (lead < 0xc0 || lead > 0xf4 || length > text.length)
        return 0;
    uint32_t code = lead & (0x7fU >> length);
    for (size_t i = 1; i < length; i++) {
        if ((text.at[i] & 0xc0) != 0x80)
            return 0;
        code = code << 6 | (text.at[i] & 0x3f);
    }
    const bool surrogate = code >= 0xd800 && code < 0xe000;
    return code < least[length] || code > 0x10ffff || surrogate ? 0 : length;
}

const char *value_name_fault(Span text)
{
    if (text.length > LONGEST_NAME)
        return "is longer than the limit of 1 MiB";
    for (size_t i = 0; i < text.length;) {
        const uint64_t word = load_word(text.at + i);
        const uint64_t unusual = bytes_under(word, ' ') | (word & EACH_BYTE(0x80));
        i += unusual ? bits_lowest(unusual) / 8 : sizeof word;
        if (!unusual || i >= text.length)
            continue;
        if ((uint8_t)text.at[i] < ' ')
            return "holds a tab, a line break or another control character; remove it";
        const size_t length = character_length(span_after(text, i));
        if (!length)
            return "is not UTF-8; name the file's code page, as in --encoding windows-1252";
        i += length;
    }
    return NULL;
}
