/* zip and tar through libarchive; also xz, bzip2 and lz4, which have one member with no name. */
#pragma once

#include "formats/input/bytes/stream.h"

typedef struct {
    const char *name; /* Lasts until the next member; NULL after the last. */
    uint64_t size;
} ArchiveMember;

/* Owns `source`, even on failure. */
Archive *archive_open(ByteStream *source, Packing packing, Error *error) MUST_CHECK;
void archive_close(Archive *archive);

ByteStream *archive_source(const Archive *archive);

/* PATH_MAX bytes, for the opener to note which file this is. */
char *archive_path(Archive *archive);

/* Each of these moves on to a regular file: the next, the one named, or the first with data. */
bool archive_next(Archive *archive, ArchiveMember *member, Error *error) MUST_CHECK;
bool archive_find(Archive *archive, const char *name, bool *found, Error *error) MUST_CHECK;
bool archive_find_only(Archive *archive, Error *error) MUST_CHECK;

/* After the member that archive_find_only found: fails if another holds data. */
bool archive_check_rest(Archive *archive, Error *error) MUST_CHECK;

/* Reads from the current member, as stream_read does. */
bool archive_take(Archive *archive, char *data, size_t room, size_t *got, Error *error) MUST_CHECK;
