/*
 * A folder stands for the files under it, in bytewise order of name, less those that its writer
 * left beside the data. An archive is like a folder, in the order of its members. Graphalytics
 * keeps a graph's vertices in NAME.v, beside NAME.e.
 */
#include "formats/input/files.h"

#include "common/hash.h"
#include "formats/input/bytes/archive.h"

#include <dirent.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

enum { DEEPEST = 16 };

static bool exists(const char *path)
{
    if (!stream_archive_prefix(path))
        return access(path, F_OK) == 0;
    ByteStream *stream = stream_open(path, NULL, &(Error){0});
    stream_close(stream);
    return stream;
}

const char *files_sibling(const char *path, const char *extension, char room[PATH_MAX])
{
    static const char *const endings[] = {"", ".gz", ".zst", ".xz", ".bz2", ".lz4"};
    const char *dot = strrchr(path, '.'), *own = "";
    if (dot && span_among(span_of(dot + 1), COMPRESSED_EXTENSIONS)) {
        own = dot;
        dot = memrchr(path, '.', (size_t)(dot - path));
    }
    /* A look in an archive may unpack all of it. */
    const bool member = stream_archive_prefix(path);
    for (size_t i = 0; dot && i < COUNT_OF(endings); i++) {
        snprintf(room, PATH_MAX, "%.*s.%s%s", (int)(dot - path), path, extension, endings[i]);
        if ((!member || !i || strcmp(own, endings[i]) == 0) && exists(room))
            return room;
    }
    return NULL;
}

bool files_read_properties(const char *path, char text[PROPERTIES_ROOM], Span *lines, Error *error)
{
    struct stat status;
    if (stat(path, &status) == 0 && !S_ISREG(status.st_mode))
        return FAIL(error, "%s is not a regular file", path);
    ByteStream *stream = stream_open(path, NULL, error);
    size_t got = 0;
    const bool ok = stream && stream_read(stream, text, PROPERTIES_ROOM - 1, &got, error);
    stream_close(stream);
    text[got] = '\n';
    *lines = (Span){text, got + 1};
    return ok || FAIL_WITHIN(error, "%s", path);
}

bool files_take_property(Span *lines, Span *key, Span *value)
{
    for (Span line; span_take_content(lines, &line);) {
        const char *equals = memchr(line.at, '=', line.length);
        if (equals) {
            *key = span_trim(span_between(line.at, equals));
            *value = span_trim(span_between(equals + 1, span_end(line)));
            return true;
        }
    }
    return false;
}

static bool add_shard(FileSet *set, ShardList *list, Shard shard, Error *error)
{
    shard.path = arena_copy_text(&set->arena, shard.path);
    buffer_append(&list->shards, &shard, sizeof shard);
    list->bytes += shard.size;
    set->has_pipe |= shard.is_pipe;
    return (shard.path && !list->shards.failed) || FAIL_MEMORY(error);
}

/* Collections publish one graph to an archive, with tables of attributes beside it. */
static uint32_t graph_kind(const char *path)
{
    static const char *const extensions[] = {"e", "edges", "mtx"};
    for (uint32_t i = 0; i < COUNT_OF(extensions); i++) {
        if (path_has_extension(path, extensions[i]))
            return i + 1;
    }
    return 0;
}

/* As SuiteSparse's NAME_coord.mtx and NAME_b.mtx go with NAME.mtx. */
static bool is_companion(const char *path, const char *of)
{
    const size_t stem = (size_t)(strrchr(of, '.') - of);
    return strncmp(path, of, stem) == 0 && path[stem] == '_';
}

/* Leaves `graph` NULL if no member is of a kind that holds a whole graph. */
static bool find_graph(const ShardList *members, const Shard **graph, Error *error)
{
    const Shard *first = BUFFER_ITEMS(&members->shards, Shard), *end = first + files_count(members);
    *graph = NULL;
    for (const Shard *member = first; member < end; member++) {
        if (graph_kind(member->path) && (!*graph || is_companion((*graph)->path, member->path)))
            *graph = member;
    }
    for (const Shard *member = first; *graph && member < end; member++) {
        if (member != *graph && graph_kind(member->path) &&
            !is_companion(member->path, (*graph)->path))
            return FAIL(error, "the archive holds several graphs; name one, such as %s or %s",
                        (*graph)->path, member->path);
    }
    return true;
}

/*
 * Lists the members with data that are, or are under, `wanted`. KONECT's archives are slow to
 * unpack and hold one file of edges, so the listing stops there and sets `konect`; reading checks
 * the rest.
 */
static bool list_members(FileSet *set, Archive *archive, const char *wanted, ShardList *members,
                         bool *konect, Error *error)
{
    const size_t length = strlen(wanted) - (wanted[0] && wanted[strlen(wanted) - 1] == '/');
    uint64_t skipped = 0;
    for (ArchiveMember member; archive_next(archive, &member, error);) {
        if (!member.name) {
            set->skipped += skipped;
            return true;
        }
        if (length &&
            (strncmp(member.name, wanted, length) != 0 || !strchr("/", member.name[length])))
            continue;
        const bool named = length && !member.name[length];
        if (!named && member_is_auxiliary(member.name + length)) {
            skipped++;
            continue;
        }
        *konect = !length && !files_count(members) &&
                  span_starts(span_of(path_base(member.name)), "out.") &&
                  strcmp(stream_packing(archive_source(archive)), "bzip2") == 0;
        char path[PATH_MAX];
        if (snprintf(path, sizeof path, "%s/%s", archive_path(archive), member.name) >= PATH_MAX)
            return FAIL(error, "the name of a member is too long; unpack the archive");
        if (!add_shard(set, members, (Shard){path, member.size, false}, error))
            return false;
        if (named || *konect)
            return true;
    }
    return false;
}

