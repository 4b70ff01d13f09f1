/* The bytes of a file or pipe, decompressed if they start as gzip or zstd data does. */
#pragma once

#include "common/error.h"

typedef struct ByteStream ByteStream;

/* The path "-" is standard input. Errors do not name the file. */
ByteStream *stream_open(const char *path, Error *error) MUST_CHECK;
void stream_close(ByteStream *stream);

/* Fills `data`, except at the end of the stream. Sets `got` even on failure. */
bool stream_read(ByteStream *stream, char *data, size_t room, size_t *got, Error *error) MUST_CHECK;

/* "gzip", "zstd" or NULL. */
const char *stream_compression(const ByteStream *stream);

/* For an uncompressed regular file, a descriptor to read at any offset, and its size; else -1. */
int stream_plain_file(const ByteStream *stream, uint64_t *size);

/* Bytes taken from the file so far. */
uint64_t stream_consumed(const ByteStream *stream);
