/*
 * Compression is known from the first bytes, never from the name, so pipes work as files do. An
 * archive may hold many members or frames; it is whole only if the file ends between two of them.
 */
#include "formats/input/stream.h"

#include "common/file.h"
#include "common/memory.h"

#include <fcntl.h>
#include <limits.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>
#include <zlib.h>
#include <zstd.h>
#include <zstd_errors.h>

enum {
    PACKED_BYTES = 128 << 10,
    MAGIC_BYTES = 4,
    GZIP_WINDOW = 16 + MAX_WBITS,
    ZSTD_WINDOW_LOG = 31, /* As `zstd --long=31` writes. */
};

typedef enum { PLAIN, GZIP, ZSTD } Compression;

struct ByteStream {
    int fd;
    bool owned;
    Compression compression;
    bool in_member;
    z_stream gzip;
    ZSTD_DCtx *zstd;
    uint64_t consumed;
    size_t next; /* packed[next .. filled) is still to be used. */
    size_t filled;
    unsigned char packed[PACKED_BYTES];
};

static bool read_raw(ByteStream *stream, void *data, size_t room, size_t *got, Error *error)
{
    const ssize_t count = file_read(stream->fd, data, room);
    if (count < 0)
        return FAIL_SYSTEM(error, "cannot read");
    *got = (size_t)count;
    stream->consumed += *got;
    return true;
}

static bool start_decompressor(ByteStream *stream)
{
    const unsigned char *magic = stream->packed;
    const bool skippable = (magic[0] & 0xf0) == 0x50 && memcmp(magic + 1, "\x2a\x4d\x18", 3) == 0;
    if (memcmp(magic, "\x1f\x8b\x08", 3) == 0) {
        stream->compression = GZIP;
        return inflateInit2(&stream->gzip, GZIP_WINDOW) == Z_OK;
    }
    if (memcmp(magic, "\x28\xb5\x2f\xfd", 4) == 0 || skippable) {
        stream->compression = ZSTD;
        stream->zstd = ZSTD_createDCtx();
        return stream->zstd && !ZSTD_isError(ZSTD_DCtx_setParameter(
                                   stream->zstd, ZSTD_d_windowLogMax, ZSTD_WINDOW_LOG));
    }
    return true;
}

static bool start(ByteStream *stream, const char *path, Error *error)
{
    stream->owned = strcmp(path, "-") != 0;
    stream->fd = stream->owned ? open(path, O_RDONLY | O_CLOEXEC) : STDIN_FILENO;
    if (stream->fd < 0)
        return FAIL_SYSTEM(error, "cannot open");
    posix_fadvise(stream->fd, 0, 0, POSIX_FADV_SEQUENTIAL);
    return read_raw(stream, stream->packed, MAGIC_BYTES, &stream->filled, error) &&
           (start_decompressor(stream) || FAIL_MEMORY(error));
}

ByteStream *stream_open(const char *path, Error *error)
{
    ByteStream *stream = NEW(ByteStream, 1);
    if (stream ? start(stream, path, error) : FAIL_MEMORY(error))
        return stream;
    stream_close(stream);
    return NULL;
}

void stream_close(ByteStream *stream)
{
    if (!stream)
        return;
    if (stream->compression == GZIP)
        inflateEnd(&stream->gzip);
    ZSTD_freeDCtx(stream->zstd);
    if (stream->owned && stream->fd >= 0)
        close(stream->fd);
    memory_free(stream);
}

static bool damaged(const ByteStream *stream, const char *cause, Error *error)
{
    return FAIL(error, "the %s data is damaged (%s); fetch the file again",
                stream_compression(stream), cause ? cause : "no cause given");
}

static bool step_gzip(ByteStream *stream, ZSTD_outBuffer *out, Error *error)
{
    /* Tapes and some archivers pad the last member with zeros. */
    while (!stream->in_member && stream->next < stream->filled && !stream->packed[stream->next])
        stream->next++;
    if (!stream->in_member && stream->next == stream->filled)
        return true;
    z_stream *gzip = &stream->gzip;
    gzip->next_in = stream->packed + stream->next;
    gzip->avail_in = (uInt)(stream->filled - stream->next);
    gzip->next_out = (Bytef *)out->dst + out->pos;
    gzip->avail_out = (uInt)MIN(out->size - out->pos, UINT_MAX);
    const int status = inflate(gzip, Z_NO_FLUSH);
    stream->next = stream->filled - gzip->avail_in;
    out->pos = (size_t)(gzip->next_out - (Bytef *)out->dst);
    stream->in_member = status != Z_STREAM_END;
    if (status == Z_MEM_ERROR)
        return FAIL_MEMORY(error);
    if (status == Z_STREAM_END)
        inflateReset(gzip);
    else if (status != Z_OK && status != Z_BUF_ERROR)
        return damaged(stream, gzip->msg, error);
    return true;
}

static bool step_zstd(ByteStream *stream, ZSTD_outBuffer *out, Error *error)
{
    ZSTD_inBuffer in = {stream->packed, stream->filled, stream->next};
    const size_t status = ZSTD_decompressStream(stream->zstd, out, &in);
    stream->next = in.pos;
    stream->in_member = status != 0;
    if (ZSTD_getErrorCode(status) == ZSTD_error_memory_allocation)
        return FAIL_MEMORY(error);
    return !ZSTD_isError(status) || damaged(stream, ZSTD_getErrorName(status), error);
}

static bool decompress(ByteStream *stream, ZSTD_outBuffer *out, Error *error)
{
    while (out->pos < out->size) {
        if (stream->next == stream->filled) {
            if (!read_raw(stream, stream->packed, PACKED_BYTES, &stream->filled, error))
                return false;
            stream->next = 0;
        }
        const bool ended = stream->filled == 0;
        if (ended && !stream->in_member)
            break;
        const size_t before = out->pos;
        if (!(stream->compression == GZIP ? step_gzip : step_zstd)(stream, out, error))
            return false;
        if (ended && stream->in_member && out->pos == before)
            return FAIL(error, "the %s data is truncated: it ends too early; fetch the file again",
                        stream_compression(stream));
    }
    return true;
}

bool stream_read(ByteStream *stream, char *data, size_t room, size_t *got, Error *error)
{
    if (stream->compression != PLAIN) {
        ZSTD_outBuffer out = {data, room, 0};
        const bool ok = decompress(stream, &out, error);
        *got = out.pos;
        return ok;
    }
    const size_t kept = MIN(stream->filled - stream->next, room);
    memcpy(data, stream->packed + stream->next, kept);
    stream->next += kept;
    size_t more = 0;
    const bool ok = read_raw(stream, data + kept, room - kept, &more, error);
    *got = kept + more;
    return ok;
}

const char *stream_compression(const ByteStream *stream)
{
    static const char *const names[] = {[PLAIN] = NULL, [GZIP] = "gzip", [ZSTD] = "zstd"};
    return names[stream->compression];
}

int stream_plain_file(const ByteStream *stream, uint64_t *size)
{
    struct stat status;
    if (!stream->owned || stream->compression != PLAIN || fstat(stream->fd, &status) != 0 ||
        !S_ISREG(status.st_mode) || (uint64_t)status.st_size < stream->consumed)
        return -1;
    *size = (uint64_t)status.st_size;
    return stream->fd;
}

uint64_t stream_consumed(const ByteStream *stream)
{
    return stream->consumed;
}
