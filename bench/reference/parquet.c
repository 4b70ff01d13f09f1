/*
 * Writes a graph as pandas and Spark do once a column's values are too many for a dictionary:
 * optional 64-bit columns, plainly encoded, in Snappy pages of 1 MiB and row groups of 2^20 rows.
 */
#include "bench/reference/reference.h"

#include "common/buffer.h"
#include "common/output.h"

#include <endian.h>
#include <snappy-c.h>

enum { PAGE_ROWS = 1 << 17, GROUP_ROWS = 1 << 20 };

/* Thrift's compact types. A field's header also has the step from the previous field's number. */
enum { I32 = 5, I64 = 6, BINARY = 8, LIST = 9, STRUCT = 12, STOP = 0 };

/* Parquet's numbers. */
enum { INT64 = 2, OPTIONAL = 1, PLAIN = 0, RLE = 3, SNAPPY = 1, DATA_PAGE = 0 };

static const char *const names[] = {"src", "dst"};

static void put_byte(Buffer *out, uint64_t byte)
{
    buffer_append(out, &(uint8_t){(uint8_t)byte}, 1);
}

static void put_varint(Buffer *out, uint64_t value)
{
    for (; value >= 0x80; value >>= 7)
        put_byte(out, value | 0x80);
    put_byte(out, value);
}

static void put_number(Buffer *out, uint32_t step, uint32_t type, uint64_t value)
{
    put_byte(out, step << 4 | type);
    put_varint(out, 2 * value);
}

static void put_list(Buffer *out, uint32_t step, uint32_t type, uint64_t count)
{
    put_byte(out, step << 4 | LIST);
    put_byte(out, MIN(count, 15) << 4 | type);
    if (count >= 15)
        put_varint(out, count);
}

static void put_text(Buffer *out, const char *text)
{
    put_varint(out, strlen(text));
    buffer_append(out, text, strlen(text));
}

/* Returns the page's size before compression. */
static size_t put_page(Buffer *out, const uint64_t *values, size_t count)
{
    Buffer page = {0}, packed = {0};
    buffer_append(&page, &(uint32_t){0}, sizeof(uint32_t));
    put_varint(&page, 2 * count); /* One run of definition levels: no value is null. */
    put_byte(&page, 1);
    if (!page.failed)
        page.data[0] = (char)(page.size - sizeof(uint32_t));
    buffer_append(&page, values, count * sizeof *values);
    size_t size = snappy_max_compressed_length(page.size);
    out->failed |= page.failed || !buffer_reserve(&packed, size) ||
                   snappy_compress(page.data, page.size, packed.data, &size) != SNAPPY_OK;
    const size_t start = out->size;
    put_number(out, 1, I32, DATA_PAGE);
    put_number(out, 1, I32, page.size);
    put_number(out, 1, I32, size);
    put_byte(out, 2 << 4 | STRUCT);
    put_number(out, 1, I32, count);
    put_number(out, 1, I32, PLAIN);
    put_number(out, 1, I32, RLE);
    put_number(out, 1, I32, RLE);
    buffer_append(out, (uint8_t[]){STOP, STOP}, 2);
    const size_t unpacked = out->size - start + page.size;
    if (packed.data && !out->failed)
        buffer_append(out, packed.data, size);
    buffer_free(&page);
    buffer_free(&packed);
    return unpacked;
}

static void put_group(Buffer *out, Buffer *groups, uint64_t *const columns[2], size_t rows)
{
    size_t total = 0;
    put_list(groups, 1, STRUCT, COUNT_OF(names));
    for (size_t c = 0; c < COUNT_OF(names); c++) {
        const size_t start = out->size;
        size_t unpacked = 0;
        for (size_t first = 0; first < rows; first += PAGE_ROWS)
            unpacked += put_page(out, columns[c] + first, MIN(rows - first, PAGE_ROWS));
        put_number(groups, 2, I64, start);
        put_byte(groups, 1 << 4 | STRUCT);
        put_number(groups, 1, I32, INT64);
        put_list(groups, 1, I32, 1);
        put_varint(groups, PLAIN);
        put_list(groups, 1, BINARY, 1);
        put_text(groups, names[c]);
        put_number(groups, 1, I32, SNAPPY);
        put_number(groups, 1, I64, rows);
        put_number(groups, 1, I64, unpacked);
        put_number(groups, 1, I64, out->size - start);
        put_number(groups, 2, I64, start);
        buffer_append(groups, (uint8_t[]){STOP, STOP}, 2);
        total += unpacked;
    }
    put_number(groups, 1, I64, total);
    put_number(groups, 1, I64, rows);
    put_byte(groups, STOP);
}

static void put_footer(Buffer *out, const Buffer *groups, uint64_t rows)
{
    const size_t start = out->size;
    put_number(out, 1, I32, 1);
    put_list(out, 1, STRUCT, 1 + COUNT_OF(names));
    put_byte(out, 4 << 4 | BINARY);
    put_text(out, "schema");
    put_number(out, 1, I32, COUNT_OF(names));
    put_byte(out, STOP);
    for (size_t c = 0; c < COUNT_OF(names); c++) {
        put_number(out, 1, I32, INT64);
        put_number(out, 2, I32, OPTIONAL);
        put_byte(out, 1 << 4 | BINARY);
        put_text(out, names[c]);
        put_byte(out, STOP);
    }
    put_number(out, 1, I64, rows);
    put_list(out, 1, STRUCT, (rows + GROUP_ROWS - 1) / GROUP_ROWS);
    buffer_append(out, groups->data, groups->size);
    put_byte(out, STOP);
    buffer_append(out, &(uint32_t){htole32((uint32_t)(out->size - start))}, sizeof(uint32_t));
    buffer_append(out, "PAR1", 4);
}

bool plain_write_parquet(const PlainGraph *graph, const char *path, Arena *arena, Error *error)
{
    uint64_t *const columns[] = {ARENA_NEW(arena, uint64_t, GROUP_ROWS),
                                 ARENA_NEW(arena, uint64_t, GROUP_ROWS)};
    if (arena->failed)
        return FAIL_MEMORY(error);
    Buffer out = {0}, groups = {0};
    buffer_append(&out, "PAR1", 4);
    const uint64_t edges = graph->starts[graph->count] / 2;
    uint64_t rows = 0;
    for (VertexId u = 0; u < graph->count; u++) {
        for (EdgeId e = graph->starts[u]; e < graph->starts[u + 1]; e++) {
            if (graph->neighbours[e] < u)
                continue;
            const size_t row = rows++ % GROUP_ROWS;
            columns[0][row] = htole64(u);
            columns[1][row] = htole64(graph->neighbours[e]);
            if (row + 1 == GROUP_ROWS || rows == edges)
                put_group(&out, &groups, columns, row + 1);
        }
    }
    put_footer(&out, &groups, rows);
    const bool ok = ((!out.failed && !groups.failed) || FAIL_MEMORY(error)) &&
                    output_save(path, out.data, out.size, error);
    buffer_free(&out);
    buffer_free(&groups);
    return ok;
}
