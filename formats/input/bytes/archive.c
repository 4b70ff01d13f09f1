/* Members are only ever read, so their names and links cannot lead anywhere on disk. */
#include "formats/input/bytes/archive.h"

#include "common/memory.h"
#include "formats/input/bytes/libarchive.h"
#include "formats/input/file_names.h"
#include "formats/input/span.h"

#include <errno.h>
#include <limits.h>
#include <locale.h>
#include <stdio.h>

enum { PACKED_BYTES = 64 << 10 };

struct Archive {
    Libarchive lib;
    struct archive *handle;
    ByteStream *source;
    Packing packing;
    locale_t utf8; /* libarchive gives names in the thread's encoding. May be null. */
    uint64_t position;
    bool member_ended;
    bool ended;
    Error source_error;
    char path[PATH_MAX];
    char first_name[NAME_MAX + 1];
    char packed[PACKED_BYTES];
};

static la_ssize_t read_source(struct archive *handle, void *context, const void **data)
{
    (void)handle;
    Archive *archive = context;
    size_t got;
    *data = archive->packed;
    if (!stream_read(archive->source, archive->packed, PACKED_BYTES, &got, &archive->source_error))
        return ARCHIVE_FATAL;
    archive->position += got;
    return (la_ssize_t)got;
}

static la_int64_t seek_source(struct archive *handle, void *context, la_int64_t offset, int whence)
{
    (void)handle;
    Archive *archive = context;
    uint64_t size;
    if (stream_plain_file(archive->source, &size) < 0)
        return ARCHIVE_FATAL;
    const uint64_t base = whence == SEEK_SET ? 0 : whence == SEEK_CUR ? archive->position : size;
    const uint64_t position = base + (uint64_t)offset;
    if (position > size || !stream_seek(archive->source, position))
        return ARCHIVE_FATAL;
    archive->position = position;
    return (la_int64_t)position;
}

static bool fail(const Archive *archive, Error *error)
{
    if (archive->source_error.kind) {
        *error = archive->source_error;
        return false;
    }
    if (archive->lib.archive_errno(archive->handle) == ENOMEM)
        return FAIL_MEMORY(error);
    const char *cause = archive->lib.archive_error_string(archive->handle);
    const Span text = span_of(cause ? cause : "no cause given");
    return FAIL(error, "the %s data is damaged or truncated (%.*s); fetch the file again",
                packing_name(archive->packing), (int)strcspn(text.at, "\n"), text.at);
}

static bool choose_format(const Archive *archive, bool seekable)
{
    struct archive *handle = archive->handle;
    const Packing packing = archive->packing;
    if (packing == PACKING_TAR)
        return archive->lib.archive_read_support_format_tar(handle) == ARCHIVE_OK;
    if (packing == PACKING_ZIP)
        return (seekable ? archive->lib.archive_read_support_format_zip_seekable
                         : archive->lib.archive_read_support_format_zip_streamable)(handle) ==
               ARCHIVE_OK;
    /* Any other status means that libarchive would run a program to do it. */
    const int status = packing == PACKING_XZ ? archive->lib.archive_read_support_filter_xz(handle)
                       : packing == PACKING_BZIP2
                           ? archive->lib.archive_read_support_filter_bzip2(handle)
                           : archive->lib.archive_read_support_filter_lz4(handle);
    return status == ARCHIVE_OK &&
           archive->lib.archive_read_support_format_raw(handle) == ARCHIVE_OK &&
           archive->lib.archive_read_support_format_empty(handle) == ARCHIVE_OK;
}

static bool start(Archive *archive, Error *error)
{
    uint64_t size;
    const bool seekable = stream_plain_file(archive->source, &size) >= 0;
    if (!libarchive_load(&archive->lib, error))
        return false;
    archive->handle = archive->lib.archive_read_new();
    if (!archive->handle)
        return FAIL_MEMORY(error);
    if (!choose_format(archive, seekable))
        return FAIL(error, "libarchive cannot read %s here; unpack the file first",
                    packing_name(archive->packing));
    if (archive->packing >= PACKING_ZIP)
        archive->utf8 = newlocale(LC_CTYPE_MASK, "C.UTF-8", (locale_t)0);
    if (seekable)
        archive->lib.archive_read_set_seek_callback(archive->handle, seek_source);
    if (archive->lib.archive_read_open(archive->handle, archive, NULL, read_source, NULL) !=
        ARCHIVE_OK)
        return fail(archive, error);
    /* libarchive applies a filter again for as long as it fits, and counts the source as one. */
    if (archive->lib.archive_filter_count(archive->handle) > 1 + MOST_LAYERS)
        return FAIL_TOO_DEEP(error);
    /* A filter that does not know its header leaves the data as it is. */
    return archive->packing >= PACKING_ZIP ||
           archive->lib.archive_filter_count(archive->handle) > 1 || fail(archive, error);
}

