#include "formats/input/input.h"

#include <string.h>

#define TEXT(long_name, field, value, about) \
    {.name = (long_name),                    \
     .kind = OPTION_TEXT,                    \
     .target = &options->field,              \
     .value_name = (value),                  \
     .help = (about)}
#define FLAG(long_name, field, about) \
    {.name = (long_name), .kind = OPTION_FLAG, .target = &options->field, .help = (about)}

void input_option_table(InputOptions *options, Option table[INPUT_OPTION_ROOM])
{
    const Option all[INPUT_OPTION_ROOM] = {
        FLAG("directed", directed, "edges have a direction [unless the file says otherwise]"),
        FLAG("undirected", undirected, "edges have no direction"),
        TEXT("vertices", vertices, "FILE", "rows of 'id [label]': labels, and isolated vertices"),
        TEXT("format", format, "NAME",
             "edges, adjacency, transposed, konect, mtx, metis, dimacs, parquet, graphml, gexf, "
             "gml, pajek, npy, webgraph, bin32 or bin64 [detected]"),
        TEXT("source-column", source_column, "C", "by name, or by number from 1 [detected]"),
        TEXT("target-column", target_column, "C", "by name, or by number from 1 [detected]"),
        TEXT("weight-column", weight_column, "C", "by name, or by number from 1 [detected]"),
        FLAG("no-weights", no_weights, "ignore any weights"),
        FLAG("header", header, "the first row names the columns [detected]"),
        FLAG("no-header", no_header, "the first row is an edge"),
        TEXT("delimiter", delimiter, "TEXT",
             "such as ';', '::', 'tab', 'space' or '\\x01' [detected]"),
        TEXT("decimal", decimal, "point|comma", "the decimal mark in weights [detected]"),
        TEXT("comment", comments, "CHARS", "what starts a comment line in a table, or 'none' [#%]"),
        TEXT("encoding", encoding, "NAME", "such as windows-1252 [UTF-8, or by byte-order mark]"),
        {.name = "skip-rows",
         .kind = OPTION_INTEGER,
         .target = &options->skip_rows,
         .value_name = "N",
         .help = "ignore the first N lines of each file of edges [0]"},
        TEXT("duplicates", duplicates, "min|max|sum|count",
             "the weight of a repeated edge; count is the number of copies [min]"),
        FLAG("bipartite", bipartite, "keep sources and targets apart, as source:ID and target:ID"),
        FLAG("no-bipartite", no_bipartite,
             "a source and a target with one id are one vertex [yes]"),
        FLAG("strict", strict, "stop at any doubt about how the input is read"),
        FLAG("string-ids", string_ids, "keep every id as written, even if it is a number"),
    };
    memcpy(table, all, sizeof all);
}
