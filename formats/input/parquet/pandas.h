/* pandas stores a frame's index as columns after the others, and lists them in the footer. */
#pragma once

#include "common/error.h"
#include "formats/input/parquet/metadata.h"

/*
 * Moves a named index to the front, where pandas shows it and writes it in CSV. Drops one that has
 * no name and a single level, which only numbers the rows, unless `keep_unnamed`.
 */
bool parquet_place_index(ParquetFooter *footer, bool keep_unnamed, Error *error) MUST_CHECK;
