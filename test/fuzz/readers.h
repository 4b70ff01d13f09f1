/* What the fuzzers of graph formats share. */
#pragma once

#include "formats/input/input.h"
#include "test/fuzz/support.h"

/*
 * Saves a file and reads it, as a vertex file if `options` has any name for one. Besides not
 * crashing, the readers must agree with themselves: read in shares, and read as string ids (which
 * forces the general splitter in place of the tight loop), a file must give the same edges.
 */
void readers_try(const char *name, const uint8_t *data, size_t size, InputOptions options);
