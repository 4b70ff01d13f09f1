/* One page of a Parquet column: read, checked, decompressed and decoded. */
#pragma once

#include "formats/input/bytes/seekable.h"
#include "formats/input/parquet/codecs.h"

typedef struct ParquetPage {
    const ParquetColumn *column;
    ParquetCodec codec;
    PageHeader header;
    uint64_t offset;    /* Of what follows the header. */
    uint64_t first_row; /* For a dictionary, these two are its row group's. */
    uint64_t end_row;
    const struct ParquetPage *dictionary; /* If its row group has one. */

    /* page_decode sets these. Values are plainly encoded, but a string is a Span. */
    const char *values;
    const uint32_t *indices; /* In the dictionary, in place of `values`; or NULL. */
    size_t first_null;       /* Its number of values if none is null. Else they are not decoded. */

    Buffer bytes; /* These keep their room for the next page. */
    Buffer decoded;
    Buffer strings;
} ParquetPage;

/* The bytes of one of a page's values. */
static inline size_t page_stride(const ParquetColumn *column)
{
    return column->type == PHYSICAL_BYTES ? sizeof(Span) : column->width;
}

/* Fails unless the header's sizes are within the limits, and fit one another. */
bool page_check(const ParquetPage *page, Error *error) MUST_CHECK;

/* About the memory that decoding will add to what the page has. */
uint64_t page_growth(const ParquetPage *page);

/* Threads may decode pages at once, a dictionary and the pages that use it too. */
bool page_decode(ParquetPage *page, const Seekable *file, CodecState *state,
                 Error *error) MUST_CHECK;
void page_free(ParquetPage *page);

#define FAIL_DAMAGED(error, what) \
    FAIL(error, "the Parquet file is damaged: " what "; fetch it again")
