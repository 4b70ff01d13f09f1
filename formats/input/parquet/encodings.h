/*
 * Parquet's encodings of values. Each function takes `count` values from the reader, whose bytes
 * must be followed by TEXT_PADDING more, and fails the reader if they are not valid.
 */
#pragma once

#include "common/buffer.h"
#include "formats/input/parquet/thrift.h"

/* The format's values. */
enum {
    ENCODING_PLAIN = 0,
    ENCODING_PLAIN_DICTIONARY = 2,
    ENCODING_RLE = 3,
    ENCODING_DELTA = 5,
    ENCODING_DELTA_LENGTHS = 6,
    ENCODING_DELTA_PREFIXES = 7,
    ENCODING_RLE_DICTIONARY = 8,
    ENCODING_BYTE_STREAM_SPLIT = 9,
};

/* The position of the first null among one-bit definition levels, or `count`. */
size_t decode_first_null(ByteReader *reader, size_t count);

/* Positions in a dictionary of `limit` values. */
void decode_indices(ByteReader *reader, size_t count, uint64_t limit, uint32_t *out);

/* Little-endian integers of `width` bytes, 4 or 8. */
void decode_deltas(ByteReader *reader, size_t count, size_t width, char *out);

void decode_byte_streams(ByteReader *reader, size_t count, size_t width, char *out);

/* Strings that point into the reader's bytes, or into `store`, which may fail. */
void decode_plain_strings(ByteReader *reader, size_t count, Span *out);
void decode_length_strings(ByteReader *reader, size_t count, Span *out, Buffer *store);
void decode_prefix_strings(ByteReader *reader, size_t count, Span *out, Buffer *store);
