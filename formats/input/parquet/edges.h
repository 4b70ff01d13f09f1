/* Turns rows of decoded Parquet pages into edges. */
#pragma once

#include "formats/input/parquet/pages.h"

/* The rows are the chunk's `unread`, from its `offset` on. */
void parquet_take_edges(const PageWindow *window, InputChunk *chunk);
