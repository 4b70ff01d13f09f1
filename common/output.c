#include "common/output.h"

#include "common/cleanup.h"
#include "common/file.h"
#include "common/memory.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/sendfile.h>
#include <sys/stat.h>
#include <unistd.h>

/* `replaced` is the file that is there now, whose mode is kept; or NULL. */
static bool open_draft(Output *output, const struct stat *replaced, Error *error)
{
    /* Renaming onto a symbolic link would replace the link, not the file that the user means. */
    char resolved[PATH_MAX];
    const char *path = realpath(output->name, resolved) ? resolved : output->name;
    const char *slash = strrchr(path, '/');
    const int folder = slash ? (int)(slash - path) + 1 : 0;
    output->path = memory_copy_text(path);
    output->draft = memory_format("%.*s.%.200s.XXXXXX", folder, path, path + folder);
    if (!output->path || !output->draft)
        return FAIL_MEMORY(error);
    output->fd = cleanup_create(output->draft, 0, replaced ? 0600 : 0666);
    if (output->fd < 0)
        return FAIL_SYSTEM(error, "cannot write %s", output->name);
    if (replaced)
        fchmod(output->fd, replaced->st_mode & 0777); /* Some file systems have no modes. */
    return true;
}

/* Whether the path is another name for standard output, such as /dev/stdout. */
static bool is_standard_output(const struct stat *file)
{
    struct stat out;
    return fstat(STDOUT_FILENO, &out) == 0 && out.st_dev == file->st_dev &&
           out.st_ino == file->st_ino;
}

bool output_open(Output *output, const char *path, Error *error)
{
    struct stat file;
    const bool exists = path && stat(path, &file) == 0;
    if (!path || strcmp(path, "-") == 0 || (exists && is_standard_output(&file))) {
        *output = (Output){.fd = STDOUT_FILENO, .name = "standard output"};
        return true;
    }
    *output = (Output){.fd = -1, .name = path};
    const int descriptor = file_named_descriptor(path);
    if (exists && !S_ISREG(file.st_mode))
        output->fd = open(path, O_WRONLY | O_CLOEXEC);
    else if (descriptor >= 0) /* Its owner may have written to the file, and may write more. */
        output->fd = fcntl(descriptor, F_DUPFD_CLOEXEC, STDERR_FILENO + 1);
    else
        return open_draft(output, exists ? &file : NULL, error) ||
               output_close(output, false, error);
    return output->fd >= 0 || FAIL_SYSTEM(error, "cannot write %s", path);
}

static atomic_bool printed;

bool output_has_printed(void)
{
    return printed;
}

bool output_write(Output *output, const void *data, size_t bytes, Error *error)
{
    if (output->fd == STDOUT_FILENO)
        printed = true;
    return file_write(output->fd, data, bytes) ||
           FAIL_SYSTEM(error, "cannot write %s", output->name);
}

/* For a file that is mounted on its own, as a container's can be: no rename replaces it. */
static bool copy_over(const char *from, const char *to)
{
    const int source = open(from, O_RDONLY | O_CLOEXEC);
    const int target = source < 0 ? -1 : open(to, O_WRONLY | O_TRUNC | O_CLOEXEC);
    ssize_t copied = target < 0 ? -1 : 1;
    while (copied > 0)
        copied = sendfile(target, source, NULL, INT_MAX);
    const bool ok = copied == 0 && fdatasync(target) == 0;
    const int cause = errno;
    if (source >= 0)
        close(source);
    if (target >= 0)
        close(target);
    errno = cause;
    return ok;
}

static bool publish(const Output *output)
{
    if (rename(output->draft, output->path) == 0)
        return true;
    return errno == EBUSY && copy_over(output->draft, output->path) && unlink(output->draft) == 0;
}

bool output_close(Output *output, bool ok, Error *error)
{
    const bool drafted = output->draft && output->fd >= 0;
    if (ok && drafted && fdatasync(output->fd) != 0)
        ok = FAIL_SYSTEM(error, "cannot write %s", output->name);
    if (output->fd >= 0 && output->fd != STDOUT_FILENO && close(output->fd) != 0 && ok)
        ok = FAIL_SYSTEM(error, "cannot write %s", output->name);
    if (ok && drafted && !publish(output))
        ok = FAIL_SYSTEM(error, "cannot write %s", output->name);
    if (drafted && ok)
        cleanup_keep(output->draft);
    else if (drafted)
        cleanup_remove(output->draft);
    memory_free(output->path);
    memory_free(output->draft);
    *output = (Output){.fd = -1};
    return ok;
}

bool output_save(const char *path, const void *data, size_t bytes, Error *error)
{
    Output output;
    return output_open(&output, path, error) &&
           output_close(&output, output_write(&output, data, bytes, error), error);
}
