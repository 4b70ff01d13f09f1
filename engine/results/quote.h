/* Users' text inside output, kept as text. */
#pragma once

#include "common/buffer.h"

/* A JSON string, with its quotes. A byte that is not part of valid UTF-8 becomes U+FFFD. */
void quote_json(Buffer *out, const char *text, size_t length);

/*
 * A field of a table, as it is unless a reader would then split it or take it for quoted; the
 * tools that read tabs know no quotes. In CSV, text that a spreadsheet would evaluate gets an
 * apostrophe in front.
 */
void quote_field(Buffer *out, const char *text, size_t length, char separator);

/* `opening`, then the text with its quotes doubled, then a closing quote. */
void quote_always(Buffer *out, const char *opening, const char *text, size_t length);
