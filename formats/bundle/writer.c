/*
 * The first rank owns the draft; every rank writes its own parts into it. The bundle's id depends
 * on all of them, so it is patched into their headers once the summaries have been shared, and only
 * then are they synced. Their write-back starts as each is finished, so little is left to wait for.
 */
#include "formats/bundle/writer.h"

#include "common/cleanup.h"
#include "common/file.h"
#include "common/log.h"
#include "common/ranks.h"
#include "formats/bundle/draft.h"
#include "formats/bundle/format.h"
#include "formats/bundle/reader.h"

#include <errno.h>
#include <fcntl.h>
#include <unistd.h>

/*
 * Syncing a file costs a round trip to the disk, while syncing the file system costs one in all but
 * also waits for other programs' writes. Past this many files the second is the better bet.
 */
enum { MOST_FILES_SYNCED_SINGLY = 256 };

/* A smaller part is mostly its first page, which would only have to be written again. */
enum { EARLY_WRITE_BACK_BYTES = 64 << 10 };

struct BundleWriter {
    Arena arena;
    const char *name;
    Draft draft;              /* The first rank's. */
    int directory;            /* The draft, open on every rank. */
    Buffer paths;             /* Of the draft, and then of its lock. */
    const char *guarded_lock; /* On the rank that removes both if the first is killed. */
    bool written_here[MAX_PARTS];
};

typedef struct {
    PartId number;
    PartSummary summary;
} WrittenPart;

