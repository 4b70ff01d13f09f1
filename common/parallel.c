/*
 * A pool runs one loop at a time. The caller describes it, opens the gate and wakes the workers;
 * each worker that passes the gate claims ranges until none is left. The caller then shuts the gate
 * and waits for those inside. Workers start when a loop first needs them, and again after a fork.
 */
#include "common/parallel.h"

#include "common/context.h"
#include "common/loop_profile.h"
#include "common/memory.h"
#include "common/system.h"

#include <limits.h>
#include <linux/futex.h>
#include <signal.h>
#include <sys/syscall.h>
#include <unistd.h>

/* About as long as it takes to wake a thread that sleeps. */
#define SPIN_SECONDS 100e-6
#define GATE_OPEN (UINT32_C(1) << 31)

enum { SPINS_PER_CLOCK = 32 };

/* A word that threads wait on. */
typedef struct {
    _Atomic uint32_t value;
    _Atomic uint32_t sleepers;
    char padding[CACHE_LINE - 2 * sizeof(uint32_t)];
} Event;

typedef struct {
    Loop loop;
    size_t ranges;
    LoopBody *body;
    void *argument;
} Work;

typedef struct {
    struct ThreadPool *pool;
    pthread_t thread;
    uint32_t number;
} PoolThread;

typedef struct ThreadPool {
    Event started; /* Counts the loops. */
    Event gate;    /* GATE_OPEN, plus the number of workers inside. */
    Event turn;    /* The range whose ordered section comes next. */
    atomic_size_t next_range;
    atomic_bool stopping;
    Work work;
    Context *context;
    pid_t process;
    uint32_t worker_count;
    PoolThread workers[MAX_THREADS - 1];
} ThreadPool;

/* Where the calling thread is in its innermost loop. */
typedef struct {
    ThreadPool *pool; /* NULL unless other threads may be in that loop. */
    LoopTimes *times; /* NULL unless that loop is being profiled. */
    uint32_t number;
    uint32_t range;
    bool had_turn;
    bool shared; /* That loop, or one around it, has the pool. */
} Position;

static _Thread_local Position position;

static void relax(void)
{
#if defined(__x86_64__)
    __builtin_ia32_pause();
#elif defined(__aarch64__)
    __asm__ volatile("yield");
#endif
}

/* Returns the event's value once it is no longer `seen`. */
static uint32_t event_wait(Event *event, uint32_t seen)
{
    double sleep_at = 0;
    for (uint32_t spins = 1;; spins++) {
        const uint32_t value = atomic_load(&event->value);
        if (value != seen)
            return value;
        relax();
        if (spins % SPINS_PER_CLOCK != 0)
            continue;
        const double now = system_seconds();
        if (spins == SPINS_PER_CLOCK) {
            sleep_at = now + SPIN_SECONDS;
        } else if (now > sleep_at) {
            event->sleepers++;
            syscall(SYS_futex, &event->value, FUTEX_WAIT_PRIVATE, seen, NULL, NULL, 0);
            event->sleepers--;
        }
    }
}

static void event_wait_for(Event *event, uint32_t wanted)
{
    for (uint32_t value = atomic_load(&event->value); value != wanted;)
        value = event_wait(event, value);
}

static void event_add(Event *event, uint32_t amount)
{
    event->value += amount;
    if (event->sleepers)
        syscall(SYS_futex, &event->value, FUTEX_WAKE_PRIVATE, INT_MAX, NULL, NULL, 0);
}

void parallel_ordered_begin(void)
{
    if (position.pool)
        event_wait_for(&position.pool->turn, position.range);
    if (position.times)
        position.times->in_order -= system_seconds();
}

void parallel_ordered_end(void)
{
    position.had_turn = true;
    if (position.times)
        position.times->in_order += system_seconds();
    if (position.pool)
        event_add(&position.pool->turn, 1);
}

static void run_range(const Work *work, size_t range)
{
    const size_t first = range * work->loop.grain;
    work->body(work->argument, first, first + MIN(work->loop.grain, work->loop.count - first));
}

static void claim_ranges(ThreadPool *pool, uint32_t number)
{
    const Work work = pool->work;
    for (size_t range; (range = pool->next_range++) < work.ranges;) {
        position = (Position){pool, NULL, number, (uint32_t)range, .shared = true};
        run_range(&work, range);
        if (work.loop.ordered && !position.had_turn) {
            parallel_ordered_begin();
            parallel_ordered_end();
        }
    }
}

