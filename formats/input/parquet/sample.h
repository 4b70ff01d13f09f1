/* The start of a Parquet file as a table of text, from which columns are chosen as in any other. */
#pragma once

#include "formats/input/bytes/seekable.h"
#include "formats/input/parquet/metadata.h"

/* Writes a header and at least one row, with tabs between fields. There must be two columns. */
void parquet_write_sample(const InputFile *file, const Seekable *seekable,
                          const ParquetFooter *footer, Buffer *text);
