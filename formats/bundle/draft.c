/*
 * A run that writes BUNDLE owns three names beside it:
 *
 *     .BUNDLE.draft-XXXXXX         the new bundle, and after an exchange the old one
 *     .BUNDLE.draft-XXXXXX.lock    locked for as long as the run lives
 *     .BUNDLE.draft-XXXXXX.old     where the file system cannot exchange, a whole bundle to put
 * back
 *
 * Whoever holds the lock may remove the others, so the next run can clear up after a killed one and
 * never after a live one. The lock is a plain file rather than the directory because it must stay
 * with the name through an exchange, and because NFS shares only the locks of files between hosts.
 */
#include "formats/bundle/draft.h"

#include "common/cleanup.h"
#include "common/file.h"
#include "common/log.h"
#include "formats/bundle/format.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#define STEM_FORMAT ".%.200s.draft-"
#define UNIQUE "XXXXXX"
#define LOCK_SUFFIX ".lock"
#define ASIDE_SUFFIX ".old"

enum { ATTEMPTS = 100 }; /* Each retry means that a racing run has made progress. */

static bool is_dots(const char *name)
{
    return strcmp(name, ".") == 0 || strcmp(name, "..") == 0;
}

static bool is_bundle_file(const char *name)
{
    int end = 0;
    return strcmp(name, MANIFEST_NAME) == 0 ||
           (sscanf(name, "part-%*5[0-9].bin%n", &end) == 0 && end && !name[end]);
}

