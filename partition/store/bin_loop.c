#include "partition/store/bin_loop.h"

#include "common/log.h"
#include "common/parallel.h"

typedef struct {
    Arena arena;
    void *state;
} BinThread;

typedef struct {
    Pool *pool;
    const BinLoop *loop;
    BinThread *threads;
} BinLoopRun;

static void work_on_bins(void *context, size_t first, size_t end)
{
    const BinLoopRun *run = context;
    BinThread *thread = &run->threads[parallel_thread()];
    if (!thread->state && !run->pool->failed)
        thread->state = run->loop->start ? run->loop->start(run->loop->context, &thread->arena)
                                         : run->loop->context;
    if (thread->arena.failed)
        pool_fail_memory(run->pool);
    for (size_t i = first; i < end && !run->pool->failed; i++)
        run->loop->work(thread->state, run->loop->first + (uint32_t)i);
}

bool for_each_bin(Pool *pool, const BinLoop *loop, Error *error)
{
    const uint32_t bins = loop->end - loop->first;
    uint32_t threads = MAX(MIN(parallel_threads(), bins), 1);
    while (threads > 1 &&
           pool_needs(pool, threads * loop->bytes + loop->shared_bytes, bins) > pool->budget)
        threads--;
    if (!pool_make_room(pool, threads * loop->bytes + loop->shared_bytes, bins, loop->purpose,
                        error))
        return false;
    BinLoopRun run = {pool, loop, NEW(BinThread, threads)};
    if (!run.threads)
        return FAIL_MEMORY(error);
    progress_start(loop->step, loop->total);
    parallel_run((Loop){bins, .threads = threads}, work_on_bins, &run);
    progress_end();
    for (uint32_t i = 0; i < threads; i++) {
        if (run.threads[i].state && loop->stop)
            loop->stop(run.threads[i].state);
        arena_free(&run.threads[i].arena);
    }
    memory_free(run.threads);
    return pool_ok(pool, error);
}
