/* Fields are known by their numbers in the format's parquet.thrift; a comment gives each name. */
#include "formats/input/parquet/metadata.h"

enum { REPETITION_OPTIONAL = 1, REPETITION_REPEATED, LONGEST_DECIMAL = 16, MOST_PLACES = 38 };

constexpr uint64_t UNSET = UINT64_MAX;

typedef struct {
    Span name;
    uint64_t type;
    uint64_t length;
    uint64_t repetition;
    uint64_t children;
    uint64_t converted;
    uint64_t scale;
    uint32_t logical; /* The field that is set in the union LogicalType, or 0. */
    bool is_unsigned;
} SchemaElement;

enum {
    LOGICAL_DECIMAL = 5,
    LOGICAL_DATE,
    LOGICAL_TIME,
    LOGICAL_TIMESTAMP,
    LOGICAL_INTEGER = 10,
    LOGICAL_UUID = 14,
    LOGICAL_FLOAT16
};
enum {
    CONVERTED_DECIMAL = 5,
    CONVERTED_DATE,
    CONVERTED_TIMESTAMP_MICROS = 10,
    CONVERTED_UINT_8,
    CONVERTED_UINT_64 = 14,
    CONVERTED_INTERVAL = 21
};

static void read_logical_type(ByteReader *reader, SchemaElement *element)
{
    for (ThriftField choice = {0}; thrift_next(reader, &choice);) {
        element->logical = choice.id;
        thrift_enter_struct(reader, choice);
        for (ThriftField field = {0}; thrift_next(reader, &field);) {
            if (choice.id == LOGICAL_DECIMAL && field.id == 1) /* scale */
                element->scale = thrift_integer(reader, field);
            else if (choice.id == LOGICAL_INTEGER && field.id == 2) /* isSigned */
                element->is_unsigned = !thrift_boolean(reader, field);
            else
                thrift_skip(reader, field);
        }
    }
}

static SchemaElement read_element(ByteReader *reader)
{
    SchemaElement element = {.name = span_of(""), .type = UNSET, .converted = UNSET};
    uint64_t *const numbers[] = {[1] = &element.type,       [2] = &element.length,
                                 [3] = &element.repetition, [5] = &element.children,
                                 [6] = &element.converted,  [7] = &element.scale};
    for (ThriftField field = {0}; thrift_next(reader, &field);) {
        if (field.id < COUNT_OF(numbers) && numbers[field.id]) {
            *numbers[field.id] = thrift_integer(reader, field);
        } else if (field.id == 4) { /* name */
            element.name = thrift_bytes(reader, field);
        } else if (field.id == 10) { /* logicalType */
            thrift_enter_struct(reader, field);
            read_logical_type(reader, &element);
        } else {
            thrift_skip(reader, field);
        }
    }
    return element;
}

static ColumnMeaning meaning_of(const SchemaElement *element)
{
    const uint64_t type = element->type, converted = element->converted;
    const bool integer = type == PHYSICAL_INT32 || type == PHYSICAL_INT64;
    const bool fixed =
        type == PHYSICAL_FIXED_BYTES && element->length && element->length <= INT32_MAX;
    if (element->children || element->repetition == REPETITION_REPEATED)
        return MEANING_NESTED;
    if (type == PHYSICAL_INT96 ||
        (element->logical >= LOGICAL_DATE && element->logical <= LOGICAL_TIMESTAMP) ||
        (converted >= CONVERTED_DATE && converted <= CONVERTED_TIMESTAMP_MICROS))
        return MEANING_TIME;
    if (element->logical == LOGICAL_DECIMAL || converted == CONVERTED_DECIMAL)
        return element->scale <= MOST_PLACES && (integer || type == PHYSICAL_BYTES ||
                                                 (fixed && element->length <= LONGEST_DECIMAL))
                   ? MEANING_DECIMAL
                   : MEANING_OTHER;
    if (integer)
        return element->is_unsigned ||
                       (converted >= CONVERTED_UINT_8 && converted <= CONVERTED_UINT_64)
                   ? MEANING_UNSIGNED
                   : MEANING_SIGNED;
    if (type == PHYSICAL_FLOAT || type == PHYSICAL_DOUBLE)
        return MEANING_REAL;
    if (element->logical == LOGICAL_UUID)
        return fixed && element->length == 16 ? MEANING_UUID : MEANING_OTHER;
    if (element->logical == LOGICAL_FLOAT16)
        return fixed && element->length == 2 ? MEANING_REAL : MEANING_OTHER;
    return type == PHYSICAL_BYTES || (fixed && converted != CONVERTED_INTERVAL) ? MEANING_TEXT
                                                                                : MEANING_OTHER;
}

