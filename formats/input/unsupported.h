/* Files that are not read here, but are common enough to deserve advice on converting them. */
#pragma once

#include "common/error.h"
#include "formats/input/span.h"

/* Fails if the name or the first bytes are those of such a file. */
bool unsupported_check(const char *path, Span start, Error *error) MUST_CHECK;

/* The same for what can be told only after decoding. */
bool unsupported_check_text(Span start, Error *error) MUST_CHECK;
