/*
 * A stream is a stack of layers with a file at the bottom. Each layer reads its first bytes ahead;
 * if they are packed, a layer that unpacks them goes on top.
 */
#include "formats/input/bytes/stream.h"

#include "common/file.h"
#include "common/memory.h"
#include "formats/input/bytes/archive.h"
#include "formats/input/bytes/decompressor.h"

#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum {
    START_BYTES = 512, /* A tar header. */
    FREE_EXPANSION = 64 << 20,
    MOST_EXPANSION = 1100, /* A little over what deflate can reach. */
};

struct ByteStream {
    Packing packing; /* That this layer undoes. */
    uint32_t depth;  /* Layers below. */
    ByteStream *below;
    int fd;
    bool owns_fd;
    Decompressor *decompressor;
    Archive *archive; /* Owns `below`. */
    Archive **keep_in;
    bool named_member;
    uint64_t produced;
    uint64_t window; /* Of a decompressor in `archive`. */

    char start[START_BYTES];
    size_t start_size;
    size_t start_taken;
    Error start_error; /* What cut `start` short, to be reported in its turn. */
    char description[64];
};

const char *packing_name(Packing packing)
{
    static const char *const names[] = {"", "gzip", "zstd", "xz", "bzip2", "lz4", "zip", "tar"};
    return names[packing];
}

static bool has_bytes(const ByteStream *stream, size_t offset, const char *bytes, size_t count)
{
    return offset + count <= stream->start_size &&
           memcmp(stream->start + offset, bytes, count) == 0;
}

static Packing find_packing(const ByteStream *stream)
{
#define HAS(offset, bytes) has_bytes(stream, offset, bytes, sizeof(bytes) - 1)
    const bool skippable_frame = (stream->start[0] & 0xf0) == 0x50 && HAS(1, "\x2a\x4d\x18");
    if (HAS(0, "\x1f\x8b\x08"))
        return PACKING_GZIP;
    if (HAS(0, "\x28\xb5\x2f\xfd") || skippable_frame)
        return PACKING_ZSTD;
    if (HAS(0, "\3757zXZ\0"))
        return PACKING_XZ;
    if (HAS(0, "BZh") && (HAS(4, "1AY&SY") || HAS(4, "\x17rE8P\x90")))
        return PACKING_BZIP2;
    if (HAS(0, "\x04\x22\x4d\x18") || HAS(0, "\x02\x21\x4c\x18"))
        return PACKING_LZ4;
    if (HAS(0, "PK\3\4") || HAS(0, "PK\5\6"))
        return PACKING_ZIP;
    return HAS(257, "ustar\0") || HAS(257, "ustar  \0") ? PACKING_TAR : PACKING_NONE;
#undef HAS
}

/* libarchive does not tell what it allocates. For xz that is the dictionary of the LZMA2 filter. */
static uint64_t window_of(const ByteStream *packed, Packing packing)
{
    enum { BLOCK_HEADER = 12, LARGEST_BLOCKS = 16 << 20, LARGEST_CODE = 40 };
    if (packing != PACKING_XZ)
        return packing == PACKING_TAR ? 0 : LARGEST_BLOCKS;
    const uint8_t *header = (const uint8_t *)packed->start + BLOCK_HEADER;
    const size_t end = MIN(4U * header[0], START_BYTES - BLOCK_HEADER);
    for (size_t at = end; at >= 5; at--) {
        const uint8_t code = header[at - 1];
        if (header[at - 3] == 0x21 && header[at - 2] == 1 && code <= LARGEST_CODE)
            return (uint64_t)(2 + code % 2) << (code / 2 + 11);
    }
    return 0;
}

bool stream_check_expansion(uint64_t packed, uint64_t unpacked, Error *error)
{
    return unpacked <= FREE_EXPANSION || (unpacked - FREE_EXPANSION) / MOST_EXPANSION <= packed ||
           FAIL(error,
                "the data unpacks to more than the limit of 64 MiB and %d times its own size; if "
                "that is right, unpack it first",
                MOST_EXPANSION);
}

