/*
 * Parallel loops on the current context's threads. A loop is cut into ranges that depend only on
 * its length and grain, and threads claim them in ascending order, unless the loop is `spread`.
 *
 * The caller works too, and waits only for ranges that have been claimed. A thread that the kernel
 * has taken off its core thus delays no loop that it has not joined, which keeps a busy host fast.
 */
#pragma once

#include "common/types.h"

enum { MAX_THREADS = 1024 };

/* Handles the items from `first` up to `end`. */
typedef void LoopBody(void *argument, size_t first, size_t end);

typedef struct {
    size_t count;
    size_t grain;     /* Items in each range but the last; 0 for 1. */
    uint32_t threads; /* At most this many; 0 for all. */
    bool ordered;     /* The body may use parallel_ordered_begin. */
    bool nests;       /* Threads with no range left join the loops that the others' ranges start. */
    /*
     * Each thread starts on its own span of consecutive ranges, and then helps with the others'.
     * From loop to loop it so finds its items in its cache, and no two threads wait for the same
     * fresh page. Not for an ordered loop.
     */
    bool spread;
} Loop;

/*
 * A loop of one range is a plain call. A loop inside a shared one runs on the calling thread,
 * unless that one is the outermost and `nests`.
 */
void parallel_run(Loop loop, LoopBody *body, void *argument);

static inline void parallel_for(size_t count, size_t grain, LoopBody *body, void *argument)
{
    parallel_run((Loop){.count = count, .grain = grain}, body, argument);
}

/* At most once in each range of an ordered loop: what lies between runs in the ranges' order. */
void parallel_ordered_begin(void);
void parallel_ordered_end(void);

/* Sets the context's thread count; 0 takes this rank's share of the cores that it may use. */
void parallel_set_threads(uint32_t threads);
uint32_t parallel_threads(void);

/* How many threads a loop that started here could have: 1 if it would not be shared. */
uint32_t parallel_available(void);

/* The caller's number in its innermost loop, below that loop's thread count; 0 outside any. */
uint32_t parallel_thread(void);

/* The caller's number among all the context's threads, whatever loops it is in. */
uint32_t parallel_worker(void);

/* For context_destroy. Accepts NULL. */
struct ThreadPool;
void thread_pool_free(struct ThreadPool *pool);