static bool pass_gate(Event *gate)
{
    uint32_t state = atomic_load(&gate->value);
    while ((state & GATE_OPEN) && !atomic_compare_exchange_weak(&gate->value, &state, state + 1))
        continue;
    return state & GATE_OPEN;
}

static void *serve_loops(void *argument)
{
    const PoolThread *self = argument;
    ThreadPool *pool = self->pool;
    context_enter(pool->context);
    for (uint32_t seen = 0;;) {
        seen = event_wait(&pool->started, seen);
        if (pool->stopping)
            return NULL;
        if (!pass_gate(&pool->gate))
            continue;
        if (self->number < pool->work.loop.threads)
            claim_ranges(pool, self->number);
        event_add(&pool->gate, UINT32_MAX);
    }
}

/* Starts as many as the system allows. They block every signal, which the caller's threads own. */
static void start_workers(ThreadPool *pool, uint32_t count)
{
    sigset_t all;
    sigset_t previous;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &previous);
    for (; pool->worker_count < count; pool->worker_count++) {
        PoolThread *worker = &pool->workers[pool->worker_count];
        *worker = (PoolThread){.pool = pool, .number = pool->worker_count + 1};
        if (pthread_create(&worker->thread, NULL, serve_loops, worker) != 0)
            break;
    }
    pthread_sigmask(SIG_SETMASK, &previous, NULL);
}

void thread_pool_free(ThreadPool *pool)
{
    if (pool && pool->process == getpid()) {
        pool->stopping = true;
        event_add(&pool->started, 1);
        for (uint32_t i = 0; i < pool->worker_count; i++)
            pthread_join(pool->workers[i].thread, NULL);
    }
    memory_free(pool);
}

/* NULL if memory is short: the loop then runs on the caller alone. */
static ThreadPool *pool_for(Context *context, uint32_t threads)
{
    const pid_t process = getpid();
    if (!context->thread_pool || context->thread_pool->process != process) {
        thread_pool_free(context->thread_pool);
        context->thread_pool = NEW(ThreadPool, 1);
        if (!context->thread_pool)
            return NULL;
        context->thread_pool->context = context;
        context->thread_pool->process = process;
    }
    if (context->thread_pool->worker_count < threads - 1)
        start_workers(context->thread_pool, threads - 1);
    return context->thread_pool;
}

static void share(ThreadPool *pool, const Work *work)
{
    pool->work = *work;
    pool->next_range = 0;
    pool->turn.value = 0;
    pool->gate.value = GATE_OPEN;
    event_add(&pool->started, 1);
    claim_ranges(pool, 0);
    pool->gate.value -= GATE_OPEN;
    event_wait_for(&pool->gate, 0);
}

static void run_profiled(LoopProfile *profile, const Work *work)
{
    LoopTimes times = {.threads = work->loop.threads};
    position = (Position){.times = &times, .shared = true};
    for (size_t range = 0; range < work->ranges; range++) {
        const double started = system_seconds();
        run_range(work, range);
        loop_times_add(&times, system_seconds() - started);
    }
    position.times = NULL;
    loop_profile_add(profile, &times);
}

void parallel_run(Loop loop, LoopBody *body, void *argument)
{
    loop.grain = MAX(loop.grain, 1);
    const size_t ranges = loop.count / loop.grain + (loop.count % loop.grain != 0);
    const size_t wanted = loop.threads ? MIN(loop.threads, ranges) : ranges;
    loop.threads = (uint32_t)MIN(wanted, parallel_available());
    const Work work = {loop, ranges, body, argument};
    Context *context = context_current();
    const bool shared = loop.threads > 1;
    ThreadPool *pool = shared && !context->profile ? pool_for(context, loop.threads) : NULL;
    const Position outer = position;
    if (pool) {
        share(pool, &work);
    } else if (shared && context->profile) {
        run_profiled(context->profile, &work);
    } else {
        position = (Position){.shared = outer.shared};
        for (size_t range = 0; range < ranges; range++)
            run_range(&work, range);
    }
    position = outer;
}

void parallel_set_threads(uint32_t threads)
{
    context_current()->threads = MIN(threads ? threads : system_cores(), (uint32_t)MAX_THREADS);
}

uint32_t parallel_threads(void)
{
    return context_current()->threads;
}

uint32_t parallel_available(void)
{
    return position.shared ? 1 : parallel_threads();
}

uint32_t parallel_thread(void)
{
    return position.number;
}