static const ByteStream *bottom_of(const ByteStream *stream)
{
    while (stream->below)
        stream = stream->below;
    return stream;
}

static bool produce(ByteStream *stream, char *data, size_t room, size_t *got, Error *error)
{
    *got = 0;
    bool ok;
    if (stream->archive) {
        ok = archive_take(stream->archive, data, room, got, error) &&
             (*got == room || stream->named_member || archive_check_rest(stream->archive, error));
    } else if (stream->decompressor) {
        ok = decompressor_read(stream->decompressor, data, room, got, error);
    } else {
        const ssize_t count = file_read(stream->fd, data, room);
        ok = count >= 0 || FAIL_SYSTEM(error, "cannot read");
        *got = (size_t)MAX(count, 0);
    }
    stream->produced += *got;
    const bool limited = stream->archive || stream->depth > 1;
    return ok && (!limited ||
                  stream_check_expansion(bottom_of(stream)->produced, stream->produced, error));
}

bool stream_read(ByteStream *stream, char *data, size_t room, size_t *got, Error *error)
{
    const size_t kept = MIN(stream->start_size - stream->start_taken, room);
    memcpy(data, stream->start + stream->start_taken, kept);
    stream->start_taken += kept;
    *got = kept;
    if (kept == room)
        return true;
    if (stream->start_error.kind) {
        *error = stream->start_error;
        return false;
    }
    size_t more;
    const bool ok = produce(stream, data + kept, room - kept, &more, error);
    *got += more;
    return ok;
}

static ByteStream *read_start(ByteStream *stream)
{
    if (produce(stream, stream->start, START_BYTES, &stream->start_size, &stream->start_error))
        stream->start_error.kind = ERROR_NONE;
    return stream;
}

static ByteStream *open_file(const char *path, Error *error)
{
    ByteStream *stream = NEW(ByteStream, 1);
    if (!stream) {
        (void)FAIL_MEMORY(error);
        return NULL;
    }
    stream->owns_fd = strcmp(path, "-") != 0;
    stream->fd = stream->owns_fd ? open(path, O_RDONLY | O_CLOEXEC) : STDIN_FILENO;
    if (stream->fd < 0) {
        error_set_system(error, "cannot open");
        memory_free(stream);
        return NULL;
    }
    posix_fadvise(stream->fd, 0, 0, POSIX_FADV_SEQUENTIAL);
    return read_start(stream);
}

/* A layer that reads from one of `archive` and `decompressor`. It owns them, even on failure. */
static ByteStream *add_layer(ByteStream *below, Archive *archive, Decompressor *decompressor,
                             Error *error)
{
    ByteStream *stream = NEW(ByteStream, 1);
    if (!stream) {
        archive_close(archive);
        decompressor_close(decompressor);
        stream_close(archive ? NULL : below);
        (void)FAIL_MEMORY(error);
        return NULL;
    }
    stream->packing = find_packing(below);
    stream->depth = below->depth + 1;
    stream->below = below;
    stream->archive = archive;
    stream->decompressor = decompressor;
    stream->window = archive ? window_of(below, stream->packing) : 0;
    snprintf(stream->description, sizeof stream->description, "%s%s%.48s",
             packing_name(stream->packing), below->depth ? " in " : "", below->description);
    return stream;
}

static ByteStream *unpack_once(ByteStream *below, Packing packing, Error *error)
{
    ByteStream *stream = NULL;
    if (below->depth == MOST_LAYERS) {
        (void)FAIL_TOO_DEEP(error);
        stream_close(below);
    } else if (packing < PACKING_XZ) {
        Decompressor *decompressor = decompressor_open(below, packing, error);
        if (decompressor)
            stream = add_layer(below, NULL, decompressor, error);
        else
            stream_close(below);
    } else {
        Archive *archive = archive_open(below, packing, error);
        if (archive && archive_find_only(archive, error))
            stream = add_layer(below, archive, NULL, error);
        else
            archive_close(archive);
    }
    return stream ? read_start(stream) : NULL;
}

/* Adds layers for every packing up to `last`. Passes on NULL. */
static ByteStream *unpack(ByteStream *stream, Packing last, Error *error)
{
    for (Packing packing; stream && (packing = find_packing(stream)) && packing <= last;)
        stream = unpack_once(stream, packing, error);
    return stream;
}

