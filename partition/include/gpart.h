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
 * The JSON object that `gpart partition --json` prints, for the last bundle written; NULL if that
 * call failed. Lasts until the next one.
 */
const char *gpart_summary(const GpartContext *context);

#ifdef __cplusplus
}
#endif

#endif
