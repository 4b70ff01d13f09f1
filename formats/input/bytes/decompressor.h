/* gzip and zstd, whose data may have many members or frames. */
#pragma once

#include "formats/input/bytes/stream.h"

typedef struct Decompressor Decompressor;

/* The caller keeps `source`. */
Decompressor *decompressor_open(ByteStream *source, Packing packing, Error *error) MUST_CHECK;
void decompressor_close(Decompressor *decompressor);

/* As stream_read. */
bool decompressor_read(Decompressor *decompressor, char *data, size_t room, size_t *got,
                       Error *error) MUST_CHECK;

/* The part of the window that is allocated but not yet filled, and so not yet resident. */
uint64_t decompressor_memory_to_come(const Decompressor *decompressor);
