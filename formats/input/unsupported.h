/* Formats that are not read here, but are common enough to be refused by name, with advice. */
#pragma once

#include "formats/input/reader.h"

/* Each fails if the head is that of such a file: as bytes, as text, and as lines that a reader of
 * edge lists or adjacency lists has claimed. */
bool unsupported_check_bytes(Span start, Error *error) MUST_CHECK;
bool unsupported_check_text(const InputFile *file, Error *error) MUST_CHECK;
bool unsupported_check_lines(const InputFile *file, Error *error) MUST_CHECK;