static ParquetColumn column_of(const SchemaElement *element, size_t leaf)
{
    const uint64_t type = element->type;
    return (ParquetColumn){
        .name = element->name,
        .leaf = leaf,
        .type = (PhysicalType)MIN(type, PHYSICAL_FIXED_BYTES),
        .meaning = meaning_of(element),
        .width = type == PHYSICAL_FIXED_BYTES                       ? element->length
                 : type == PHYSICAL_INT32 || type == PHYSICAL_FLOAT ? 4
                                                                    : 8,
        .scale = (uint32_t)element->scale,
        .optional = element->repetition == REPETITION_OPTIONAL,
    };
}

/* The schema is a tree, written depth first. Each element says how many children it has. */
static void read_schema(ByteReader *reader, size_t count, ParquetFooter *footer)
{
    uint64_t descendants = 0; /* Of the last column, that are known to be still to come. */
    read_element(reader);
    for (size_t i = 1; i < count && !reader->failed; i++) {
        const SchemaElement element = read_element(reader);
        if (descendants) {
            descendants--;
        } else {
            const ParquetColumn column = column_of(&element, footer->leaves);
            buffer_append(&footer->columns, &column, sizeof column);
        }
        reader->failed |= element.children >= count;
        descendants += element.children;
        footer->leaves += !element.children && element.type != UNSET;
    }
    reader->failed |= !count || descendants;
}

static void read_key_and_value(ByteReader *reader, ParquetFooter *footer)
{
    Span key = {0}, value = {0};
    for (ThriftField field = {0}; thrift_next(reader, &field);) {
        if (field.id == 1 || field.id == 2) /* key, value */
            *(field.id == 1 ? &key : &value) = thrift_bytes(reader, field);
        else
            thrift_skip(reader, field);
    }
    if (key.length && span_is(key, "pandas"))
        footer->pandas = value;
}

bool parquet_read_footer(Span bytes, ParquetFooter *footer)
{
    ByteReader reader = {.rest = bytes};
    for (ThriftField field = {0}; thrift_next(&reader, &field);) {
        if (field.id == 2 && !footer->leaves) { /* schema */
            read_schema(&reader, thrift_enter_list(&reader, field), footer);
        } else if (field.id == 3) { /* num_rows */
            footer->rows = thrift_integer(&reader, field);
        } else if (field.id == 4) { /* row_groups */
            footer->group_count = thrift_enter_list(&reader, field);
            footer->groups = reader;
            for (size_t i = 0; i < footer->group_count; i++)
                thrift_skip_struct(&reader);
        } else if (field.id == 5) { /* key_value_metadata */
            for (size_t left = thrift_enter_list(&reader, field); left; left--)
                read_key_and_value(&reader, footer);
        } else {
            thrift_skip(&reader, field);
        }
    }
    return !reader.failed && footer->leaves && footer->groups.rest.at && !footer->columns.failed;
}

