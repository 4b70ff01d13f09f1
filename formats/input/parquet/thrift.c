#include "formats/input/parquet/thrift.h"

enum {
    TYPE_TRUE = 1,
    TYPE_FALSE,
    TYPE_BYTE,
    TYPE_I16,
    TYPE_I32,
    TYPE_I64,
    TYPE_DOUBLE,
    TYPE_BINARY,
    TYPE_LIST,
    TYPE_SET,
    TYPE_MAP,
    TYPE_STRUCT,
    TYPE_UUID,
};

enum { DEEPEST = 32 };

bool thrift_next(ByteReader *reader, ThriftField *field)
{
    const uint64_t byte = bytes_number(reader, 1);
    if (!byte)
        return false;
    field->type = byte & 0xf;
    field->id = (uint32_t)(byte >> 4 ? field->id + (byte >> 4) : bytes_zigzag(reader));
    return true;
}

uint64_t thrift_integer(ByteReader *reader, ThriftField field)
{
    reader->failed |= field.type < TYPE_I16 || field.type > TYPE_I64;
    return bytes_zigzag(reader);
}

bool thrift_boolean(ByteReader *reader, ThriftField field)
{
    reader->failed |= field.type != TYPE_TRUE && field.type != TYPE_FALSE;
    return field.type == TYPE_TRUE;
}

Span thrift_bytes(ByteReader *reader, ThriftField field)
{
    reader->failed |= field.type != TYPE_BINARY;
    const uint64_t length = bytes_varint(reader);
    const char *bytes = bytes_take(reader, length);
    return bytes ? (Span){bytes, length} : span_of("");
}

void thrift_enter_struct(ByteReader *reader, ThriftField field)
{
    reader->failed |= field.type != TYPE_STRUCT;
}

static size_t read_list_header(ByteReader *reader, uint8_t *type)
{
    const uint64_t byte = bytes_number(reader, 1);
    const uint64_t count = byte >> 4 == 0xf ? bytes_varint(reader) : byte >> 4;
    *type = byte & 0xf;
    reader->failed |= count > reader->rest.length;
    return reader->failed ? 0 : count;
}

size_t thrift_enter_list(ByteReader *reader, ThriftField field)
{
    uint8_t type;
    const size_t count = read_list_header(reader, &type);
    reader->failed |= field.type != TYPE_LIST || (count && type != TYPE_STRUCT);
    return reader->failed ? 0 : count;
}

static void skip_value(ByteReader *reader, uint8_t type, uint32_t depth);

/* A boolean field is all in its header, but a boolean item takes a byte. */
static void skip_item(ByteReader *reader, uint8_t type, uint32_t depth)
{
    skip_value(reader, type == TYPE_TRUE || type == TYPE_FALSE ? TYPE_BYTE : type, depth + 1);
}

static void skip_value(ByteReader *reader, uint8_t type, uint32_t depth)
{
    reader->failed |= depth > DEEPEST || !type || type > TYPE_UUID;
    if (reader->failed)
        return;
    if (type == TYPE_STRUCT) {
        for (ThriftField field = {0}; thrift_next(reader, &field);)
            skip_value(reader, field.type, depth + 1);
    } else if (type == TYPE_LIST || type == TYPE_SET) {
        uint8_t item;
        for (size_t count = read_list_header(reader, &item); count && !reader->failed; count--)
            skip_item(reader, item, depth);
    } else if (type == TYPE_MAP) {
        uint64_t count = bytes_varint(reader);
        for (const uint64_t types = count ? bytes_number(reader, 1) : 0; count && !reader->failed;
             count--) {
            skip_item(reader, (uint8_t)(types >> 4), depth);
            skip_item(reader, types & 0xf, depth);
        }
    } else if (type >= TYPE_I16 && type <= TYPE_I64) {
        bytes_varint(reader);
    } else {
        bytes_take(reader, type == TYPE_BINARY   ? bytes_varint(reader)
                           : type == TYPE_UUID   ? 16
                           : type == TYPE_DOUBLE ? 8
                                                 : type == TYPE_BYTE);
    }
}

void thrift_skip(ByteReader *reader, ThriftField field)
{
    skip_value(reader, field.type, 0);
}

void thrift_skip_struct(ByteReader *reader)
{
    skip_value(reader, TYPE_STRUCT, 0);
}
