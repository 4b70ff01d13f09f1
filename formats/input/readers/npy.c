/*
 * NumPy's .npy: a header that is a Python dictionary, then the array. An array of E x 2 or 2 x E
 * numbers holds the ends of edges; with 3 in place of 2, also their weights.
 *
 * If each edge's numbers lie together, any stream will do. If all the sources come first, the file
 * is read at two or three offsets.
 */
#include "common/log.h"
#include "common/memory.h"
#include "formats/input/bytes/seekable.h"

#include <inttypes.h>
#include <math.h>

enum { CHUNK_EDGES = 1 << 14 };

typedef struct {
    char kind; /* 'i', 'u' or 'f'. */
    size_t item_bytes;
    bool big_endian;
    size_t width; /* Numbers in an edge. */
    bool planar;  /* All the sources come first. */
    uint64_t edges;
    uint64_t header_bytes;
    bool at_offsets;
    Seekable seekable;
    uint64_t next;
    uint64_t consumed;
} NpyArray;

static bool claims(const InputFile *file, bool named)
{
    return span_starts(file->head, "\x93NUMPY") || (named && !file->head.length);
}

static bool find_header(Span head, Span *header)
{
    enum { VERSION = 6, LENGTH = 8 };
    if (!span_starts(head, "\x93NUMPY") || head.length < LENGTH + sizeof(uint32_t))
        return false;
    const size_t size = head.at[VERSION] == 1 ? 2 : 4;
    uint32_t length = 0;
    memcpy(&length, head.at + LENGTH, size);
    *header = (Span){head.at + LENGTH + size, le32toh(length)};
    return header->length <= head.length - LENGTH - size;
}

static bool read_type(Span header, NpyArray *array, Error *error)
{
    const Span type = value_in_dictionary(header, "descr");
    if (type.length == strlen("'<i8'") && span_has(span_of("iuf"), type.at[2]) &&
        span_has(span_of(type.at[2] == 'f' ? "48" : "1248"), type.at[3])) {
        *array = (NpyArray){.kind = type.at[2],
                            .item_bytes = (size_t)(type.at[3] - '0'),
                            .big_endian = type.at[1] == '>'};
        return true;
    }
    if (span_starts(type, "["))
        return FAIL(error,
                    "the array holds records, not numbers; save numpy.array(array.tolist())");
    return FAIL(error,
                "the array's type is %.*s, not an integer or a real; save it with .astype('int64')",
                SHOWN(type));
}

static bool read_shape(Span header, NpyArray *array, Error *error)
{
    const Span first = value_in_dictionary(header, "shape");
    const char *end = span_starts(first, "(")
                          ? memchr(first.at, ')', (size_t)(span_end(header) - first.at))
                          : NULL;
    const Span shape = end ? span_between(first.at, end + 1) : first;
    uint64_t rows = 0, columns = 0;
    const bool matrix = end && span_end(first) < end && value_count(span_after(first, 1), &rows) &&
                        value_count(span_trim(span_between(span_end(first) + 1, end)), &columns);
    const bool by_rows = columns == 2 || (columns == 3 && rows != 2);
    if (!matrix || !(by_rows || rows == 2 || rows == 3))
        return FAIL(error, "the array's shape is %.*s, not E x 2 or 2 x E; %s", SHOWN(shape),
                    matrix && rows == columns
                        ? "if it is an adjacency matrix, save numpy.argwhere of it"
                        : "save numpy.column_stack([sources, targets])");
    array->width = by_rows ? columns : rows;
    array->edges = by_rows ? rows : columns;
    array->planar = by_rows == span_is(value_in_dictionary(header, "fortran_order"), "True");
    return true;
}

static bool fail_size(const NpyArray *array, Error *error)
{
    return FAIL(error,
                "the header declares %" PRIu64 " edges, but the data is of another size; if "
                "the file is truncated, fetch it again",
                array->edges);
}