Archive *archive_open(ByteStream *source, Packing packing, Error *error)
{
    Archive *archive = NEW(Archive, 1);
    if (!archive) {
        stream_close(source);
        (void)FAIL_MEMORY(error);
        return NULL;
    }
    archive->source = source;
    archive->packing = packing;
    if (start(archive, error))
        return archive;
    archive_close(archive);
    return NULL;
}

void archive_close(Archive *archive)
{
    if (!archive)
        return;
    if (archive->handle)
        archive->lib.archive_read_free(archive->handle);
    if (archive->utf8)
        freelocale(archive->utf8);
    stream_close(archive->source);
    memory_free(archive);
}

ByteStream *archive_source(const Archive *archive)
{
    return archive->source;
}

char *archive_path(Archive *archive)
{
    return archive->path;
}

/* libarchive takes a tar that stops between members as whole, and leaves any checksum after it. */
static bool check_end_of_tar(Archive *archive, Error *error)
{
    if ((uint64_t)archive->lib.archive_read_header_position(archive->handle) >= archive->position)
        return FAIL(error, "the tar data is truncated: it has no end mark; fetch the file again");
    for (size_t got = PACKED_BYTES; got == PACKED_BYTES;) {
        if (!stream_read(archive->source, archive->packed, PACKED_BYTES, &got, error))
            return false;
    }
    return true;
}

static int read_header(Archive *archive, struct archive_entry **entry, const char **name)
{
    const locale_t before = archive->utf8 ? uselocale(archive->utf8) : (locale_t)0;
    const int status = archive->lib.archive_read_next_header(archive->handle, entry);
    *name = status == ARCHIVE_OK || status == ARCHIVE_WARN
                ? archive->lib.archive_entry_pathname(*entry)
                : NULL;
    if (before)
        uselocale(before);
    return status;
}

bool archive_next(Archive *archive, ArchiveMember *member, Error *error)
{
    *member = (ArchiveMember){0};
    archive->member_ended = true;
    while (!archive->ended) {
        struct archive_entry *entry;
        const char *name;
        if (read_header(archive, &entry, &name) == ARCHIVE_EOF) {
            archive->ended = true;
            return archive->packing != PACKING_TAR || check_end_of_tar(archive, error);
        }
        if (!name)
            return fail(archive, error);
        if (archive->lib.archive_entry_filetype(entry) != AE_IFREG)
            continue;
        if (archive->lib.archive_entry_is_encrypted(entry))
            return FAIL(error, "the archive is encrypted; unpack it first");
        if (span_among(span_of(name), "[Content_Types].xml xl/workbook.xml mimetype"))
            return FAIL(error, "this is a workbook or a document, not a graph; save it as CSV");
        while (span_starts(span_of(name), "./") || name[0] == '/')
            name++;
        *member = (ArchiveMember){name, (uint64_t)MAX(archive->lib.archive_entry_size(entry), 0)};
        archive->member_ended = false;
        break;
    }
    return true;
}

bool archive_find(Archive *archive, const char *name, bool *found, Error *error)
{
    for (ArchiveMember member; archive_next(archive, &member, error);) {
        *found = member.name && strcmp(member.name, name) == 0;
        if (*found || !member.name)
            return true;
    }
    return false;
}

static bool next_with_data(Archive *archive, ArchiveMember *member, Error *error)
{
    while (archive_next(archive, member, error)) {
        if (!member->name || !member_is_auxiliary(member->name))
            return true;
    }
    return false;
}

bool archive_find_only(Archive *archive, Error *error)
{
    ArchiveMember member;
    if (!next_with_data(archive, &member, error))
        return false;
    snprintf(archive->first_name, sizeof archive->first_name, "%s", member.name ? member.name : "");
    return member.name || archive->packing < PACKING_ZIP ||
           FAIL(error, "the archive holds no file to read");
}

bool archive_check_rest(Archive *archive, Error *error)
{
    ArchiveMember member = {0};
    if (archive->packing >= PACKING_ZIP && !next_with_data(archive, &member, error))
        return false;
    return !member.name || FAIL(error,
                                "the archive holds both %s and %.200s; name the one to read as "
                                "ARCHIVE/MEMBER, where "
                                "ARCHIVE is a file",
                                archive->first_name, member.name);
}

bool archive_take(Archive *archive, char *data, size_t room, size_t *got, Error *error)
{
    for (*got = 0; *got < room && !archive->member_ended;) {
        const la_ssize_t count =
            archive->lib.archive_read_data(archive->handle, data + *got, room - *got);
        if (count < 0)
            return fail(archive, error);
        archive->member_ended = count == 0;
        *got += (size_t)count;
    }
    return true;
}
