/* Views of text, and the word-at-a-time tests that the parsers are built from. */
#pragma once

#include "common/bits.h"

#include <endian.h>
#include <string.h>
#include <strings.h>

/* All text that the parsers see ends with a newline, after which this many bytes may be loaded. */
enum { TEXT_PADDING = 16 };

typedef struct {
    const char *at;
    size_t length;
} Span;

/* The arguments for "%.*s" in a message, which shows only the start of a long text. */
#define SHOWN(span) (int)MIN((span).length, 60), (span).at

#define EACH_BYTE(byte) (UINT64_C(0x0101010101010101) * (uint8_t)(byte))

static inline uint64_t load_word(const char *at)
{
    uint64_t word;
    memcpy(&word, at, sizeof word);
    return le64toh(word);
}

/* Sets the top bit of the first byte that is under `limit`, and of none before it. */
static inline uint64_t bytes_under(uint64_t word, uint8_t limit)
{
    return (word - EACH_BYTE(limit)) & ~word & EACH_BYTE(0x80);
}

static inline bool is_digit(char c)
{
    return (uint8_t)(c - '0') < 10;
}

static inline bool is_letter(char c)
{
    return (uint8_t)((c | ' ') - 'a') < 26;
}

static inline bool is_blank(char c)
{
    return c == ' ' || c == '\t' || c == '\r';
}

static inline Span span_between(const char *from, const char *to)
{
    return (Span){from, (size_t)(to - from)};
}

static inline Span span_of(const char *text)
{
    return (Span){text, strlen(text)};
}

static inline const char *span_end(Span span)
{
    return span.at + span.length;
}

static inline bool span_equal(Span a, Span b)
{
    return a.length == b.length && (!a.length || memcmp(a.at, b.at, a.length) == 0);
}

/* These three ignore the case of ASCII letters. */
static inline bool span_starts(Span span, const char *word)
{
    return span.length >= strlen(word) && strncasecmp(span.at, word, strlen(word)) == 0;
}

static inline bool span_ends(Span span, const char *word)
{
    const size_t length = strlen(word);
    return span.length >= length && strncasecmp(span_end(span) - length, word, length) == 0;
}

static inline bool span_is(Span span, const char *word)
{
    return span.length == strlen(word) && span_starts(span, word);
}

static inline bool span_has(Span span, char c)
{
    return span.length && memchr(span.at, c, span.length);
}

/* For a short `text` that is rare, this is much faster than memmem. */
static inline bool span_contains(Span span, const char *text)
{
    const size_t length = strlen(text);
    while (length && span.length >= length) {
        const char *at = memchr(span.at, text[0], span.length - length + 1);
        if (!at || memcmp(at, text, length) == 0)
            return at;
        span = span_between(at + 1, span_end(span));
    }
    return !length;
}

static inline size_t span_count(Span span, char c)
{
    size_t count = 0;
    for (size_t i = 0; i < span.length; i++)
        count += span.at[i] == c;
    return count;
}

static inline Span span_after(Span span, size_t bytes)
{
    return (Span){span.at + bytes, span.length - bytes};
}

static inline Span span_trim(Span span)
{
    while (span.length && is_blank(span.at[0]))
        span = span_after(span, 1);
    while (span.length && is_blank(span.at[span.length - 1]))
        span.length--;
    return span;
}

/* Takes the next line, trimmed, from the front of `rest`. False if there is none. */
static inline bool span_take_line(Span *rest, Span *line)
{
    const char *newline = rest->length ? memchr(rest->at, '\n', rest->length) : NULL;
    if (!newline)
        return false;
    *line = span_trim(span_between(rest->at, newline));
    *rest = span_between(newline + 1, span_end(*rest));
    return true;
}

/* Takes the next word from the front of a line; it is empty if there is none. */
static inline Span span_take_word(Span *line)
{
    *line = span_trim(*line);
    Span word = {line->at, 0};
    while (word.length < line->length && !is_blank(word.at[word.length]))
        word.length++;
    *line = span_after(*line, word.length);
    return word;
}

/* Whether `word` is one of the words of `list`, in any case. */
static inline bool span_among(Span word, const char *list)
{
    for (Span rest = span_of(list); rest.length;) {
        const Span item = span_take_word(&rest);
        if (item.length == word.length && strncasecmp(item.at, word.at, word.length) == 0)
            return true;
    }
    return false;
}

static inline bool is_comment(Span line)
{
    return line.length && (line.at[0] == '#' || line.at[0] == '%');
}

/* Takes the next line that is neither empty nor a comment. */
static inline bool span_take_content(Span *rest, Span *line)
{
    while (span_take_line(rest, line)) {
        if (line->length && !is_comment(*line))
            return true;
    }
    return false;
}
