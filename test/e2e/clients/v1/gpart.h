/*
 * libgpart partitions a graph. Build with `pkg-config --cflags --libs libgpart`.
 *
 *     GpartContext *gpart = gpart_create();
 *     const char *const options[] = {"parts", "32", "undirected", "true", NULL};
 *     if (gpart_add_file(gpart, "edges.txt") || gpart_partition(gpart, options, "g.bundle"))
 *         puts(gpart_error(gpart));
 *     gpart_destroy(gpart);
 *
 * The library never prints, exits or handles a signal. One thread at a time may use a context;
 * separate contexts share nothing. A context that was idle at a fork works in the child too.
 * Later releases only add to this header, and keep the soname.
 */
#ifndef GPART_H
#define GPART_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Holds an input graph, threads, ranks and callbacks. */
typedef struct GpartContext GpartContext;

/* Later releases may add kinds of failure. The context stays usable after any. */
typedef enum {
    GPART_OK = 0,
    GPART_FAILURE = 1,  /* Bad data, a full disk, too little memory. */
    GPART_USAGE = 2,    /* The call itself is wrong: an unknown option, say. */
    GPART_CANCELLED = 3 /* By gpart_cancel. */
} GpartStatus;

/* The library's release, such as "1.0.0". */
const char *gpart_version(void);

/* NULL if memory is short. */
GpartContext *gpart_create(void);

/* Accepts NULL. Collective, and must come before MPI_Finalize, if there is a communicator. */
void gpart_destroy(GpartContext *context);

/* Why the last call that returns a status failed; "" if it did not. Lasts until the next. */
const char *gpart_error(const GpartContext *context);

/*
 * Has the running call, if there is one, stop soon and remove its unfinished files. Any thread, a
 * callback or a signal handler may call this.
 */
void gpart_cancel(GpartContext *context);

/*
 * Callbacks may come from any of the context's threads, but never two at once. Of this header they
 * may call only gpart_cancel. NULL, the default, discards. A step's `total` is 0 if unknown; it
 * starts with `done` 0, and ends with a NULL `step`.
 */
enum { GPART_NOTE = 0, GPART_WARNING = 1 };
typedef void GpartLog(void *user, int level, const char *text);
typedef void GpartProgress(void *user, const char *step, uint64_t done, uint64_t total);
void gpart_set_log(GpartContext *context, GpartLog *callback, void *user);
void gpart_set_progress(GpartContext *context, GpartProgress *callback, void *user);

/*
 * Collective. Shares later work among the ranks of MPI_Comm_c2f(comm), which must be Open MPI's.
 * Calls that partition are then collective, need the same options on every rank, and succeed or
 * fail on all. Only the calling thread uses MPI, so MPI_THREAD_FUNNELED is enough.
 */
GpartStatus gpart_set_communicator(GpartContext *context, int communicator);

/* Adds a file or a folder to the input. Every rank names the same ones, and reads its share. */
GpartStatus gpart_add_file(GpartContext *context, const char *path);

typedef enum {
    GPART_INT32 = 0,
    GPART_UINT32 = 1,
    GPART_INT64 = 2,
    GPART_UINT64 = 3,
    GPART_FLOAT = 4,
    GPART_DOUBLE = 5,
    GPART_TEXT = 6 /* const char *, to UTF-8. */
} GpartType;

/*
 * Gives the input as arrays, in place of files. One has `count` items, `stride` bytes apart. It is
 * not copied, so it must last until the calls that partition it return. By `name`:
 *
 *     sources, targets   each edge's ends: whole numbers, 0 or more
 *     offsets            in place of sources (CSR) or targets (CSC): where each vertex's edges
 *                        start, and then their number
 *     weights            of each edge
 *     vertices           ids that exist even without an edge. Item i of offsets, labels and
 *                        vertex-weights is about vertices[i], or without this array about id i
 *     labels             text, or NULL, for each vertex
 *     vertex-weights     of each vertex; set it once for each thing to be balanced
 *     names              text: makes ids strings, with names[i] in place of the id i
 *
 * With a communicator, each rank gives its own share of the edges and vertices, which may be empty.
 */
GpartStatus gpart_set_array(GpartContext *context, const char *name, GpartType type,
                            const void *data, size_t count, ptrdiff_t stride);

/* Forgets the input, so that another can be given. */
void gpart_clear_input(GpartContext *context);

/*
 * `options` is NULL, or names and values in turn, ended by NULL. They are those of `gpart
 * partition --help` without the dashes, and hold for one call. A flag takes "true" or "false".
 * "memory" bounds what the call adds to the process, or with "whole-process" all that it holds.
 */

/* Partitions the input and writes the folder `bundle`, whole or not at all. */
GpartStatus gpart_partition(GpartContext *context, const char *const *options, const char *bundle);

/*
 * Removes from the bundle's graph the edges that are the input of `removed`, which may be NULL, and
 * then adds those of `context`'s own input. Writes the folder `output`, or for NULL replaces
 * `bundle`, whole or not at all. The options are those of `gpart update --help`. One process only.
 */
GpartStatus gpart_update(GpartContext *context, const GpartContext *removed,
                         const char *const *options, const char *bundle, const char *output);

/*
 * The JSON object that `gpart partition --json` prints, for the last bundle written; NULL if that
 * call failed. Lasts until the next one.
 */
const char *gpart_summary(const GpartContext *context);

/*
 * These write nothing, but set `*parts` to a new array of `*count` part numbers, or on failure to
 * NULL. The first has one for each edge of the input, in order, and works in one process only.
 *
 * The second has one for each integer id from 0 to the largest, all of which are vertices, and
 * gives it to every rank. Its default method is "metis"; for another it gives the master's part.
 */
GpartStatus gpart_edge_parts(GpartContext *context, const char *const *options, int32_t **parts,
                             size_t *count);
GpartStatus gpart_vertex_parts(GpartContext *context, const char *const *options, int32_t **parts,
                               size_t *count);

/* Frees such an array, which may outlive its context. Accepts NULL. */
void gpart_free(int32_t *parts);

/*
 * Writes a bundle to the file or folder `output`, whole or not at all, as `gpart export KIND` does
 * and with its options. It ignores the input, and works in one process only.
 */
GpartStatus gpart_export(GpartContext *context, const char *const *options, const char *kind,
                         const char *bundle, const char *output);

#ifdef __cplusplus
}
#endif

#endif
