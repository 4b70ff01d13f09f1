/* What a Parquet file says of itself: its columns, where their values lie, and each page's header.
 */
#pragma once

#include "common/buffer.h"
#include "formats/input/parquet/thrift.h"

/* The values of these three enumerations are the format's. */
typedef enum {
    PHYSICAL_BOOLEAN,
    PHYSICAL_INT32,
    PHYSICAL_INT64,
    PHYSICAL_INT96,
    PHYSICAL_FLOAT,
    PHYSICAL_DOUBLE,
    PHYSICAL_BYTES,
    PHYSICAL_FIXED_BYTES
} PhysicalType;
typedef enum {
    CODEC_NONE,
    CODEC_SNAPPY,
    CODEC_GZIP,
    CODEC_LZO,
    CODEC_BROTLI,
    CODEC_LZ4_HADOOP,
    CODEC_ZSTD,
    CODEC_LZ4_RAW
} ParquetCodec;
typedef enum { PAGE_DATA, PAGE_INDEX, PAGE_DICTIONARY, PAGE_DATA_V2 } ParquetPageType;

/* What a column's values mean. */
typedef enum {
    MEANING_SIGNED,
    MEANING_UNSIGNED,
    MEANING_REAL,
    MEANING_DECIMAL,
    MEANING_TEXT,
    MEANING_UUID,
    MEANING_TIME,
    MEANING_NESTED,
    MEANING_OTHER
} ColumnMeaning;

/* A field at the top of the schema. */
typedef struct {
    Span name;
    size_t leaf; /* Its place among a row group's column chunks. */
    PhysicalType type;
    ColumnMeaning meaning;
    size_t width;   /* Of a value in bytes, unless it is PHYSICAL_BYTES. */
    uint32_t scale; /* A decimal's places. */
    bool optional;
} ParquetColumn;

/* Its spans point into the footer. */
typedef struct {
    Buffer columns; /* ParquetColumn */
    size_t leaves;
    uint64_t rows;
    size_t group_count;
    ByteReader groups; /* At the first row group. */
    Span pandas;       /* Its description of the frame, in JSON; may be empty. */
} ParquetFooter;

typedef struct {
    uint64_t offset;
    uint64_t bytes;
    uint64_t values;
    uint64_t codec;
} ColumnChunk;

/* Free `columns` whether or not this succeeds. */
bool parquet_read_footer(Span bytes, ParquetFooter *footer) MUST_CHECK;

/* Takes the next row group from `groups`: its rows, and where `count` of its columns lie. */
bool parquet_read_group(const ParquetFooter *footer, ByteReader *groups,
                        const ParquetColumn *columns, size_t count, ColumnChunk *chunks,
                        uint64_t *rows) MUST_CHECK;

typedef struct {
    uint64_t type;
    uint64_t packed_bytes;
    uint64_t bytes;
    bool has_checksum;
    uint32_t checksum;
    uint64_t values;
    uint64_t encoding;
    uint64_t level_encoding;
    uint64_t repetition_bytes; /* In a second-version page, these two come first, uncompressed. */
    uint64_t level_bytes;
    bool uncompressed;
} PageHeader;

bool parquet_read_page_header(ByteReader *reader, PageHeader *header) MUST_CHECK;