static bool open_array(InputFile *file, NpyArray *array, Error *error)
{
    Span header;
    if (!find_header(file->head, &header))
        return FAIL(error, "the NumPy header is missing or truncated; fetch the file again, or "
                           "name another --format");
    if (!read_type(header, array, error) || !read_shape(header, array, error))
        return false;
    array->header_bytes = (uint64_t)(span_end(header) - file->head.at);
    uint64_t size;
    file->splittable = stream_plain_file(file->text.stream, &size) >= 0;
    array->at_offsets = file->splittable || array->planar;
    if (!array->at_offsets) {
        Buffer *ahead = &file->text.ahead;
        ahead->size -= array->header_bytes;
        memmove(ahead->data, span_end(header), ahead->size);
        return true;
    }
    if (!seekable_open(file, &array->seekable, error))
        return false;
    const uint64_t bytes = array->seekable.size - array->header_bytes,
                   edge = array->width * array->item_bytes;
    return (bytes % edge == 0 && bytes / edge == array->edges) || fail_size(array, error);
}

static bool prepare(InputFile *file, Error *error)
{
    NpyArray *array = file->decoder = NEW(NpyArray, 1);
    if (!array)
        return FAIL_MEMORY(error);
    if (!open_array(file, array, error))
        return FAIL_WITHIN(error, "%s", file->name);
    const InputOptions *options = file->options;
    if (options->source_column || options->target_column || options->weight_column)
        return FAIL_USAGE(
            error, "%s: an array's columns are source, target and weight, and cannot be chosen",
            file->name);
    file->empty = !array->edges;
    file->weighted = array->width == 3 && !options->no_weights;
    reader_describe(file, "NumPy array of %" PRIu64 " edges%s", array->edges,
                    file->weighted ? " with weights" : "");
    return true;
}

/* The first edge of the share that starts at `offset`. */
static uint64_t edge_at(const NpyArray *array, uint64_t offset)
{
    const uint64_t bytes = offset - MIN(offset, array->header_bytes);
    return MIN(bytes / (array->width * array->item_bytes), array->edges);
}

static bool read_from_stream(InputFile *file, const NpyArray *array, InputChunk *chunk,
                             Error *error)
{
    Text *text = &file->text;
    const size_t bytes = chunk->unread * array->width * array->item_bytes;
    /* One byte more shows whether the file ends where it should. */
    if (text->ahead.size <= bytes && !text->ended &&
        !text_read(text, &text->ahead, bytes + 1 - text->ahead.size, error))
        return false;
    if (text->ahead.size < bytes || (array->next == array->edges && text->ahead.size > bytes))
        return fail_size(array, error);
    buffer_append(&chunk->text, text->ahead.data, bytes);
    text->ahead.size -= bytes;
    memmove(text->ahead.data, text->ahead.data + bytes, text->ahead.size);
    return !chunk->text.failed || FAIL_MEMORY(error);
}

static bool decode(InputFile *file, InputRound *round, Error *error)
{
    NpyArray *array = file->decoder;
    const uint64_t first = MAX(array->next, edge_at(array, round->range.from));
    const uint64_t end =
        round->range.to == UINT64_MAX ? array->edges : edge_at(array, round->range.to);
    for (array->next = first; !round->last && round->count < round->room;) {
        InputChunk *chunk = &round->chunks[round->count++];
        chunk->offset = array->next;
        chunk->unread = MIN(end - array->next, CHUNK_EDGES);
        array->next += chunk->unread;
        round->last = array->next == end;
        if (!array->at_offsets && !read_from_stream(file, array, chunk, error))
            return FAIL_WITHIN(error, "%s", file->name);
    }
    if (!file->splittable)
        reader_advance(file, &array->consumed);
    else if (!file->prepass)
        progress_advance((array->next - first) * array->width * array->item_bytes);
    return true;
}