static bool add_members(FileSet *set, ShardList *list, const ShardList *members, uint64_t packed,
                        Error *error)
{
    const Shard *graph;
    if (!files_count(members))
        return FAIL(error, "the archive holds no such file to read");
    if (!find_graph(members, &graph, error))
        return false;
    for (size_t i = 0; i < files_count(members); i++) {
        const Shard *member = &BUFFER_ITEMS(&members->shards, Shard)[i];
        if (graph && member != graph)
            set->skipped += !path_has_extension(member->path, "v");
        else if (!stream_check_expansion(packed, member->size, error) ||
                 !add_shard(set, list, *member, error))
            return false;
    }
    return true;
}

/* NumPy saves a graph's edges beside its features, which may have the shape of edges too. */
static bool check_one_array(const char *path, const ShardList *members, Error *error)
{
    const Shard *arrays = BUFFER_ITEMS(&members->shards, Shard);
    return files_count(members) < 2 || !path_has_extension(path, "npz") ||
           FAIL(error, "the archive holds several arrays; name the one of edges, such as %s or %s",
                arrays[0].path, arrays[1].path);
}

/* Adds a regular file, or if it is an archive its members, or those under `wanted`. */
static bool add_file(FileSet *set, ShardList *list, const char *path, const char *wanted,
                     Error *error)
{
    struct stat status;
    Archive *archive;
    if (stat(path, &status) != 0)
        return FAIL_SYSTEM(error, "cannot open");
    const Shard whole = {path, (uint64_t)status.st_size, false};
    if (!stream_open_archive(path, &archive, error))
        return false;
    if (!archive)
        return wanted[0] ? FAIL(error, "cannot open: %s is not a folder or an archive", path)
                         : add_shard(set, list, whole, error);
    ShardList members = {0};
    bool konect = false;
    const bool ok = list_members(set, archive, wanted, &members, &konect, error) &&
                    check_one_array(path, &members, error) &&
                    (konect ? add_shard(set, list, whole, error)
                            : add_members(set, list, &members, whole.size, error));
    buffer_free(&members.shards);
    archive_close(archive);
    return ok;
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
        graphs +=
            path_has_extension(entries[i]->d_name, "e") && !name_is_auxiliary(entries[i]->d_name);
    if (graphs > 1)
        return FAIL(error, "%s holds %zu Graphalytics graphs; name the .e files to read", folder,
                    graphs);

    const char *separator = folder[strlen(folder) - 1] == '/' ? "" : "/";
    for (size_t i = 0; i < count; i++) {
        const char *name = entries[i]->d_name;
        set->has_delta_log |= strcmp(name, "_delta_log") == 0;
        if (name_is_auxiliary(name) || (graphs && !path_has_extension(name, "e"))) {
            set->skipped += !span_among(span_of(name), ". ..") && !path_has_extension(name, "v");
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
    const Shard pipe = {.path = path, .is_pipe = true};
    if (strcmp(path, "-") == 0)
        return add_shard(set, list, pipe, error);
    char file[PATH_MAX];
    const size_t prefix = stream_archive_prefix(path);
    snprintf(file, sizeof file, "%.*s", prefix ? (int)prefix : PATH_MAX - 1, path);
    struct stat status;
    if (stat(file, &status) != 0)
        return FAIL_SYSTEM(error, "%s: cannot open", path);
    if (S_ISDIR(status.st_mode))
        return add_folder(set, list, path, depth, error);
    if (S_ISREG(status.st_mode))
        return add_file(set, list, file, prefix ? path + prefix + 1 : "", error) ||
               FAIL_WITHIN(error, "%s", path);
    return depth ? FAIL(error, "%s is not a regular file; name it, or move it out of the folder",
                        path)
                 : add_shard(set, list, pipe, error);
}

/* A pattern such as NAME.* names the files that go with a graph's edges too. */
static bool goes_with_edges(const InputOptions *options, const char *path)
{
    char room[PATH_MAX];
    return options->path_count > 1 &&
           ((path_has_extension(path, "v properties") && files_sibling(path, "e", room)) ||
            (path_has_extension(path, "properties offsets obl") &&
             files_sibling(path, "graph", room)));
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
    return !path_has_extension(only, "v") || !files_sibling(only, "e", room) ||
           FAIL(error, "%s lists vertices, not edges; name %s in its place", only, room);
}

bool files_list(const InputOptions *options, FileSet *set, Error *error)
{
    if (!check_paths(options, error))
        return false;
    for (uint32_t i = 0; i < options->path_count; i++) {
        const char *path = options->paths[i];
        if (!goes_with_edges(options, path) && !add_path(set, &set->edges, path, 0, error))
            return false;
    }
    if (options->vertices)
        return add_path(set, &set->vertices, options->vertices, 0, error);
    for (size_t i = 0; i < files_count(&set->edges); i++) {
        const char *path = BUFFER_ITEMS(&set->edges.shards, Shard)[i].path;
        char room[PATH_MAX];
        if (path_has_extension(path, "e") && files_sibling(path, "v", room) &&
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
