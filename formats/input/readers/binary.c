/* Pairs of little-endian unsigned ids, 32 or 64 bits each, with nothing before or between them. */
#include "formats/input/reader.h"

static bool claims(const InputFile *file, bool named)
{
    (void)file;
    return named;
}

static bool prepare(InputFile *file, Error *error)
{
    (void)error;
    file->record_bytes = 2 * (file->reader == &bin32_reader ? sizeof(uint32_t) : sizeof(uint64_t));
    file->empty = !file->head.length;
    reader_describe(file, "binary pairs of %zu-bit ids", file->record_bytes * 4);
    return true;
}

static void parse(const InputFile *file, InputChunk *chunk)
{
    const size_t pair = file->record_bytes, count = chunk->text.size / pair * 2;
    chunk->named = false;
    if (chunk->text.size % pair) {
        (void)CHUNK_FAIL(chunk,
                         "the file ends %zu bytes into a pair of %zu; if it is truncated, fetch it "
                         "again, else name another --format",
                         chunk->text.size % pair, pair);
        return;
    }
    uint64_t *ends = buffer_extend(&chunk->ends, count * sizeof *ends);
    if (!ends)
        return;
    if (pair == 2 * sizeof(uint32_t)) {
        for (size_t i = 0; i < count; i++)
            ends[i] = le32toh(BUFFER_ITEMS(&chunk->text, uint32_t)[i]);
    } else {
        for (size_t i = 0; i < count; i++)
            ends[i] = le64toh(BUFFER_ITEMS(&chunk->text, uint64_t)[i]);
    }
}

const Reader bin32_reader = {
    .name = "bin32",
    .extensions = "bin32",
    .head = HEAD_OF_BYTES,
    .claims = claims,
    .prepare = prepare,
    .parse = parse,
};

const Reader bin64_reader = {
    .name = "bin64",
    .extensions = "bin64",
    .head = HEAD_OF_BYTES,
    .claims = claims,
    .prepare = prepare,
    .parse = parse,
};
