/*
 * The bytes of a file, a pipe or a member of an archive, unpacked. Packing is known from the first
 * bytes, never from the name, so pipes work as files do. Errors do not name the file.
 */
#pragma once

#include "common/error.h"

typedef struct ByteStream ByteStream;
typedef struct Archive Archive;

typedef enum {
    PACKING_NONE,
    PACKING_GZIP,
    PACKING_ZSTD,
    PACKING_XZ, /* libarchive unpacks this and those below. */
    PACKING_BZIP2,
    PACKING_LZ4,
    PACKING_ZIP, /* These two have members. */
    PACKING_TAR,
} Packing;

enum { MOST_LAYERS = 4 }; /* Of packing, one inside another. */

#define FAIL_TOO_DEEP(error) \
    FAIL(error, "the data is packed more than %d layers deep; unpack it first", MOST_LAYERS)

const char *packing_name(Packing packing);

/*
 * The path "-" is standard input, and ARCHIVE/MEMBER is a member. An archive itself stands for its
 * one member that holds data. If `last` is not NULL, closing the stream of a member leaves its
 * archive open there, and the next member is sought from that place on; the caller closes it.
 */
ByteStream *stream_open(const char *path, Archive **last, Error *error) MUST_CHECK;
void stream_close(ByteStream *stream);

/* Sets `archive` to the file's, before its first member, or to NULL if it is not a zip or a tar. */
bool stream_open_archive(const char *path, Archive **archive, Error *error) MUST_CHECK;

/* The length of the start of `path` that names a regular file, if more follows; else 0. */
size_t stream_archive_prefix(const char *path);

/* Fills `data`, except at the end of the stream. Sets `got` even on failure. */
bool stream_read(ByteStream *stream, char *data, size_t room, size_t *got, Error *error) MUST_CHECK;

/* Moves a plain file's stream to an offset. */
bool stream_seek(ByteStream *stream, uint64_t offset) MUST_CHECK;

/* Such as "gzip" or "tar in bzip2"; empty for none. */
const char *stream_packing(const ByteStream *stream);

/* For an uncompressed regular file, a descriptor to read at any offset, and its size; else -1. */
int stream_plain_file(const ByteStream *stream, uint64_t *size);

/* Bytes taken so far from the file, or from the member that was named. */
uint64_t stream_consumed(const ByteStream *stream);

/* The memory that the decompressors will use besides what they have touched so far. */
uint64_t stream_memory_to_come(const ByteStream *stream);

/* Fails if `packed` bytes may not unpack to so many. */
bool stream_check_expansion(uint64_t packed, uint64_t unpacked, Error *error) MUST_CHECK;
