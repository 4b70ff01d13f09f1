/* Turns rows of decoded Parquet pages into edges. */
#pragma once

#include "formats/input/parquet/pages.h"

enum { SPELLING_ROOM = 48 }; /* A decimal of 128 bits, with its sign and point. */

/* A decoded value as text, which is in the window or in `room`. */
Span parquet_spell(const PageWindow *window, EdgeColumn which, uint64_t row,
                   char room[SPELLING_ROOM]);

/* The rows are the chunk's `unread`, from its `offset` on. */
void parquet_take_edges(const PageWindow *window, InputChunk *chunk);
