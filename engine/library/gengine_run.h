/*
 * libgengine runs algorithms on a bundle. Build with `pkg-config --cflags --libs libgengine`.
 *
 *     GengineContext *engine = gengine_create();
 *     GengineResult *result = NULL;
 *     const char *const options[] = {"iterations", "10", NULL};
 *     if (gengine_open(engine, NULL, "g.bundle") ||
 *         gengine_run(engine, options, "pagerank", &result))
 *         puts(gengine_error(engine));
 *     gengine_destroy(engine);
 *
 * The library never prints, exits or handles a signal. One thread at a time may use a context;
 * separate contexts share nothing. A context that was idle at a fork works in the child too.
 * Later releases only add to this header, and keep the soname. Plug-ins use gengine.h instead.
 */
#ifndef GENGINE_RUN_H
#define GENGINE_RUN_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Holds one graph at a time, and plug-ins, threads, ranks and callbacks. */
typedef struct GengineContext GengineContext;

/* Later releases may add kinds of failure. The context and its graph stay usable after any. */
typedef enum {
    GENGINE_OK = 0,
    GENGINE_FAILURE = 1,  /* A damaged bundle, too little memory, a daemon that has gone. */
    GENGINE_USAGE = 2,    /* The call itself is wrong: an unknown option, say. */
    GENGINE_CANCELLED = 3 /* By gengine_cancel. */
} GengineStatus;

/* The library's release, such as "1.0.0". */
const char *gengine_version(void);

/* NULL if memory is short. */
GengineContext *gengine_create(void);

/* Accepts NULL. Collective, and must come before MPI_Finalize, if there is a communicator. */
void gengine_destroy(GengineContext *context);

/* Why the last call that returns a status failed; "" if it did not. Lasts until the next. */
const char *gengine_error(const GengineContext *context);

/*
 * Has the running call, if there is one, stop after its current superstep. Any thread, a callback
 * or a signal handler may call this.
 */
void gengine_cancel(GengineContext *context);

/*
 * Callbacks may come from any of the context's threads, but never two at once. Of this header they
 * may call only gengine_cancel. NULL, the default, discards. A step's `total` is 0 if unknown; it
 * starts with `done` 0, and ends with a NULL `step`.
 */
enum { GENGINE_NOTE = 0, GENGINE_WARNING = 1 };
typedef void GengineLog(void *user, int level, const char *text);
typedef void GengineProgress(void *user, const char *step, uint64_t done, uint64_t total);
void gengine_set_log(GengineContext *context, GengineLog *callback, void *user);
void gengine_set_progress(GengineContext *context, GengineProgress *callback, void *user);

/*
 * Collective, and before a graph is opened. Shares the graph among the ranks of MPI_Comm_c2f(comm),
 * which must be Open MPI's. Opening and running are then collective, need the same options on every
 * rank, and succeed or fail on all. Only the calling thread uses MPI, so MPI_THREAD_FUNNELED is
 * enough.
 */
GengineStatus gengine_set_communicator(GengineContext *context, int communicator);

/* Adds the algorithms of a plug-in's shared object to this context. */
GengineStatus gengine_load_plugin(GengineContext *context, const char *path);

/*
 * `options` is NULL, or names and values in turn, ended by NULL. They are those of `gengine run
 * ALGORITHM --help` without the dashes. A flag takes "true" or "false"; "stats" and "trace" are
 * flags here, and add to the report. A name that may be repeated is simply given again.
 */

/*
 * Loads a bundle, in place of any graph. The option "threads" bounds every run's. With the flag
 * "one-run" only one run may follow, which can then free the graph as it goes and take less memory.
 */
GengineStatus gengine_open(GengineContext *context, const char *const *options, const char *bundle);

/* Uses the graph and the algorithms of the daemon on `socket`, in place of any graph. */
GengineStatus gengine_connect(GengineContext *context, const char *socket);

/* Frees the graph, or leaves the daemon. */
void gengine_close(GengineContext *context);

/* Reports the algorithms and their options, as `gengine list --json` prints them. */
GengineStatus gengine_list(GengineContext *context);

/* Finds what is wrong with a run's algorithm and options, without a graph and reading no file. */
GengineStatus gengine_check(GengineContext *context, const char *const *options,
                            const char *algorithm);

/* A table with the rows that the program would print. It may outlive its context. */
typedef struct GengineResult GengineResult;

/*
 * Runs an algorithm, and sets `*result`, to NULL on failure. With several ranks the first gets all
 * the rows and the others none; with "per-rank", which is much faster, each gets its own.
 */
GengineStatus gengine_run(GengineContext *context, const char *const *options,
                          const char *algorithm, GengineResult **result);

/* The same as text, in whole rows. The callback returns NULL, or why the run must fail. */
typedef const char *GengineWrite(void *user, const char *text, size_t bytes);
GengineStatus gengine_write(GengineContext *context, const char *const *options,
                            const char *algorithm, GengineWrite *callback, void *user);

/*
 * JSON from the last gengine_list, gengine_run or gengine_write; NULL if that failed. Lasts until
 * the next. A run's has supersteps, load_seconds, compute_seconds, write_seconds and columns, and
 * is complete on the first rank.
 */
const char *gengine_report(const GengineContext *context);

/*
 * Integer ids are GENGINE_INT64 unless the graph has one of 2^63 or more. Hops are GENGINE_DOUBLE,
 * so that unreachable is infinity in every column.
 */
typedef enum {
    GENGINE_UINT32 = 0,
    GENGINE_UINT64 = 1,
    GENGINE_INT64 = 2,
    GENGINE_DOUBLE = 3,
    GENGINE_TEXT = 4 /* const char *, to UTF-8. */
} GengineType;

size_t gengine_result_rows(const GengineResult *result);
size_t gengine_result_columns(const GengineResult *result);

/* `column` must be below that count. The first is "id" wherever rows are vertices. */
const char *gengine_result_name(const GengineResult *result, size_t column);
GengineType gengine_result_type(const GengineResult *result, size_t column);

/* An array with an item for each row, which the caller may change. It lasts as the result does. */
void *gengine_result_values(GengineResult *result, size_t column);

/* NULL if every row has a value; else 1 for each that has none, such as a parent, and 0. */
uint8_t *gengine_result_missing(GengineResult *result, size_t column);

/* Accepts NULL. */
void gengine_result_free(GengineResult *result);

#ifdef __cplusplus
}
#endif

#endif
