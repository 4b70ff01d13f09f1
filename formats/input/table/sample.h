/* The first rows of a table, split by the delimiter that fits them best. */
#pragma once

#include "formats/input/reader.h"

enum { SAMPLE_ROWS = 1000, TITLE_ROWS = 20 };

typedef struct {
    Span text;       /* From its start to the end of the head. */
    uint32_t fields; /* All of them, */
    uint32_t filled; /* and up to the last that is not empty. */
    bool numbers;    /* It starts with two numbers, or is one. */
} SampleRow;

/* Comments and empty rows are left out. */
typedef struct {
    Dialect dialect;
    const char *comments;
    SampleRow rows[SAMPLE_ROWS];
    size_t count;
    Span comment;      /* The last before the data, from after its marker to the end of the head. */
    size_t title_rows; /* The rows above that comment. */
    bool broken_rows;
} TableSample;

/* If the dialect has no delimiter, finds it. */
void sample_take(const InputFile *file, Dialect dialect, TableSample *sample);

/* Measures the row that `text` starts with, and returns what follows it. */
Span sample_measure(TableSample *sample, Span text, SampleRow *row);

/* Empty if the row is shorter. */
Span sample_field(const TableSample *sample, const SampleRow *row, uint32_t column);

/* The commonest number of fields from row `first` on, and how many rows have it. */
uint32_t sample_width(const TableSample *sample, size_t first, size_t *rows);

/* Whether `text` is a number with either decimal mark, finite or not. */
bool sample_is_number(Span text);

/* Of the rows from `first` on, how many have a number in `column`, and how many have anything. */
size_t sample_numbers(const TableSample *sample, size_t first, uint32_t column, size_t *filled);