static void read_column_metadata(ByteReader *reader, ColumnChunk *chunk)
{
    uint64_t data = 0, dictionary = 0;
    uint64_t *const numbers[] = {[4] = &chunk->codec,
                                 [5] = &chunk->values,
                                 [7] = &chunk->bytes,
                                 [9] = &data,
                                 [11] = &dictionary};
    for (ThriftField field = {0}; thrift_next(reader, &field);) {
        if (field.id < COUNT_OF(numbers) && numbers[field.id]) {
            *numbers[field.id] = thrift_integer(reader, field);
        } else {
            thrift_skip(reader, field);
        }
    }
    /* Some writers give an offset of 0 to a dictionary that they have not written. */
    chunk->offset = dictionary && (dictionary < data || !data) ? dictionary : data;
}

static void read_column_chunk(ByteReader *reader, ColumnChunk *chunk)
{
    for (ThriftField field = {0}; thrift_next(reader, &field);) {
        if (field.id == 3) { /* meta_data */
            thrift_enter_struct(reader, field);
            read_column_metadata(reader, chunk);
        } else {
            thrift_skip(reader, field);
        }
    }
}

bool parquet_read_group(const ParquetFooter *footer, ByteReader *groups,
                        const ParquetColumn *columns, size_t count, ColumnChunk *chunks,
                        uint64_t *rows)
{
    size_t leaves = 0;
    *rows = 0;
    memset(chunks, 0, count * sizeof *chunks);
    for (ThriftField field = {0}; thrift_next(groups, &field);) {
        if (field.id == 3) { /* num_rows */
            *rows = thrift_integer(groups, field);
        } else if (field.id == 1) { /* columns */
            leaves = thrift_enter_list(groups, field);
            for (size_t leaf = 0; leaf < leaves; leaf++) {
                ColumnChunk chunk = {0};
                read_column_chunk(groups, &chunk);
                for (size_t i = 0; i < count; i++)
                    chunks[i] = columns[i].leaf == leaf ? chunk : chunks[i];
            }
        } else {
            thrift_skip(groups, field);
        }
    }
    return !groups->failed && leaves == footer->leaves;
}

/* The structs for a data page (5), a dictionary (7) and a second-version data page (8). */
static void read_page_details(ByteReader *reader, uint32_t kind, PageHeader *header)
{
    for (ThriftField field = {0}; thrift_next(reader, &field);) {
        if (field.id == 1) /* num_values */
            header->values = thrift_integer(reader, field);
        else if (field.id == (kind == 8 ? 4 : 2)) /* encoding */
            header->encoding = thrift_integer(reader, field);
        else if (kind == 5 && field.id == 3) /* definition_level_encoding */
            header->level_encoding = thrift_integer(reader, field);
        else if (kind == 8 && field.id == 5) /* definition_levels_byte_length */
            header->level_bytes = thrift_integer(reader, field);
        else if (kind == 8 && field.id == 6) /* repetition_levels_byte_length */
            header->repetition_bytes = thrift_integer(reader, field);
        else if (kind == 8 && field.id == 7) /* is_compressed */
            header->uncompressed = !thrift_boolean(reader, field);
        else
            thrift_skip(reader, field);
    }
}

bool parquet_read_page_header(ByteReader *reader, PageHeader *header)
{
    *header = (PageHeader){.type = UNSET, .bytes = UNSET, .packed_bytes = UNSET};
    uint64_t *const numbers[] = {
        [1] = &header->type, [2] = &header->bytes, [3] = &header->packed_bytes};
    for (ThriftField field = {0}; thrift_next(reader, &field);) {
        if (field.id < COUNT_OF(numbers) && numbers[field.id]) {
            *numbers[field.id] = thrift_integer(reader, field);
        } else if (field.id == 4) { /* crc */
            header->has_checksum = true;
            header->checksum = (uint32_t)thrift_integer(reader, field);
        } else if (field.id == 5 || field.id == 7 || field.id == 8) {
            thrift_enter_struct(reader, field);
            read_page_details(reader, field.id, header);
        } else {
            thrift_skip(reader, field);
        }
    }
    return !reader->failed;
}
