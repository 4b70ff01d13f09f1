#include "formats/input/parquet/codecs.h"

#include "formats/input/parquet/snappy.h"

#include <lz4.h>
#define ZLIB_CONST
#include <zlib.h>
#include <zstd.h>

static const struct {
    const char *name;
    uint32_t most_expansion;
} codecs[] = {
    [CODEC_NONE] = {"uncompressed", 1}, [CODEC_SNAPPY] = {"Snappy", 22},
    [CODEC_GZIP] = {"gzip", 1032},      [CODEC_LZ4_HADOOP] = {"LZ4", 255},
    [CODEC_ZSTD] = {"zstd", 32768},     [CODEC_LZ4_RAW] = {"LZ4", 255},
};

const char *codec_name(uint64_t codec)
{
    return codec < COUNT_OF(codecs) ? codecs[codec].name : NULL;
}

bool codec_can_expand(ParquetCodec codec, uint64_t packed_bytes, uint64_t bytes)
{
    return bytes / codecs[codec].most_expansion <= packed_bytes;
}

static bool unpack_gzip(CodecState *state, Span packed, char *out, size_t bytes)
{
    enum { GZIP_OR_ZLIB = 32 + MAX_WBITS };
    z_stream gzip = {.next_in = (const Bytef *)packed.at,
                     .avail_in = (uInt)packed.length,

                     .avail_out = (uInt)bytes};
    gzip.next_out = (Bytef *)out;
    int status = inflateInit2(&gzip, GZIP_OR_ZLIB);
    while (status == Z_OK && (status = inflate(&gzip, Z_FINISH)) == Z_STREAM_END && gzip.avail_in)
        status = inflateReset(&gzip);
    inflateEnd(&gzip);
    state->out_of_memory |= status == Z_MEM_ERROR;
    return status == Z_STREAM_END && !gzip.avail_out;
}

static bool unpack_lz4(Span packed, char *out, size_t bytes)
{
    return LZ4_decompress_safe(packed.at, out, (int)packed.length, (int)bytes) == (int)bytes;
}

/* Hadoop's blocks: a big-endian size, then pieces that each have their packed size in front. */
static bool unpack_lz4_blocks(Span packed, char *out, size_t bytes)
{
    ByteReader reader = {.rest = packed};
    for (size_t left = 0; bytes;) {
        left = left ? left : __builtin_bswap32((uint32_t)bytes_number(&reader, 4));
        const uint32_t size = __builtin_bswap32((uint32_t)bytes_number(&reader, 4));
        const char *piece = bytes_take(&reader, size);
        const int made =
            piece && left <= bytes ? LZ4_decompress_safe(piece, out, (int)size, (int)left) : -1;
        if (made <= 0)
            return false;
        out += made;
        left -= (size_t)made;
        bytes -= (size_t)made;
    }
    return !reader.rest.length;
}

bool codec_unpack(CodecState *state, ParquetCodec codec, Span packed, char *out, size_t bytes)
{
    switch (codec) {
    case CODEC_SNAPPY:
        return snappy_unpack(packed, out, bytes);
    case CODEC_GZIP:
        return unpack_gzip(state, packed, out, bytes);
    case CODEC_ZSTD:
        state->zstd = state->zstd ? state->zstd : ZSTD_createDCtx();
        state->out_of_memory |= !state->zstd;
        return state->zstd &&
               ZSTD_decompressDCtx(state->zstd, out, bytes, packed.at, packed.length) == bytes;
    case CODEC_LZ4_HADOOP:
        /* Early writers put raw blocks under this number. */
        return unpack_lz4_blocks(packed, out, bytes) || unpack_lz4(packed, out, bytes);
    case CODEC_LZ4_RAW:
        return unpack_lz4(packed, out, bytes);
    default:
        memcpy(out, packed.at, MIN(packed.length, bytes));
        return packed.length == bytes;
    }
}

void codec_free(CodecState *state)
{
    buffer_free(&state->packed);
    ZSTD_freeDCtx(state->zstd);
}
