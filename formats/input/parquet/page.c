#include "formats/input/parquet/page.h"

#include "common/memory.h"
#include "formats/input/parquet/encodings.h"

#include <inttypes.h>
#include <zlib.h>

enum { LARGEST_PAGE = 1 << 30, MOST_PAGE_VALUES = 1 << 27 };

static bool is_plain(const ParquetPage *page)
{
    return page->header.type == PAGE_DICTIONARY || page->header.encoding == ENCODING_PLAIN;
}

static bool has_indices(const ParquetPage *page)
{
    return !is_plain(page) && (page->header.encoding == ENCODING_PLAIN_DICTIONARY ||
                               page->header.encoding == ENCODING_RLE_DICTIONARY);
}

static uint64_t decoded_bytes(const ParquetPage *page)
{
    const bool in_place = is_plain(page) && page->column->type != PHYSICAL_BYTES;
    return in_place ? 0
                    : page->header.values *
                          (has_indices(page) ? sizeof(uint32_t) : page_stride(page->column));
}

bool page_check(const ParquetPage *page, Error *error)
{
    const PageHeader *header = &page->header;
    if (MAX(header->bytes, header->packed_bytes) > LARGEST_PAGE ||
        header->values > MOST_PAGE_VALUES || decoded_bytes(page) > 2 * (uint64_t)LARGEST_PAGE)
        return FAIL(
            error,
            "a page is over the limit of 1 GiB or 2^27 values; if the file is damaged, fetch "
            "it again, else write it with smaller row groups");
    const uint64_t least = MIN(header->bytes, header->packed_bytes);
    if (header->repetition_bytes > least ||
        header->level_bytes > least - header->repetition_bytes ||
        !codec_can_expand(page->codec, header->packed_bytes, header->bytes) ||
        (header->type == PAGE_DICTIONARY && header->values > header->bytes))
        return FAIL_DAMAGED(error, "a page's sizes do not fit");
    return !has_indices(page) || page->dictionary ||
           FAIL_DAMAGED(error, "a page lacks its dictionary");
}

uint64_t page_growth(const ParquetPage *page)
{
    const uint64_t bytes = page->header.bytes, decoded = decoded_bytes(page);
    return bytes - MIN(bytes, page->bytes.capacity) + decoded -
           MIN(decoded, page->decoded.capacity);
}

static bool load(ParquetPage *page, const Seekable *file, CodecState *state, Error *error)
{
    const PageHeader *header = &page->header;
    const size_t levels = header->repetition_bytes + header->level_bytes;
    const bool packed =
        page->codec != CODEC_NONE && !header->uncompressed && header->bytes > levels;
    Buffer *raw = packed ? &state->packed : &page->bytes;
    raw->size = page->bytes.size = 0;
    if (!buffer_reserve(raw, header->packed_bytes + TEXT_PADDING) ||
        !buffer_reserve(&page->bytes, header->bytes + TEXT_PADDING))
        return FAIL_MEMORY(error);
    if (!seekable_read(file, raw->data, header->packed_bytes, page->offset, error))
        return false;
    if (header->has_checksum &&
        crc32_z(0, (const Bytef *)raw->data, header->packed_bytes) != header->checksum)
        return FAIL_DAMAGED(error, "a page does not match its checksum");
    if (packed) {
        memcpy(page->bytes.data, raw->data, levels);
        if (!codec_unpack(state, page->codec,
                          (Span){raw->data + levels, header->packed_bytes - levels},
                          page->bytes.data + levels, header->bytes - levels))
            return state->out_of_memory ? FAIL_MEMORY(error)
                                        : FAIL_DAMAGED(error, "a page cannot be decompressed");
    } else if (header->bytes > header->packed_bytes) {
        return FAIL_DAMAGED(error, "a page's sizes do not fit");
    }
    page->bytes.size = header->bytes;
    memset(page->bytes.data + page->bytes.size, 0, TEXT_PADDING);
    return true;
}

