/* Rows and summary lines as text. */
#pragma once

#include "common/buffer.h"
#include "engine/results/select.h"

typedef enum {
    ROWS_TSV,
    ROWS_CSV,
    ROWS_JSONL,
    ROWS_GRAPHALYTICS,
    ROWS_QUOTED, /* For programs: TSV with every string in quotes, so it reads back exactly. */
    ROWS_FORMAT_COUNT
} RowFormat;

#define ROW_FORMAT_CHOICES "tsv|csv|jsonl|graphalytics"

const char *format_name(RowFormat format);

typedef struct {
    RowFormat format;
    bool header; /* CSV always has one; JSON lines and ROWS_QUOTED never do. */
    bool counts; /* The rows are those of count_values. */
} RowLayout;

/* What one run's rows have in common. */
typedef struct {
    const Engine *engine;
    const RunResult *result;
    RowFormat format;
    bool header;
    bool counts;
    uint32_t name_columns;        /* How many columns hold string ids. */
    Buffer leads[GE_MAX_COLUMNS]; /* A comma and the column's name, for JSON. */
} RowStyle;

/* Close it even on failure. */
bool format_open(RowStyle *style, const Engine *engine, const RunResult *result, RowLayout layout,
                 Error *error) MUST_CHECK;
void format_close(RowStyle *style);

/* What precedes the rows: the header, and an algorithm's summary lines if it has no columns. */
void format_preamble(const RowStyle *style, Buffer *out);

/* Goes before each row that another rank must merge with others. It is not aligned. */
typedef struct {
    RowKey row_key;
    uint64_t length;
} RowLabel;

/*
 * Appends the rows from `first` up to `end`, but for those omitted, with or without their labels.
 * `names` holds `name_columns` ids for each of them.
 */
void format_rows(const RowStyle *style, const RowList *list, size_t first, size_t end,
                 const char *const *names, bool labelled, Buffer *out);
