/* Keeps decoded the pages of the chosen columns that hold a range of rows, as that moves on. */
#pragma once

#include "formats/input/parquet/page.h"

typedef enum { EDGE_SOURCE, EDGE_TARGET, EDGE_WEIGHT, EDGE_COLUMNS } EdgeColumn;

typedef struct {
    uint64_t first_row;
    uint64_t rows;
    ColumnChunk chunks[EDGE_COLUMNS];
} RowGroup;

/* Where the reading of a column stands. */
typedef struct {
    size_t groups_started;
    uint64_t offset; /* Of the next page's header, */
    uint64_t end;    /* and of the end of the column chunk. */
    uint64_t row;    /* The first that no page has yet. */
    const ParquetPage *dictionary;
    Buffer pages; /* ParquetPage *: those with data that are in use, in order. */
} ColumnCursor;

/* Set the first four fields, and zero the rest. */
typedef struct {
    const InputFile *file;
    Seekable seekable;
    ParquetColumn columns[EDGE_COLUMNS];
    size_t column_count;

    Buffer groups; /* RowGroup */
    ColumnCursor cursors[EDGE_COLUMNS];
    Buffer dictionaries; /* These three hold ParquetPage *. */
    Buffer undecoded;
    Buffer spare;
    Buffer header;
    CodecState *states; /* One for each thread. */
    size_t state_count;
} PageWindow;

/* Groups must be consecutive, and not empty. Fails if one of its columns cannot be read. */
bool pages_add_group(PageWindow *window, const RowGroup *group, Error *error) MUST_CHECK;

/* Drops the pages before row `first`, and decodes up to row `end`, which it may bring nearer. */
bool pages_advance(PageWindow *window, uint64_t first, uint64_t *end, Error *error) MUST_CHECK;

/* The page that holds a row in the range; the column's later pages follow it. */
ParquetPage *const *pages_find(const PageWindow *window, EdgeColumn column, uint64_t row);

void pages_free(PageWindow *window);