/* A column at the top of the schema has no repetition levels, and definition levels if optional. */
static void take_levels(ParquetPage *page, ByteReader *reader)
{
    const PageHeader *header = &page->header;
    const bool optional = page->column->optional && header->type != PAGE_DICTIONARY;
    bytes_take(reader, header->repetition_bytes);
    const size_t length = optional && header->type == PAGE_DATA
                              ? bytes_number(reader, sizeof(uint32_t))
                              : header->level_bytes;
    ByteReader levels = {.rest = {bytes_take(reader, length), length}};
    reader->failed |=
        optional && header->type == PAGE_DATA && header->level_encoding != ENCODING_RLE;
    page->first_null =
        optional && !reader->failed ? decode_first_null(&levels, header->values) : header->values;
    reader->failed |= levels.failed;
}

/* A fixed-size column may be encoded as strings are. */
static void take_fixed_strings(ParquetPage *page, ByteReader *reader)
{
    const size_t count = page->header.values, width = page->column->width;
    Span *strings = NEW(Span, count);
    page->strings.failed |= !strings;
    reader->failed |= !strings;
    if (strings)
        decode_prefix_strings(reader, count, strings, &page->strings);
    for (size_t i = 0; i < count && !reader->failed; i++) {
        reader->failed = strings[i].length != width;
        memcpy(page->decoded.data + i * width, strings[i].at, MIN(width, strings[i].length));
    }
    memory_free(strings);
}

/* False if the encoding is unknown, or is not for the column's type. */
static bool take_values(ParquetPage *page, ByteReader *reader)
{
    const ParquetColumn *column = page->column;
    const size_t count = page->header.values;
    const uint64_t encoding = page->header.encoding;
    const bool strings = column->type == PHYSICAL_BYTES;
    page->values = page->decoded.data;
    if (has_indices(page)) {
        page->indices = BUFFER_ITEMS(&page->decoded, uint32_t);
        decode_indices(reader, count, page->dictionary->header.values,
                       BUFFER_ITEMS(&page->decoded, uint32_t));
    } else if (is_plain(page) && strings) {
        decode_plain_strings(reader, count, BUFFER_ITEMS(&page->decoded, Span));
    } else if (is_plain(page)) {
        page->values = bytes_take(reader, count * column->width);
    } else if (encoding == ENCODING_DELTA &&
               (column->type == PHYSICAL_INT32 || column->type == PHYSICAL_INT64)) {
        decode_deltas(reader, count, column->width, page->decoded.data);
    } else if (encoding == ENCODING_BYTE_STREAM_SPLIT && !strings) {
        decode_byte_streams(reader, count, column->width, page->decoded.data);
    } else if (encoding == ENCODING_DELTA_LENGTHS && strings) {
        decode_length_strings(reader, count, BUFFER_ITEMS(&page->decoded, Span), &page->strings);
    } else if (encoding == ENCODING_DELTA_PREFIXES && strings) {
        decode_prefix_strings(reader, count, BUFFER_ITEMS(&page->decoded, Span), &page->strings);
    } else if (encoding == ENCODING_DELTA_PREFIXES && column->type == PHYSICAL_FIXED_BYTES) {
        take_fixed_strings(page, reader);
    } else {
        return false;
    }
    return true;
}

bool page_decode(ParquetPage *page, const Seekable *file, CodecState *state, Error *error)
{
    if (!load(page, file, state, error))
        return false;
    ByteReader reader = {.rest = {page->bytes.data, page->bytes.size}};
    page->indices = NULL;
    page->strings.size = 0;
    take_levels(page, &reader);
    if (!reader.failed && page->first_null == page->header.values) {
        if (!buffer_reserve(&page->decoded, decoded_bytes(page) + TEXT_PADDING))
            return FAIL_MEMORY(error);
        memset(page->decoded.data + decoded_bytes(page), 0, TEXT_PADDING);
        if (!take_values(page, &reader))
            return FAIL(error,
                        "encoding %" PRIu64
                        " cannot be read; write the file with the default encodings",
                        page->header.encoding);
    }
    if (page->strings.failed)
        return FAIL_MEMORY(error);
    return !reader.failed || FAIL_DAMAGED(error, "a page's values are not valid");
}

void page_free(ParquetPage *page)
{
    buffer_free(&page->bytes);
    buffer_free(&page->decoded);
    buffer_free(&page->strings);
    memory_free(page);
}