/* If the first rank is killed, the launcher ends the others, and the second removes the draft. */
static bool join_draft(BundleWriter *writer, Error *error)
{
    Buffer *paths = &writer->paths;
    if (ranks_self() == 0) {
        buffer_append(paths, writer->draft.path, strlen(writer->draft.path) + 1);
        buffer_append(paths, writer->draft.lock_path, strlen(writer->draft.lock_path) + 1);
    }
    if (!ranks_broadcast(paths, 0, error))
        return false;
    if (ranks_self() == 1) {
        writer->guarded_lock = paths->data + strlen(paths->data) + 1;
        if (!cleanup_add(paths->data, error) || !cleanup_add(writer->guarded_lock, error))
            return false;
    }
    writer->directory = open(paths->data, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    return writer->directory >= 0 ||
           FAIL_SYSTEM(error, "%s must be on a file system that all ranks share", writer->name);
}

/* Before the first rank may rename the draft, or remove it. */
static void leave_draft_to_first_rank(const BundleWriter *writer)
{
    if (writer->guarded_lock) {
        cleanup_keep(writer->paths.data);
        cleanup_keep(writer->guarded_lock);
    }
}

BundleWriter *bundle_create(const char *path, bool replace, Error *error)
{
    BundleWriter *writer = NEW(BundleWriter, 1);
    if (writer) {
        writer->directory = writer->draft.lock = -1;
        writer->name = arena_copy_text(&writer->arena, path);
    }
    bool ok = (writer && writer->name) || FAIL_MEMORY(error);
    if (ok && ranks_self() == 0)
        ok = draft_create(&writer->draft, writer->name, replace, &writer->arena, error);
    ok = ok && join_draft(writer, error);
    if (ranks_agree(ok, error))
        return writer;
    bundle_close(writer);
    return NULL;
}

static int open_file(const BundleWriter *writer, const char *name, int flags, Error *error)
{
    const int fd = openat(writer->directory, name, O_WRONLY | O_CLOEXEC | flags, 0666);
    if (fd < 0)
        error_set_system(error, "%s: cannot write", writer->name);
    return fd;
}

/* Closes a file after calls that went `ok`, or else left their cause in errno. */
static bool close_file(const BundleWriter *writer, int fd, bool ok, Error *error)
{
    const int cause = errno;
    const bool closed = close(fd) == 0;
    if (!ok)
        errno = cause;
    return (ok && closed) || FAIL_SYSTEM(error, "%s: cannot write", writer->name);
}

static void start_write_back(int fd)
{
    (void)sync_file_range(fd, 0, 0, SYNC_FILE_RANGE_WRITE);
}

bool bundle_write_part(BundleWriter *writer, Manifest *manifest, const Part *part, Error *error)
{
    char name[PART_NAME_ROOM];
    part_file_name(part->number, name);
    const int fd = open_file(writer, name, O_CREAT | O_EXCL, error);
    if (fd < 0)
        return false;
    if (!part_write_file(fd, manifest, part, error)) {
        close(fd);
        return FAIL_WITHIN(error, "%s", writer->name);
    }
    if (manifest->parts[part->number].bytes >= EARLY_WRITE_BACK_BYTES)
        start_write_back(fd);
    writer->written_here[part->number] = true;
    return close_file(writer, fd, true, error);
}

static bool share_summaries(const BundleWriter *writer, Manifest *manifest, Error *error)
{
    Buffer own = {0};
    Buffer all = {0};
    for (PartId p = 0; p < manifest->part_count; p++) {
        if (writer->written_here[p])
            buffer_append(&own, &(WrittenPart){p, manifest->parts[p]}, sizeof(WrittenPart));
    }
    bool ok =
        (!own.failed || FAIL_MEMORY(error)) && ranks_gather_all(own.data, own.size, &all, error);
    /* Files are created exclusively, so no part was written twice. */
    if (ok && BUFFER_COUNT(&all, WrittenPart) != manifest->part_count)
        ok = FAIL(error, "%s: not every part was written", writer->name);
    for (PartId i = 0; ok && i < manifest->part_count; i++) {
        const WrittenPart *written = &BUFFER_ITEMS(&all, WrittenPart)[i];
        manifest->parts[written->number] = written->summary;
    }
    buffer_free(&own);
    buffer_free(&all);
    return ok;
}

typedef enum { STAMP, STAMP_AND_WRITE_BACK, SYNC } Finishing;

static bool finish_parts(const BundleWriter *writer, const Manifest *manifest, Finishing step,
                         Error *error)
{
    for (PartId p = 0; p < manifest->part_count; p++) {
        if (!writer->written_here[p])
            continue;
        char name[PART_NAME_ROOM];
        part_file_name(p, name);
        const int fd = open_file(writer, name, 0, error);
        if (fd < 0)
            return false;
        const bool ok = step == SYNC ? fdatasync(fd) == 0
                                     : file_write_at(fd, &manifest->id, sizeof manifest->id,
                                                     offsetof(PartHeader, bundle_id));
        if (ok && step == STAMP_AND_WRITE_BACK)
            start_write_back(fd);
        if (!close_file(writer, fd, ok, error))
            return false;
    }
    return true;
}

static bool seal_parts(const BundleWriter *writer, const Manifest *manifest, Error *error)
{
    /* With all the writes under way before the first wait, one journal commit serves them all. */
    if (manifest->part_count <= MOST_FILES_SYNCED_SINGLY)
        return finish_parts(writer, manifest, STAMP_AND_WRITE_BACK, error) &&
               finish_parts(writer, manifest, SYNC, error);
    return finish_parts(writer, manifest, STAMP, error) &&
           (syncfs(writer->directory) == 0 || FAIL_SYSTEM(error, "%s: cannot write", writer->name));
}

static bool write_manifest(const BundleWriter *writer, Manifest *manifest, Error *error)
{
    Buffer text = {0};
    const int fd = manifest_format(manifest, &text, error)
                       ? open_file(writer, MANIFEST_NAME, O_CREAT | O_EXCL, error)
                       : -1;
    const bool ok =
        fd >= 0 &&
        close_file(writer, fd, file_write(fd, text.data, text.size) && fdatasync(fd) == 0, error);
    manifest->text_bytes = text.size;
    buffer_free(&text);
    return ok;
}

/* An empty graph is legal, but more often means that the command which fed a pipe has failed. */
static bool check_not_empty(const BundleWriter *writer, const Manifest *manifest, Error *error)
{
    if (manifest->total.edges > 0)
        return true;
    const char *destination = writer->draft.destination;
    if (manifest->total.masters == 0 && writer->draft.replace && access(destination, F_OK) == 0) {
        Manifest old = {0};
        const bool empty = manifest_read(&old, destination, error) && old.total.masters == 0;
        manifest_free(&old);
        if (!empty)
            return FAIL(error,
                        "the graph is empty, so not even --force replaces %s with it; check the "
                        "input, or remove that bundle first",
                        writer->name);
    }
    log_warning("the graph %s", manifest->total.masters ? "has no edges" : "is empty");
    return true;
}

bool bundle_publish(BundleWriter *writer, Manifest *manifest, Error *error)
{
    leave_draft_to_first_rank(writer);
    if (!share_summaries(writer, manifest, error))
        return false;
    manifest_finish(manifest);
    if (!ranks_agree(seal_parts(writer, manifest, error), error))
        return false;
    return ranks_agree(ranks_self() != 0 || (check_not_empty(writer, manifest, error) &&
                                             write_manifest(writer, manifest, error) &&
                                             draft_publish(&writer->draft, error)),
                       error);
}

void bundle_close(BundleWriter *writer)
{
    if (!writer)
        return;
    if (writer->directory >= 0)
        close(writer->directory);
    leave_draft_to_first_rank(writer);
    buffer_free(&writer->paths);
    draft_close(&writer->draft);
    arena_free(&writer->arena);
    memory_free(writer);
}
