/* Snappy's raw format. */
#pragma once

#include "formats/input/span.h"

/*
 * False unless `packed` gives exactly `bytes`. TEXT_PADDING bytes after `packed` may be read, and
 * as many after `out` written.
 */
bool snappy_unpack(Span packed, char *out, size_t bytes) MUST_CHECK;
