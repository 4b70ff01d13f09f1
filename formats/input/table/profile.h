/* What the values of one column of a sample are like. */
#pragma once

#include "formats/input/table/sample.h"

typedef struct {
    size_t rows;
    size_t distinct;
    size_t runs; /* Of equal values in consecutive rows. */
    bool integers;
    bool whole; /* Also if written as 007 or -1, which are string ids. */
    bool numbers;
    bool words;       /* No value is a number. */
    bool dates;       /* Each is a date or a time of day, written out. */
    bool times;       /* Each is that, is as large as a Unix time, reads as YYYYMMDD, or is 0. */
    bool rises;       /* They are numbers that never fall. */
    bool counts_rows; /* They are 0, 1, 2, ... or 1, 2, 3, ... */
    bool codes;       /* They count from 0 in order of first appearance: 0, 1, 0, 2, ... */
    double least;
    double largest;
    double sum;
    uint64_t hashes[SAMPLE_ROWS]; /* Of the distinct values, ascending. */
} ColumnProfile;

/* Looks at the rows from `first` up to, but not including, `end`. */
void profile_rows(const TableSample *sample, size_t first, size_t end, uint32_t column,
                  ColumnProfile *profile);

static inline void profile_column(const TableSample *sample, size_t first, uint32_t column,
                                  ColumnProfile *profile)
{
    profile_rows(sample, first, sample->count, column, profile);
}

/* Whether the values are several, and all of them could be years. */
bool profile_has_years(const ColumnProfile *profile);

/* The number of distinct values that are in both. */
size_t profile_shared(const ColumnProfile *a, const ColumnProfile *b);
bool profile_has(const ColumnProfile *profile, Span text);

/* What two columns would be like as the ends of edges. All of these count rows. */
typedef struct {
    size_t rows;
    size_t loops;
    size_t repeats; /* Of an earlier row. */
    size_t upward;  /* These three are of numbers: to a larger one, */
    size_t downward;
    size_t adjacent; /* and to the next or the previous. */
} PairProfile;

PairProfile profile_pair(const TableSample *sample, size_t first, uint32_t source, uint32_t target);
