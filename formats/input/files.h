/* The files that a command line names, in reading order, and each share's bytes of them. */
#pragma once

#include "formats/input/chunker.h"

#include <limits.h>

typedef struct {
    const char *path;
    uint64_t size;
    bool is_pipe; /* It can be read only once, and its size is unknown. */
} Shard;

typedef struct {
    Buffer shards; /* Shard */
    uint64_t bytes;
} ShardList;

/* Ready for use when zeroed. */
typedef struct {
    ShardList edges;
    ShardList vertices;
    uint64_t skipped; /* Files in folders that hold no part of the graph. */
    bool has_pipe;
    bool has_delta_log; /* A folder is a Delta Lake table, which keeps the files of old versions. */
    Arena arena;
} FileSet;

bool files_list(const InputOptions *options, FileSet *set, Error *error) MUST_CHECK;
void files_free(FileSet *set);

/*
 * Shares are equal runs of the shards' bytes, laid end to end. This is the part of a shard, which
 * has `before` bytes ahead of it, that falls in the caller's share. Pipes are in the first share.
 */
ByteRange files_share(const ShardList *list, const Shard *shard, uint64_t before,
                      const InputOptions *options);

static inline size_t files_count(const ShardList *list)
{
    return BUFFER_COUNT(&list->shards, Shard);
}

/* The path of an existing file that differs from `path` only in having `extension`, or NULL. */
const char *files_sibling(const char *path, const char *extension, char room[PATH_MAX]);

enum { PROPERTIES_ROOM = 16 << 10 };

/* Reads the start of a Java properties file into `text`; then takes each `key = value` of it. */
bool files_read_properties(const char *path, char text[PROPERTIES_ROOM], Span *lines,
                           Error *error) MUST_CHECK;
bool files_take_property(Span *lines, Span *key, Span *value);