static bool read_at_offsets(const NpyArray *array, InputChunk *chunk)
{
    const size_t runs = array->planar ? array->width : 1,
                 step = array->width / runs * array->item_bytes;
    chunk->text.size = 0;
    for (size_t run = 0; run < runs; run++) {
        char *data = buffer_extend(&chunk->text, chunk->unread * step);
        const uint64_t offset = array->header_bytes + (run * array->edges + chunk->offset) * step;
        if (data ? !seekable_read(&array->seekable, data, chunk->unread * step, offset,
                                  &chunk->error)
                 : !FAIL_MEMORY(&chunk->error))
            return false;
    }
    return true;
}

/* The bits of the number in `column` of the chunk's edge `edge`, with any sign extended. */
static inline uint64_t load_item(const NpyArray *array, const InputChunk *chunk, size_t edge,
                                 size_t column)
{
    const size_t index =
        array->planar ? column * chunk->unread + edge : edge * array->width + column;
    const uint64_t word = load_word(chunk->text.data + index * array->item_bytes);
    const size_t spare = 64 - 8 * array->item_bytes;
    const uint64_t top = array->big_endian ? __builtin_bswap64(word) : word << spare;
    return array->kind == 'i' ? (uint64_t)((int64_t)top >> spare) : top >> spare;
}

static inline double as_real(const NpyArray *array, uint64_t bits)
{
    if (array->kind != 'f')
        return array->kind == 'i' ? (double)(int64_t)bits : (double)bits;
    return array->item_bytes == sizeof(float) ? (union {
                                                    uint32_t bits;
                                                    float real;
                                                }){(uint32_t)bits}
                                                    .real
                                              : (union {
                                                    uint64_t bits;
                                                    double real;
                                                }){bits}
                                                    .real;
}

static inline bool take_id(const NpyArray *array, uint64_t bits, uint64_t *id, InputChunk *chunk)
{
    *id = bits;
    if (array->kind == 'u' || (array->kind == 'i' && (int64_t)bits >= 0))
        return true;
    const double value = as_real(array, bits),
                 exact = array->item_bytes == sizeof(float) ? 0x1p24 : 0x1p53;
    if (!(value >= 0 && value < exact && value == floor(value)))
        return CHUNK_FAIL(chunk, "the id %.17g is %s; correct it", value,
                          value < 0        ? "negative"
                          : value >= exact ? "too large to be exact in its type"
                                           : "not an integer");
    *id = (uint64_t)value;
    return true;
}

static void parse(const InputFile *file, InputChunk *chunk)
{
    const NpyArray *array = file->decoder;
    chunk->named = false;
    chunk->found.lines = chunk->offset;
    chunk->found.failed = (array->at_offsets && !read_at_offsets(array, chunk)) ||
                          !text_finish(&chunk->text, false, &chunk->error);
    uint64_t *ends = buffer_extend(&chunk->ends, 2 * chunk->unread * sizeof *ends);
    double *weights =
        buffer_extend(&chunk->weights, file->weighted * chunk->unread * sizeof *weights);
    for (size_t i = 0; ends && weights && !chunk->found.failed && i < chunk->unread; i++) {
        chunk->found.lines = chunk->offset + i;
        if (!take_id(array, load_item(array, chunk, i, 0), &ends[2 * i], chunk) ||
            !take_id(array, load_item(array, chunk, i, 1), &ends[2 * i + 1], chunk))
            return;
        if (file->weighted && !isfinite(weights[i] = as_real(array, load_item(array, chunk, i, 2))))
            (void)CHUNK_FAIL(chunk, "the weight is not finite; correct it, or pass --no-weights");
    }
}

static void close_array(void *decoder)
{
    NpyArray *array = decoder;
    seekable_close(&array->seekable);
    memory_free(array);
}

const Reader npy_reader = {
    .name = "npy",
    .extensions = "npy",
    .head = HEAD_OF_BYTES,
    .claims = claims,
    .prepare = prepare,
    .decode = decode,
    .close = close_array,
    .parse = parse,
};
