/* Bytes read with bounds, and Thrift's compact protocol, in which Parquet writes its metadata. */
#pragma once

#include "formats/input/span.h"

/* Failure is sticky: read freely, and test `failed` once. After it, everything reads as 0. */
typedef struct {
    Span rest;
    bool failed;
} ByteReader;

/* NULL on failure. */
static inline const char *bytes_take(ByteReader *reader, uint64_t count)
{
    reader->failed |= count > reader->rest.length;
    if (reader->failed)
        return NULL;
    reader->rest = span_after(reader->rest, count);
    return reader->rest.at - count;
}

/* A little-endian number of at most eight bytes. */
static inline uint64_t bytes_number(ByteReader *reader, size_t count)
{
    const char *bytes = bytes_take(reader, count);
    uint64_t value = 0;
    if (bytes)
        memcpy(&value, bytes, count);
    return le64toh(value);
}

static inline uint64_t bytes_varint(ByteReader *reader)
{
    uint64_t value = 0;
    for (uint32_t shift = 0; shift < 64; shift += 7) {
        const uint64_t byte = bytes_number(reader, 1);
        value |= (byte & 0x7f) << shift;
        if (byte < 0x80)
            return value;
    }
    reader->failed = true;
    return 0;
}

/* A signed varint, as its two's complement. */
static inline uint64_t bytes_zigzag(ByteReader *reader)
{
    const uint64_t code = bytes_varint(reader);
    return code >> 1 ^ -(code & 1);
}

/* Zero it at the start of a struct. */
typedef struct {
    uint32_t id;
    uint8_t type;
} ThriftField;

/* False at the end of the struct. Then take the field's value with one of the functions below. */
bool thrift_next(ByteReader *reader, ThriftField *field);

/* These fail if the field is of another type. A negative number is a very large one. */
uint64_t thrift_integer(ByteReader *reader, ThriftField field);
bool thrift_boolean(ByteReader *reader, ThriftField field);
Span thrift_bytes(ByteReader *reader, ThriftField field);
void thrift_enter_struct(ByteReader *reader, ThriftField field);

/* The length of a list of structs, which is never more than the bytes left. */
size_t thrift_enter_list(ByteReader *reader, ThriftField field);

void thrift_skip(ByteReader *reader, ThriftField field);
void thrift_skip_struct(ByteReader *reader);
