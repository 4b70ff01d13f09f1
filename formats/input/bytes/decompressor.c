/* The data is whole only if it ends between two members or frames. */
#include "formats/input/bytes/decompressor.h"

#include "common/memory.h"

#include <limits.h>
#include <zlib.h>
#include <zstd.h>
#include <zstd_errors.h>

enum {
    PACKED_BYTES = 128 << 10,
    FIRST_PACKED_BYTES = 4 << 10, /* Often only the start of a file is wanted. */
    GZIP_WINDOW = 16 + MAX_WBITS,
    ZSTD_WINDOW_LOG = 31, /* As `zstd --long=31` writes. */
};

struct Decompressor {
    ByteStream *source;
    Packing packing;
    bool in_member;
    z_stream gzip;
    ZSTD_DCtx *zstd;
    uint64_t frame_bytes; /* Unpacked from the current zstd frame. */
    uint64_t touched;     /* Of the zstd window. */
    size_t next;          /* packed[next .. filled) is still to be used. */
    size_t filled;
    unsigned char packed[PACKED_BYTES];
};

static bool start(Decompressor *decompressor)
{
    if (decompressor->packing == PACKING_GZIP)
        return inflateInit2(&decompressor->gzip, GZIP_WINDOW) == Z_OK;
    decompressor->zstd = ZSTD_createDCtx();
    return decompressor->zstd && !ZSTD_isError(ZSTD_DCtx_setParameter(
                                     decompressor->zstd, ZSTD_d_windowLogMax, ZSTD_WINDOW_LOG));
}

Decompressor *decompressor_open(ByteStream *source, Packing packing, Error *error)
{
    Decompressor *decompressor = NEW(Decompressor, 1);
    if (decompressor) {
        decompressor->source = source;
        decompressor->packing = packing;
    }
    if (decompressor && start(decompressor))
        return decompressor;
    decompressor_close(decompressor);
    (void)FAIL_MEMORY(error);
    return NULL;
}

void decompressor_close(Decompressor *decompressor)
{
    if (!decompressor)
        return;
    if (decompressor->packing == PACKING_GZIP)
        inflateEnd(&decompressor->gzip);
    ZSTD_freeDCtx(decompressor->zstd);
    memory_free(decompressor);
}

static bool damaged(const Decompressor *decompressor, const char *cause, Error *error)
{
    return FAIL(error, "the %s data is damaged (%s); fetch the file again",
                packing_name(decompressor->packing), cause ? cause : "no cause given");
}

static bool step_gzip(Decompressor *decompressor, ZSTD_outBuffer *out, Error *error)
{
    /* Tapes and some archivers pad the last member with zeros. */
    while (!decompressor->in_member && decompressor->next < decompressor->filled &&
           !decompressor->packed[decompressor->next])
        decompressor->next++;
    if (!decompressor->in_member && decompressor->next == decompressor->filled)
        return true;
    z_stream *gzip = &decompressor->gzip;
    gzip->next_in = decompressor->packed + decompressor->next;
    gzip->avail_in = (uInt)(decompressor->filled - decompressor->next);
    gzip->next_out = (Bytef *)out->dst + out->pos;
    gzip->avail_out = (uInt)MIN(out->size - out->pos, UINT_MAX);
    const int status = inflate(gzip, Z_NO_FLUSH);
    decompressor->next = decompressor->filled - gzip->avail_in;
    out->pos = (size_t)(gzip->next_out - (Bytef *)out->dst);
    decompressor->in_member = status != Z_STREAM_END;
    if (status == Z_MEM_ERROR)
        return FAIL_MEMORY(error);
    if (status == Z_STREAM_END)
        inflateReset(gzip);
    else if (status != Z_OK && status != Z_BUF_ERROR)
        return damaged(decompressor, gzip->msg, error);
    return true;
}

static bool step_zstd(Decompressor *decompressor, ZSTD_outBuffer *out, Error *error)
{
    ZSTD_inBuffer in = {decompressor->packed, decompressor->filled, decompressor->next};
    const size_t before = out->pos;
    const size_t status = ZSTD_decompressStream(decompressor->zstd, out, &in);
    decompressor->frame_bytes = status ? decompressor->frame_bytes + out->pos - before : 0;
    decompressor->touched = MAX(decompressor->touched, MIN(decompressor->frame_bytes,
                                                           ZSTD_sizeof_DCtx(decompressor->zstd)));
    decompressor->next = in.pos;
    decompressor->in_member = status != 0;
    if (ZSTD_getErrorCode(status) == ZSTD_error_memory_allocation)
        return FAIL_MEMORY(error);
    return !ZSTD_isError(status) || damaged(decompressor, ZSTD_getErrorName(status), error);
}

static bool decompress(Decompressor *decompressor, ZSTD_outBuffer *out, Error *error)
{
    while (out->pos < out->size) {
        if (decompressor->next == decompressor->filled) {
            decompressor->next = 0;
            if (!stream_read(decompressor->source, (char *)decompressor->packed,
                             decompressor->filled ? PACKED_BYTES : FIRST_PACKED_BYTES,
                             &decompressor->filled, error))
                return false;
        }
        const bool ended = decompressor->filled == 0;
        if (ended && !decompressor->in_member)
            break;
        const size_t before = out->pos;
        if (!(decompressor->zstd ? step_zstd : step_gzip)(decompressor, out, error))
            return false;
        if (ended && decompressor->in_member && out->pos == before)
            return FAIL(error, "the %s data is truncated: it ends too early; fetch the file again",
                        packing_name(decompressor->packing));
    }
    return true;
}

bool decompressor_read(Decompressor *decompressor, char *data, size_t room, size_t *got,
                       Error *error)
{
    ZSTD_outBuffer out = {.size = room};
    out.dst = data;
    const bool ok = decompress(decompressor, &out, error);
    *got = out.pos;
    return ok;
}

uint64_t decompressor_memory_to_come(const Decompressor *decompressor)
{
    const uint64_t allocated = decompressor->zstd ? ZSTD_sizeof_DCtx(decompressor->zstd) : 0;
    return allocated - MIN(allocated, decompressor->touched);
}
