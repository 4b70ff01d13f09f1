/*
 * A folder stands for the files under it, in bytewise order of name, less those that its writer
 * left beside the data. Graphalytics keeps a graph's vertices in NAME.v, beside NAME.e.
 */
#include "formats/input/files.h"

#include "common/hash.h"

#include <dirent.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

enum { DEEPEST = 16 };

const char *files_sibling(const char *path, const char *extension, char room[PATH_MAX])
{
    static const char *const endings[] = {"", ".gz", ".zst"};
    const char *dot = strrchr(path, '.');
    if (dot && span_among(span_of(dot + 1), "gz zst"))
        dot = memrchr(path, '.', (size_t)(dot - path));
    for (size_t i = 0; dot && i < COUNT_OF(endings); i++) {
        snprintf(room, PATH_MAX, "%.*s.%s%s", (int)(dot - path), path, extension, endings[i]);
        if (access(room, F_OK) == 0)
            return room;
    }
    return NULL;
}

static bool add_shard(FileSet *set, ShardList *list, const char *path, const struct stat *status,
                      Error *error)
{
    const bool is_pipe = !status || !S_ISREG(status->st_mode);
    const Shard shard = {arena_copy_text(&set->arena, path),
                         is_pipe ? 0 : (uint64_t)status->st_size, is_pipe};
    buffer_append(&list->shards, &shard, sizeof shard);
    list->bytes += shard.size;
    set->has_pipe |= is_pipe;
    return (shard.path && !list->shards.failed) || FAIL_MEMORY(error);
}

static bool is_auxiliary(const char *name)
{
    const Span text = span_of(name);
    const bool readme = span_starts(text, "readme") || span_starts(text, "license");
    const bool konect_notes = span_starts(text, "meta.") || span_starts(text, "ent.");
    return name[0] == '.' || name[0] == '_' || readme || konect_notes ||
           reader_path_is(name, "crc md properties");
}

static int by_name(const struct dirent **a, const struct dirent **b)
{
    return strcmp((*a)->d_name, (*b)->d_name);
}

static bool add_path(FileSet *set, ShardList *list, const char *path, uint32_t depth, Error *error);

static bool add_entries(FileSet *set, ShardList *list, const char *folder,
                        struct dirent *const *entries, size_t count, uint32_t depth, Error *error)
{
    /* Beside a Graphalytics graph lie its results, and perhaps other graphs. */
    size_t graphs = 0;
    for (size_t i = 0; i < count; i++)
        graphs += reader_path_is(entries[i]->d_name, "e") && !is_auxiliary(entries[i]->d_name);
    if (graphs > 1)
        return FAIL(error, "%s holds %zu Graphalytics graphs; name the .e files to read", folder,
                    graphs);

    const char *separator = folder[strlen(folder) - 1] == '/' ? "" : "/";
    for (size_t i = 0; i < count; i++) {
        const char *name = entries[i]->d_name;
        if (is_auxiliary(name) || (graphs && !reader_path_is(name, "e"))) {
            set->skipped += !span_among(span_of(name), ". ..") && !reader_path_is(name, "v");
            continue;
        }
        char *path = memory_format("%s%s%s", folder, separator, name);
        const bool ok = path ? add_path(set, list, path, depth + 1, error) : FAIL_MEMORY(error);
        memory_free(path);
        if (!ok)
            return false;
    }
    return true;
}

static bool add_folder(FileSet *set, ShardList *list, const char *path, uint32_t depth,
                       Error *error)
{
    if (depth == DEEPEST)
        return FAIL(error,
                    "%s is more than %d folders deep; look for a link that leads in a circle", path,
                    DEEPEST);
    struct dirent **entries;
    const int count = scandir(path, &entries, NULL, by_name);
    if (count < 0)
        return FAIL_SYSTEM(error, "%s: cannot list", path);
    const size_t before = files_count(list);
    const bool ok = add_entries(set, list, path, entries, (size_t)count, depth, error);
    for (int i = 0; i < count; i++)
        free(entries[i]);
    free(entries);
    return ok && (depth || files_count(list) > before ||
                  FAIL(error, "%s: the folder holds no file to read", path));
}

static bool add_path(FileSet *set, ShardList *list, const char *path, uint32_t depth, Error *error)
{
    if (strcmp(path, "-") == 0)
        return add_shard(set, list, path, NULL, error);
    struct stat status;
    if (stat(path, &status) != 0)
        return FAIL_SYSTEM(error, "%s: cannot open", path);
    if (S_ISDIR(status.st_mode))
        return add_folder(set, list, path, depth, error);
    if (depth && !S_ISREG(status.st_mode))
        return FAIL(error, "%s is not a regular file; name it, or move it out of the folder", path);
    return add_shard(set, list, path, &status, error);
}

static bool is_vertex_half(const InputOptions *options, const char *path)
{
    char room[PATH_MAX];
    return options->path_count > 1 && reader_path_is(path, "v") && files_sibling(path, "e", room);
}

static bool check_paths(const InputOptions *options, Error *error)
{
    uint32_t standard = options->vertices && strcmp(options->vertices, "-") == 0;
    for (uint32_t i = 0; i < options->path_count; i++)
        standard += strcmp(options->paths[i], "-") == 0;
    if (standard > 1)
        return FAIL_USAGE(error, "standard input can be read only once; name '-' once");
    char room[PATH_MAX];
    const char *only = options->path_count == 1 && !options->format ? options->paths[0] : "";
    return !reader_path_is(only, "v") || !files_sibling(only, "e", room) ||
           FAIL(error, "%s lists vertices, not edges; name %s in its place", only, room);
}

bool files_list(const InputOptions *options, FileSet *set, Error *error)
{
    if (!check_paths(options, error))
        return false;
    for (uint32_t i = 0; i < options->path_count; i++) {
        const char *path = options->paths[i];
        if (!is_vertex_half(options, path) && !add_path(set, &set->edges, path, 0, error))
            return false;
    }
    if (options->vertices)
        return add_path(set, &set->vertices, options->vertices, 0, error);
    for (size_t i = 0; i < files_count(&set->edges); i++) {
        const char *path = BUFFER_ITEMS(&set->edges.shards, Shard)[i].path;
        char room[PATH_MAX];
        if (reader_path_is(path, "e") && files_sibling(path, "v", room) &&
            !add_path(set, &set->vertices, room, 0, error))
            return false;
    }
    return true;
}

void files_free(FileSet *set)
{
    buffer_free(&set->edges.shards);
    buffer_free(&set->vertices.shards);
    arena_free(&set->arena);
}

ByteRange files_share(const ShardList *list, const Shard *shard, uint64_t before,
                      const InputOptions *options)
{
    if (options->shares <= 1 || !shard->size)
        return options->share == 0 ? WHOLE_FILE : (ByteRange){0, 0};
    const uint64_t from = (uint64_t)((Uint128)list->bytes * options->share / options->shares);
    const uint64_t to = (uint64_t)((Uint128)list->bytes * (options->share + 1) / options->shares);
    const uint64_t after = before + shard->size;
    if (from == to || to <= before || from >= after)
        return (ByteRange){0, 0};
    return (ByteRange){MAX(from, before) - before, to >= after ? UINT64_MAX : to - before};
}
