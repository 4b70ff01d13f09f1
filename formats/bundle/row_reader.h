/* A part's edges, from the three sections that hold their rows. */
#pragma once

#include "formats/bundle/decoder.h"

/* Fills in the part's `offsets` and `targets`, which live in `arena`. */
bool part_read_rows(Decoder *decoder, Part *part, bool directed, Arena *arena) MUST_CHECK;
