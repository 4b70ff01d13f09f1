#include "common/output_folder.h"

#include "common/cleanup.h"
#include "common/file.h"
#include "common/hash.h"
#include "common/memory.h"
#include "common/system.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <libgen.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

static void note_entry(int directory, const char *name, const void *context)
{
    (void)directory, (void)name;
    **(bool *const *)context = false;
}

/* Files left by another run would be read as part of this one's. */
static bool check_destination(const char *name, Error *error)
{
    const int directory = open(name, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (directory < 0)
        return errno == ENOENT || FAIL_SYSTEM(error, "cannot write the folder %s", name);
    bool empty = true;
    file_list(directory, note_entry, &(bool *){&empty});
    close(directory);
    return empty || FAIL(error, "%s is not empty; name a new or empty folder", name);
}

bool output_folder_open(OutputFolder *folder, const char *name, Error *error)
{
    *folder = (OutputFolder){.name = name};
    if (!check_destination(name, error))
        return false;
    char *copy = memory_copy_text(name);
    const uint64_t unique = hash_with((uint64_t)getpid(), (uint64_t)(system_seconds() * 1e9));
    char *draft =
        copy ? memory_format("%s/.folder-draft-%016" PRIx64, dirname(copy), unique) : NULL;
    memory_free(copy);
    if (!draft)
        return FAIL_MEMORY(error);
    folder->draft = draft;
    return cleanup_add(draft, error) &&
           (mkdir(draft, 0777) == 0 || FAIL_SYSTEM(error, "cannot write the folder %s", name));
}

bool output_folder_add(OutputFolder *folder, const char *file, Output *output, Error *error)
{
    memory_free(folder->file_path);
    folder->file_path = memory_format("%s/%s", folder->draft, file);
    return folder->file_path ? output_open(output, folder->file_path, error) : FAIL_MEMORY(error);
}

bool output_folder_close(OutputFolder *folder, bool ok, Error *error)
{
    ok = ok && (rename(folder->draft, folder->name) == 0 ||
                FAIL_SYSTEM(error, "cannot write the folder %s", folder->name));
    if (ok)
        cleanup_keep(folder->draft);
    else if (folder->draft)
        cleanup_remove(folder->draft);
    memory_free(folder->draft);
    memory_free(folder->file_path);
    return ok;
}
