/* The vertex file: a table of ids, each with an optional label. It is named, never detected. */
#include "formats/input/rows.h"
#include "formats/input/table/table.h"

const Reader vertices_reader = {
    .name = "vertices",
    .head = HEAD_OF_LINES,
    .prepare = table_prepare_vertices,
    .parse = rows_parse_vertices,
};
