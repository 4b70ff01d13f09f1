/* Turns a part's edges, stored once each, into the rows that algorithms read. */
#pragma once

#include "formats/bundle/part.h"
#include "gengine.h"

typedef enum { ROWS_OUT = 1, ROWS_IN = 2, ROWS_BOTH = ROWS_OUT | ROWS_IN } RowDirection;

/*
 * Keeps the part's weights if it has any, as floats if `narrow`. The work is cut for so many
 * threads, which changes nothing in the rows. False if memory is short.
 */
bool neighbours_build(GeEdges *edges, const Part *part, RowDirection kind, bool narrow,
                      uint32_t threads, Arena *arena) MUST_CHECK;