bool stream_open_archive(const char *path, Archive **archive, Error *error)
{
    *archive = NULL;
    ByteStream *stream = unpack(open_file(path, error), PACKING_LZ4, error);
    if (!stream)
        return false;
    if (!find_packing(stream)) {
        stream_close(stream);
        return true;
    }
    *archive = archive_open(stream, find_packing(stream), error);
    if (*archive)
        snprintf(archive_path(*archive), PATH_MAX, "%s", path);
    return *archive;
}

size_t stream_archive_prefix(const char *path)
{
    char prefix[PATH_MAX];
    struct stat status;
    snprintf(prefix, sizeof prefix, "%s", path);
    for (char *slash; (slash = strrchr(prefix, '/'));) {
        *slash = '\0';
        if (stat(prefix, &status) == 0)
            return S_ISREG(status.st_mode) ? strlen(prefix) : 0;
    }
    return 0;
}

/* Takes `archive` to the member: on from where it is, if it is the right one, else anew. */
static bool find_member(const char *path, size_t prefix, Archive **archive, Error *error)
{
    char name[PATH_MAX];
    snprintf(name, sizeof name, "%.*s", (int)prefix, path);
    bool found = false;
    if (*archive && strcmp(archive_path(*archive), name) == 0 &&
        !archive_find(*archive, path + prefix + 1, &found, error))
        return false;
    if (found)
        return true;
    archive_close(*archive);
    return stream_open_archive(name, archive, error) &&
           (!*archive || archive_find(*archive, path + prefix + 1, &found, error)) &&
           (found || FAIL(error, "cannot open: %s is not an archive with such a member", name));
}

static ByteStream *open_member(const char *path, size_t prefix, Archive **last, Error *error)
{
    Archive *archive = last ? *last : NULL;
    if (last)
        *last = NULL;
    if (!find_member(path, prefix, &archive, error)) {
        archive_close(archive);
        return NULL;
    }
    ByteStream *stream = add_layer(archive_source(archive), archive, NULL, error);
    if (!stream)
        return NULL;
    stream->named_member = true;
    stream->keep_in = last;
    return read_start(stream);
}

ByteStream *stream_open(const char *path, Archive **last, Error *error)
{
    const size_t prefix = stream_archive_prefix(path);
    return unpack(prefix ? open_member(path, prefix, last, error) : open_file(path, error),
                  PACKING_TAR, error);
}

void stream_close(ByteStream *stream)
{
    if (!stream)
        return;
    if (stream->keep_in)
        *stream->keep_in = stream->archive;
    else if (stream->archive)
        archive_close(stream->archive);
    else
        stream_close(stream->below);
    decompressor_close(stream->decompressor);
    if (stream->owns_fd)
        close(stream->fd);
    memory_free(stream);
}

bool stream_seek(ByteStream *stream, uint64_t offset)
{
    stream->start_taken = stream->start_size;
    return lseek(stream->fd, (off_t)offset, SEEK_SET) >= 0;
}

const char *stream_packing(const ByteStream *stream)
{
    return stream->description;
}

int stream_plain_file(const ByteStream *stream, uint64_t *size)
{
    struct stat status;
    /* Files under /proc have no size, and so are read as pipes are. */
    if (!stream->owns_fd || fstat(stream->fd, &status) != 0 || !S_ISREG(status.st_mode) ||
        (uint64_t)status.st_size < stream->start_size)
        return -1;
    *size = (uint64_t)status.st_size;
    return stream->fd;
}

uint64_t stream_consumed(const ByteStream *stream)
{
    while (stream->below && !stream->named_member)
        stream = stream->below;
    return stream->produced;
}

uint64_t stream_memory_to_come(const ByteStream *stream)
{
    uint64_t bytes = 0;
    for (; stream; stream = stream->below) {
        bytes += stream->decompressor ? decompressor_memory_to_come(stream->decompressor)
                                      : stream->window - MIN(stream->window, stream->produced);
    }
    return bytes;
}
