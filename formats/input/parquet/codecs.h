/* The compression of Parquet's pages. */
#pragma once

#include "formats/input/parquet/metadata.h"

/* NULL for one that cannot be read. */
const char *codec_name(uint64_t codec);

/* Whether the codec can make so many bytes of so few. */
bool codec_can_expand(ParquetCodec codec, uint64_t packed_bytes, uint64_t bytes);

/* What one thread keeps between pages. Ready for use when zeroed. */
typedef struct {
    Buffer packed;
    struct ZSTD_DCtx_s *zstd;
    bool out_of_memory;
} CodecState;

/* False unless `packed` gives exactly `bytes`. Both need TEXT_PADDING bytes after them. */
bool codec_unpack(CodecState *state, ParquetCodec codec, Span packed, char *out,
                  size_t bytes) MUST_CHECK;
void codec_free(CodecState *state);
