/* The compression of Parquet's pages. */
#pragma once

#include "common/error.h"
#include "formats/input/parquet/metadata.h"

#include <snappy-c.h>

/* NULL for one that cannot be read. */
const char *codec_name(uint64_t codec);

/* Whether the codec can make so many bytes of so few. */
bool codec_can_expand(ParquetCodec codec, uint64_t packed_bytes, uint64_t bytes);

/* What one thread keeps between pages. Ready for use when zeroed. */
typedef struct {
    Buffer packed;
    __typeof__(snappy_uncompress) *snappy;
    struct ZSTD_DCtx_s *zstd;
    bool out_of_memory;
} CodecState;

bool codec_prepare(CodecState *state, ParquetCodec codec, Error *error) MUST_CHECK;

/* After codec_prepare. False unless `packed` gives exactly `bytes`. */
bool codec_unpack(CodecState *state, ParquetCodec codec, Span packed, char *out,
                  size_t bytes) MUST_CHECK;
void codec_free(CodecState *state);
