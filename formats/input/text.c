#include "formats/input/text.h"

#include <errno.h>

enum {
    GROWTH = 4,       /* No encoding takes more UTF-8 bytes than this per byte of its own. */
    SNIFF_BYTES = 64, /* Looked at for UTF-16 that has no mark. */
};

static const struct {
    Span bytes;
    const char *encoding;
} marks[] = {
    {{"\xff\xfe\0\0", 4}, "UTF-32LE"},
    {{"\0\0\xfe\xff", 4}, "UTF-32BE"},
    {{"\xff\xfe", 2}, "UTF-16LE"},
    {{"\xfe\xff", 2}, "UTF-16BE"},
};

bool text_open(Text *text, const char *path, Archive **last, Error *error)
{
    *text = (Text){.stream = stream_open(path, last, error)};
    return text->stream && text_read(text, &text->ahead, PIECE_BYTES, error);
}

void text_close(Text *text)
{
    stream_close(text->stream);
    if (text->encoding)
        iconv_close(text->decoder);
    buffer_free(&text->ahead);
    buffer_free(&text->undecoded);
    *text = (Text){0};
}

/* Whether `start` is ASCII text with a zero byte beside each character, at offset `zero`. */
static bool is_wide_ascii(Span start, size_t zero)
{
    for (size_t i = 0; i + 1 < MIN(start.length, SNIFF_BYTES); i += 2) {
        const char c = start.at[i + 1 - zero];
        if (start.at[i + zero] || !c || ((uint8_t)c < ' ' && !is_blank(c) && c != '\n'))
            return false;
    }
    return start.length >= 4;
}

static const char *choose_encoding(Span start, const char *given)
{
    for (size_t i = 0; i < COUNT_OF(marks); i++) {
        if (span_equal((Span){start.at, MIN(start.length, marks[i].bytes.length)}, marks[i].bytes))
            return marks[i].encoding;
    }
    if (text_mark_length(start))
        return NULL;
    if (given)
        return span_among(span_of(given), "utf-8 utf8 utf-8-sig") ? NULL : given;
    return is_wide_ascii(start, 1) ? "UTF-16LE" : is_wide_ascii(start, 0) ? "UTF-16BE" : NULL;
}

/* Moves every whole character of `undecoded` to `into`. */
static bool decode(Text *text, Buffer *into, Error *error)
{
    char *in = text->undecoded.data;
    size_t left = text->undecoded.size, room = GROWTH * left + SNIFF_BYTES;
    if (!buffer_reserve(into, room))
        return FAIL_MEMORY(error);
    char *out = into->data + into->size;
    const bool stopped = iconv(text->decoder, &in, &left, &out, &room) == (size_t)-1;
    into->size = (size_t)(out - into->data);
    if (stopped && (errno != EINVAL || text->ended))
        return FAIL(error, "the text is %s %s; check the file, or name its --encoding",
                    errno == EINVAL ? "cut short inside a character of" : "not valid",
                    text->encoding);
    memmove(text->undecoded.data, in, left);
    text->undecoded.size = left;
    return true;
}

static void replace_returns(Buffer *buffer, size_t from)
{
    for (char *c = buffer->data + from, *end = buffer->data + buffer->size; c < end; c++)
        *c = (char)(*c == '\r' ? '\n' : *c);
}

/* The C library says EINVAL both for a name that it does not know and for a module that fails. */
static bool fail_decoder(const char *encoding, bool named_by_user, Error *error)
{
    if (errno != EINVAL)
        return FAIL_SYSTEM(error, "cannot decode %s", encoding);
    if (named_by_user)
        return FAIL_USAGE(error, "unknown encoding '%s'; `iconv -l` lists them", encoding);
    return FAIL(error, "cannot decode %s: memory is short, or iconv's modules are not installed",
                encoding);
}

bool text_start_decoding(Text *text, const char *encoding, Error *error)
{
    Buffer *ahead = &text->ahead;
    const char *named = encoding;
    encoding = choose_encoding((Span){ahead->data, ahead->size}, named);
    if (encoding) {
        text->decoder =
            iconv_open("UTF-8", span_is(span_of(encoding), "latin-1") ? "latin1" : encoding);
        if (text->decoder == (iconv_t)-1)
            return fail_decoder(encoding, encoding == named, error);
        text->encoding = encoding;
        text->undecoded = *ahead;
        *ahead = (Buffer){0};
        if (!decode(text, ahead, error))
            return false;
    }
    const Span start = {ahead->data, ahead->size};
    size_t bare = 0;
    for (size_t i = 0; i + 1 < start.length; i++)
        bare += (start.at[i] == '\r') & (start.at[i + 1] != '\n') & (start.at[i + 1] != '\r');
    text->bare_returns = bare > span_count(start, '\n');
    if (text->bare_returns)
        replace_returns(ahead, 0);
    return true;
}

bool text_read(Text *text, Buffer *into, size_t bytes, Error *error)
{
    const size_t before = into->size;
    Buffer *raw = text->encoding ? &text->undecoded : into;
    if (!buffer_reserve(raw, bytes + TEXT_PADDING + 1))
        return FAIL_MEMORY(error);
    size_t got;
    const bool ok = stream_read(text->stream, raw->data + raw->size, bytes, &got, error);
    raw->size += got;
    text->ended = got < bytes;
    if (!ok || (text->encoding && !decode(text, into, error)))
        return false;
    if (text->bare_returns)
        replace_returns(into, before);
    return true;
}

bool text_finish(Buffer *buffer, bool lines, Error *error)
{
    if (!buffer_reserve(buffer, TEXT_PADDING + 1))
        return FAIL_MEMORY(error);
    if (lines && buffer->size && buffer->data[buffer->size - 1] != '\n')
        buffer->data[buffer->size++] = '\n';
    memset(buffer->data + buffer->size, 0, TEXT_PADDING);
    return true;
}
