/*
 * Everything that a run needs besides its data: ranks, threads, a memory budget, and where its
 * messages and progress go. The caller owns the context, and no such state belongs to the process.
 *
 * A thread enters a context before it works in it, and the context's own threads are always in it.
 * Code below then finds it with context_current, so it is not passed to every allocation and loop.
 * Threads that have entered separate contexts do not affect one another.
 */
#pragma once

#include "common/error.h"

#include <pthread.h>
#include <stdatomic.h>

typedef enum { LOG_NOTE, LOG_WARNING, LOG_ERROR } LogLevel;

/* Calls may come from any of the context's threads, but never two at once. Either may be NULL. */
typedef struct {
    void (*log)(void *user, LogLevel level, const char *text);
    /* `total` is 0 if unknown. A step starts with `done` 0, and ends with a NULL `step`. */
    void (*progress)(void *user, const char *step, uint64_t done, uint64_t total);
    void *user;
} Listener;

typedef struct Context {
    uint32_t threads;         /* For parallel loops; at least 1. */
    uint64_t memory_budget;   /* Resident bytes; 0 for what is available. */
    uint64_t memory_excluded; /* Resident bytes that are the caller's, and outside the budget. */
    bool small_pages;         /* Slower than huge pages, but no memory lies idle. */
    bool quiet;               /* Leaves only warnings and errors. */
    Listener listener;
    atomic_bool cancelled; /* Any thread, or a signal handler, may set it. */

    struct Ranks *ranks;            /* NULL for one process alone; see ranks.h. */
    struct ThreadPool *thread_pool; /* Made by the first loop that needs it. */
    struct LoopProfile *profile;    /* Optional; see loop_profile.h. */
    atomic_bool error_lock;         /* For error_keep_first. */
    pthread_mutex_t listener_lock;
    struct {
        const char *step; /* NULL between steps. */
        uint64_t done;
        uint64_t total;
    } progress;
} Context;

/* One thread, no budget and no listener. */
void context_init(Context *context);

/* Ends the context's threads. No thread may be in it. */
void context_destroy(Context *context);

/*
 * Puts the calling thread in `context`, or in none for NULL. Returns the one that it was in. In a
 * context the locale is "C", so numbers are read and written alike in every host program.
 */
Context *context_enter(Context *context);

/* The caller's. A thread that is in none gets one of its own, as context_init leaves it. */
Context *context_current(void);

/* Fails once the context is cancelled. Long work calls this between its steps. */
bool context_check(Error *error) MUST_CHECK;