/* Whether a file begins as a manifest or a part does. One is enough: a bundle may be damaged. */
static bool starts_as_bundle_file(int directory, const char *name)
{
    char start[64];
    const int fd = directory < 0 ? -1 : openat(directory, name, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
    if (fd < 0)
        return false;
    const ssize_t bytes = file_read_at(fd, start, sizeof start, 0);
    close(fd);
    const char *mark = strcmp(name, MANIFEST_NAME) == 0 ? "\"" MANIFEST_FORMAT "\"" : PART_MAGIC;
    return bytes > 0 && memmem(start, (size_t)bytes, mark, strlen(mark));
}

static bool check_replaceable(const Draft *draft, Error *error)
{
    DIR *directory = opendir(draft->destination);
    if (!directory && errno != ENOTDIR)
        return FAIL_SYSTEM(error, "cannot replace %s", draft->name);
    bool marked = false;
    char foreign[NAME_MAX + 1] = "";
    for (const struct dirent *entry; directory && (entry = readdir(directory));) {
        const char *name = entry->d_name;
        if (is_bundle_file(name) && entry->d_type != DT_DIR)
            marked = marked || starts_as_bundle_file(dirfd(directory), name);
        else if (!is_dots(name))
            snprintf(foreign, sizeof foreign, "%s", name);
    }
    if (directory)
        closedir(directory);
    if (!marked)
        return FAIL(error,
                    "%s exists and is not a bundle, so not even --force replaces it; "
                    "remove it, or choose another name",
                    draft->name);
    if (!draft->replace)
        return FAIL(error, "%s already exists; add --force to replace it", draft->name);
    if (file_is_mount_point(draft->destination))
        return FAIL(error,
                    "%s is a mount point, which cannot be replaced; mount the folder above it",
                    draft->name);
    return !foreign[0] || FAIL(error,
                               "%s holds %s, which is not part of the bundle and would be "
                               "lost; move it out first",
                               draft->name, foreign);
}

static bool same_file(const struct stat *a, const struct stat *b)
{
    return a->st_dev == b->st_dev && a->st_ino == b->st_ino;
}

/* Looks again if a racing run replaced the destination meanwhile, and was emptying the old one. */
static bool check_destination(const Draft *draft, Error *error)
{
    for (int attempt = 0; attempt < ATTEMPTS; attempt++) {
        struct stat before;
        struct stat after;
        if (lstat(draft->destination, &before) != 0)
            return errno == ENOENT || FAIL_SYSTEM(error, "cannot write %s", draft->name);
        if (check_replaceable(draft, error))
            return true;
        if (lstat(draft->destination, &after) == 0 && same_file(&before, &after) &&
            before.st_ctim.tv_nsec == after.st_ctim.tv_nsec)
            break;
    }
    return false;
}

/* A file that a user added to the old bundle at the last moment moves to the new one. */
static void rescue(int directory, const char *name, const Draft *draft)
{
    const int destination = open(draft->destination, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (destination < 0)
        return;
    if (faccessat(destination, name, F_OK, AT_SYMLINK_NOFOLLOW) != 0)
        (void)renameat(directory, name, destination, name);
    close(destination);
}

static void remove_entry(int directory, const char *name, const void *draft)
{
    if (is_bundle_file(name))
        unlinkat(directory, name, 0);
    else
        rescue(directory, name, draft);
}

/* Allocates nothing, since it also clears up after memory has run out. */
static void remove_bundle(const char *path, const Draft *draft)
{
    const int directory = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (directory < 0)
        return;
    file_list(directory, remove_entry, draft);
    close(directory);
    if (rmdir(path) != 0 && errno != ENOENT)
        log_warning("could not remove %s: %s", path, strerror(errno));
}

/* Names the three paths from the lock's. */
static bool derive_paths(Draft *draft, const char *lock_path, Arena *arena)
{
    draft->lock_path = arena_copy_text(arena, lock_path);
    draft->path = arena_copy_text(arena, lock_path);
    draft->aside_path = arena_copy_text(arena, lock_path);
    if (!draft->lock_path || !draft->path || !draft->aside_path)
        return false;
    const size_t stem = strlen(lock_path) - strlen(LOCK_SUFFIX);
    draft->path[stem] = '\0';
    memcpy(draft->aside_path + stem, ASIDE_SUFFIX, sizeof ASIDE_SUFFIX);
    return true;
}

static bool has_manifest(const char *path)
{
    char manifest[PATH_MAX + sizeof MANIFEST_NAME];
    snprintf(manifest, sizeof manifest, "%s/" MANIFEST_NAME, path);
    return access(manifest, F_OK) == 0;
}

/* Puts the bundle that was set aside in the place of whatever is left at the destination. */
static bool restore_aside(const Draft *draft)
{
    Draft reverse = *draft;
    reverse.destination = draft->aside_path;
    remove_bundle(draft->destination, &reverse);
    return rename(draft->aside_path, draft->destination) == 0;
}

static void clear_away(const Draft *draft)
{
    /* A run that died between its two renames has left the only whole bundle aside. */
    if (has_manifest(draft->destination) || !has_manifest(draft->aside_path))
        remove_bundle(draft->aside_path, draft);
    else if (!restore_aside(draft))
        log_warning("could not move %s to %s", draft->aside_path, draft->name);
    remove_bundle(draft->path, draft);
    unlink(draft->lock_path);
}

static void clear_if_dead(Draft dead, const char *lock_name, Arena *arena)
{
    char *path = memory_format("%s/%s", dead.parent, lock_name);
    const int lock = path ? open(path, O_RDWR | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC) : -1;
    if (lock >= 0) {
        if (flock(lock, LOCK_EX | LOCK_NB) == 0 && derive_paths(&dead, path, arena))
            clear_away(&dead);
        close(lock);
    }
    memory_free(path);
}

static void clear_dead_drafts(const Draft *draft, const char *stem, Arena *arena)
{
    DIR *parent = opendir(draft->parent);
    if (!parent)
        return;
    const size_t suffix_at = strlen(stem) + strlen(UNIQUE);
    for (const struct dirent *entry; (entry = readdir(parent));) {
        const char *name = entry->d_name;
        if (strncmp(name, stem, strlen(stem)) == 0 && strlen(name) > suffix_at &&
            strcmp(name + suffix_at, LOCK_SUFFIX) == 0)
            clear_if_dead(*draft, name, arena);
    }
    closedir(parent);
}

static bool take_lock(Draft *draft, const char *stem, Arena *arena, Error *error)
{
    for (int attempt = 0; attempt < ATTEMPTS; attempt++) {
        char path[PATH_MAX + NAME_MAX + sizeof UNIQUE LOCK_SUFFIX + 1];
        snprintf(path, sizeof path, "%s/%s" UNIQUE LOCK_SUFFIX, draft->parent, stem);
        const int lock = cleanup_create(path, strlen(LOCK_SUFFIX), 0600);
        if (lock < 0)
            return FAIL_SYSTEM(error, "cannot write %s", draft->name);
        /* Where there are no locks, no other run can take this one either. */
        (void)flock(lock, LOCK_EX);
        /* In the instant before it was locked, another run may have taken it for a dead one's. */
        if (access(path, F_OK) != 0) {
            cleanup_keep(path);
            close(lock);
            continue;
        }
        if (derive_paths(draft, path, arena)) {
            draft->lock = lock;
            return true;
        }
        cleanup_remove(path);
        close(lock);
        return FAIL_MEMORY(error);
    }
    return FAIL(error, "cannot write %s: other runs keep getting in the way", draft->name);
}

/* Sets the destination and its parent, and returns its last component. */
static const char *locate(Draft *draft, Arena *arena)
{
    /* Through a symbolic link, the bundle to replace is the one that it points to. */
    char resolved[PATH_MAX];
    char *path = arena_copy_text(arena, realpath(draft->name, resolved) ? resolved : draft->name);
    if (!path)
        return NULL;
    for (size_t end = strlen(path); end > 1 && path[end - 1] == '/'; end--)
        path[end - 1] = '\0';
    const char *slash = strrchr(path, '/');
    draft->destination = path;
    draft->parent = arena_copy_text(arena, slash ? path : ".");
    if (!draft->parent)
        return NULL;
    if (slash)
        draft->parent[MAX(slash - path, 1)] = '\0';
    return slash ? slash + 1 : path;
}

bool draft_create(Draft *draft, const char *name, bool replace, Arena *arena, Error *error)
{
    *draft = (Draft){.name = name, .lock = -1, .replace = replace};
    if (!name[0])
        return FAIL_USAGE(error, "the bundle's name is empty");
    const char *leaf = locate(draft, arena);
    if (!leaf)
        return FAIL_MEMORY(error);
    char stem[NAME_MAX];
    snprintf(stem, sizeof stem, STEM_FORMAT, leaf);
    clear_dead_drafts(draft, stem, arena);
    return check_destination(draft, error) && take_lock(draft, stem, arena, error) &&
           cleanup_add(draft->path, error) &&
           (mkdir(draft->path, 0777) == 0 || FAIL_SYSTEM(error, "cannot write %s", name));
}

static bool is_unsupported(int code)
{
    return code == EINVAL || code == ENOSYS || code == EOPNOTSUPP;
}

static bool move_if_absent(const char *from, const char *to)
{
    /* A plain rename is nearly as careful: it replaces nothing but an empty directory. */
    return renameat2(AT_FDCWD, from, AT_FDCWD, to, RENAME_NOREPLACE) == 0 ||
           (is_unsupported(errno) && rename(from, to) == 0);
}

/*
 * overlayfs cannot rename a directory that came with a container's image. The new bundle waits
 * aside while the old one is removed, manifest first, so that clear_away can tell which of them is
 * whole.
 */
static bool remove_then_move(const Draft *draft)
{
    char manifest[PATH_MAX + sizeof MANIFEST_NAME];
    snprintf(manifest, sizeof manifest, "%s/" MANIFEST_NAME, draft->destination);
    return rename(draft->path, draft->aside_path) == 0 &&
           (unlink(manifest) == 0 || errno == ENOENT) && restore_aside(draft);
}

static bool move_in_two_steps(const Draft *draft)
{
    remove_bundle(draft->aside_path, draft);
    if (rename(draft->destination, draft->aside_path) == 0)
        return rename(draft->path, draft->destination) == 0;
    return errno == EXDEV && remove_then_move(draft);
}

static bool move_over_bundle(const Draft *draft)
{
    if (renameat2(AT_FDCWD, draft->path, AT_FDCWD, draft->destination, RENAME_EXCHANGE) == 0)
        return true;
    if (!is_unsupported(errno) && errno != EXDEV)
        return false;
    /*
     * Signals wait until there is a bundle again. One that another thread takes must leave the
     * lock, which leads the next run to the bundle that was set aside.
     */
    cleanup_keep(draft->lock_path);
    sigset_t all;
    sigset_t previous;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &previous);
    const bool moved = move_in_two_steps(draft);
    pthread_sigmask(SIG_SETMASK, &previous, NULL);
    return moved;
}

/* Some file systems cannot sync a directory, and there is then nothing more to be done. */
static void sync_directory(const char *path)
{
    const int fd = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (fd >= 0) {
        (void)fsync(fd);
        close(fd);
    }
}

static bool is_occupied(int code)
{
    return code == EEXIST || code == ENOTEMPTY || code == ENOTDIR;
}

bool draft_publish(const Draft *draft, Error *error)
{
    sync_directory(draft->path);
    for (int attempt = 0; attempt < ATTEMPTS; attempt++) {
        bool moved = move_if_absent(draft->path, draft->destination);
        if (!moved && is_occupied(errno)) {
            if (!check_destination(draft, error))
                return false;
            if (!draft->replace)
                continue; /* It has just gone again. */
            moved = move_over_bundle(draft);
        }
        if (moved) {
            sync_directory(draft->parent);
            return true;
        }
        if (errno != ENOENT && !is_occupied(errno))
            break;
    }
    return FAIL_SYSTEM(error, "cannot write %s", draft->name);
}

void draft_close(Draft *draft)
{
    if (draft->lock < 0)
        return;
    clear_away(draft);
    cleanup_keep(draft->path);
    cleanup_keep(draft->lock_path);
    close(draft->lock);
    draft->lock = -1;
}
