/* Parses the body of any format that has one record per row, as the file's RowLayout describes it.
 */
#pragma once

#include "formats/input/reader.h"

void rows_parse_edges(const InputFile *file, InputChunk *chunk);
void rows_parse_vertices(const InputFile *file, InputChunk *chunk);

/* Lays out blank-separated rows of `tag` (if not 0), two vertex numbers, and `values` numbers. */
void rows_lay_out_numbered(InputFile *file, char tag, uint32_t values, uint64_t sources,
                           uint64_t targets);
