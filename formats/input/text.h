/* A stream as UTF-8 whose lines end with LF, whatever encoding and line ends it was saved with. */
#pragma once

#include "common/buffer.h"
#include "formats/input/bytes/stream.h"
#include "formats/input/span.h"

#include <iconv.h>

enum { PIECE_BYTES = 256 << 10 }; /* With what is parsed from it, about a core's own cache. */

typedef struct {
    ByteStream *stream;
    Buffer ahead;         /* Read but not yet taken. At first, the start of the file. */
    bool ended;           /* `ahead` is all that is left. */
    const char *encoding; /* NULL if the bytes are used as they are. */
    iconv_t decoder;
    Buffer undecoded;
    bool bare_returns; /* Lines end with CR alone. */
} Text;

/* Reads the first piece, as it is, into `ahead`. Close the text whether or not this succeeds. */
bool text_open(Text *text, const char *path, Archive **last, Error *error) MUST_CHECK;
void text_close(Text *text);

/* Decodes `ahead` and all later reads: by byte-order mark, else `encoding`, else as UTF-8. */
bool text_start_decoding(Text *text, const char *encoding, Error *error) MUST_CHECK;

/* Appends about `bytes` more to `into`. On failure, `into` has what came before the fault. */
bool text_read(Text *text, Buffer *into, size_t bytes, Error *error) MUST_CHECK;

/* Adds a final newline if `lines` lacks one, and pads it as the parsers require. */
bool text_finish(Buffer *buffer, bool lines, Error *error) MUST_CHECK;

/* The length of the UTF-8 byte-order mark at the start of `text`, or 0. */
static inline size_t text_mark_length(Span text)
{
    return text.length >= 3 && memcmp(text.at, "\xef\xbb\xbf", 3) == 0 ? 3 : 0;
}
