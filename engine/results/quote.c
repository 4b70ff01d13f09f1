/* Rows are too many to build as Jansson values, and may hold integers that it cannot represent. */
#include "engine/results/quote.h"

enum { LONGEST_ESCAPE = sizeof "\\u0000" - 1 };

/* The size of the valid multi-byte UTF-8 character that starts `text`, or 0. */
static size_t character_size(const uint8_t *text, size_t length)
{
    const uint8_t lead = text[0];
    const size_t size = lead >= 0xf0 ? 4 : lead >= 0xe0 ? 3 : 2;
    if (lead < 0xc2 || lead > 0xf4 || size > length)
        return 0;
    /* These bounds exclude overlong forms, surrogates, and all beyond U+10FFFF. */
    const int low = lead == 0xe0 ? 0xa0 : lead == 0xf0 ? 0x90 : 0x80;
    const int high = lead == 0xed ? 0x9f : lead == 0xf4 ? 0x8f : 0xbf;
    for (size_t i = 2; i < size; i++) {
        if (text[i] >> 6 != 2)
            return 0;
    }
    return text[1] >= low && text[1] <= high ? size : 0;
}

static char *escape(char *end, uint8_t byte)
{
    static const char letters[] = {
        ['\t'] = 't', ['\n'] = 'n', ['\r'] = 'r', ['"'] = '"', ['\\'] = '\\'};
    static const char hex[] = "0123456789abcdef";
    *end++ = '\\';
    if (letters[byte]) {
        *end++ = letters[byte];
        return end;
    }
    return mempcpy(end, (char[]){'u', '0', '0', hex[byte / 16], hex[byte % 16]}, 5);
}

void quote_json(Buffer *out, const char *text, size_t length)
{
    char *end = buffer_extend(out, LONGEST_ESCAPE * length + 2);
    if (!end)
        return;
    const uint8_t *bytes = (const uint8_t *)text;
    *end++ = '"';
    for (size_t i = 0; i < length;) {
        if (bytes[i] < ' ' || bytes[i] == '"' || bytes[i] == '\\') {
            end = escape(end, bytes[i++]);
        } else if (bytes[i] < 0x80) {
            *end++ = text[i++];
        } else {
            const size_t size = character_size(bytes + i, length - i);
            end = size ? mempcpy(end, text + i, size) : mempcpy(end, "\\ufffd", LONGEST_ESCAPE);
            i += MAX(size, 1);
        }
    }
    *end++ = '"';
    out->size = (size_t)(end - out->data);
}

/* Such as -41 or -0.5, which a spreadsheet takes as it is. */
static bool is_negative_number(const char *text, size_t length)
{
    size_t digits = 0, points = 0;
    for (size_t i = 1; i < length; i++) {
        digits += text[i] >= '0' && text[i] <= '9';
        points += text[i] == '.';
    }
    return text[0] == '-' && digits && points <= 1 && 1 + digits + points == length;
}

void quote_field(Buffer *out, const char *text, size_t length, char separator)
{
    if (length == 0)
        return;
    const bool csv = separator == ',';
    const bool formula =
        csv && text[0] && strchr("=+-@\t\r", text[0]) && !is_negative_number(text, length);
    bool quoted = formula || (separator == ' ' && text[0] == '"');
    for (size_t i = 0; i < length; i++)
        quoted |= (text[i] == separator) | (text[i] == '\n') | (text[i] == '\r') |
                  (csv & (text[i] == '"'));
    if (quoted)
        quote_always(out, formula ? "\"'" : "\"", text, length);
    else
        buffer_append(out, text, length);
}

void quote_always(Buffer *out, const char *opening, const char *text, size_t length)
{
    buffer_append(out, opening, strlen(opening));
    for (size_t i = 0; i < length; i++) {
        if (text[i] == '"')
            buffer_append(out, "\"", 1);
        buffer_append(out, text + i, 1);
    }
    buffer_append(out, "\"", 1);
}
