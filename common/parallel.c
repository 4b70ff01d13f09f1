/*
 * A loop's owner describes it, opens its gate and wakes the workers; each worker that passes the
 * gate claims ranges until none is left. The owner then shuts the gate and waits for those inside.
 * A pool has one outer loop, and if that nests, an inner one for each thread in it. Workers start
 * when a loop first needs them, and again after a fork.
 */
#include "common/parallel.h"

#include "common/context.h"
#include "common/loop_profile.h"
#include "common/memory.h"
#include "common/spin.h"
#include "common/system.h"

#include <limits.h>
#include <linux/futex.h>
#include <signal.h>
#include <sys/syscall.h>
#include <unistd.h>

/* About as long as it takes to wake a thread that sleeps. */
constexpr double SPIN_SECONDS = 100e-6;
constexpr uint32_t GATE_OPEN = UINT32_C(1) << 31;

enum { SPINS_PER_CLOCK = 32, MOST_SPANS = 16 };

/* A word that threads wait on. */
typedef struct {
    _Atomic uint32_t value;
    _Atomic uint32_t sleepers;
    char padding[CACHE_LINE - 2 * sizeof(uint32_t)];
} Event;

/* Consecutive ranges, from the first that is not yet claimed. */
typedef struct {
    alignas(CACHE_LINE) atomic_size_t next;
    size_t end;
} RangeSpan;

typedef struct {
    Loop loop;
    size_t ranges;
    LoopBody *body;
    void *argument;
} Work;

typedef struct {
    Event gate; /* GATE_OPEN, plus the number of other threads inside. */
    Event turn; /* The range whose ordered section comes next. */
    RangeSpan *spans;
    uint32_t span_count;
    _Atomic uint32_t joined; /* Numbers the threads of an inner loop. */
    Work work;
} SharedLoop;

typedef struct {
    SharedLoop inner;
    struct ThreadPool *pool;
    pthread_t thread;
    uint32_t number;
} PoolThread;

typedef struct ThreadPool {
    Event news; /* Counts the loops that have started, and the nesting ones that have ended. */
    SharedLoop outer;
    _Atomic uint32_t inner_count; /* Threads from this number on have no inner loop. */
    atomic_bool stopping;
    atomic_bool growing;
    Context *context;
    pid_t process;
    _Atomic uint32_t thread_count;
    PoolThread threads[MAX_THREADS]; /* The first is the caller. */
} ThreadPool;

/* Where the calling thread is in its innermost loop. */
typedef struct {
    SharedLoop *loop; /* NULL unless other threads may be in that loop. */
    LoopTimes *times; /* NULL unless that loop is being profiled. */
    LoopTimes *nest;  /* Those of the nesting loop that is being profiled, in or around that one. */
    uint32_t worker;
    uint32_t number;
    uint32_t range;
    uint32_t depth; /* How many shared loops it is in. */
    bool had_turn;
    bool serial; /* A loop that starts here stays on this thread. */
} Position;

static thread_local Position position;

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

/* Returns the new value. */
static uint32_t event_add(Event *event, uint32_t amount)
{
    const uint32_t value = atomic_fetch_add(&event->value, amount) + amount;
    if (event->sleepers)
        syscall(SYS_futex, &event->value, FUTEX_WAKE_PRIVATE, INT_MAX, NULL, NULL, 0);
    return value;
}

void parallel_ordered_begin(void)
{
    if (position.loop)
        event_wait_for(&position.loop->turn, position.range);
    if (position.times)
        position.times->in_order -= system_seconds();
}

void parallel_ordered_end(void)
{
    position.had_turn = true;
    if (position.times)
        position.times->in_order += system_seconds();
    if (position.loop)
        event_add(&position.loop->turn, 1);
}

static void run_range(const Work *work, size_t range)
{
    const size_t first = range * work->loop.grain;
    work->body(work->argument, first, first + MIN(work->loop.grain, work->loop.count - first));
}

/* `start` says which thread this is. */
static void claim_ranges(SharedLoop *loop, Position start)
{
    const Work work = loop->work;
    start.loop = loop;
    start.serial = !work.loop.nests;
    for (uint32_t i = 0, count = loop->span_count; i < count; i++) {
        RangeSpan *span = &loop->spans[(start.number + i) % count];
        for (size_t range; span->next < span->end && (range = span->next++) < span->end;) {
            position = start;
            position.range = (uint32_t)range;
            run_range(&work, range);
            if (work.loop.ordered && !position.had_turn) {
                parallel_ordered_begin();
                parallel_ordered_end();
            }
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

static void join_outer_loop(ThreadPool *pool, uint32_t worker)
{
    SharedLoop *loop = &pool->outer;
    if (!pass_gate(&loop->gate))
        return;
    const bool nests = loop->work.loop.nests;
    if (worker < loop->work.loop.threads)
        claim_ranges(loop, (Position){.worker = worker, .number = worker, .depth = 1});
    if (event_add(&loop->gate, UINT32_MAX) == 0 && nests)
        event_add(&pool->news, 1);
}

/* Each worker starts at another loop, so that they spread evenly. */
static void join_inner_loops(ThreadPool *pool, uint32_t worker)
{
    const uint32_t count = pool->inner_count;
    for (uint32_t i = 0; i < count; i++) {
        SharedLoop *loop = &pool->threads[(worker + i) % count].inner;
        if (!pass_gate(&loop->gate))
            continue;
        const uint32_t number = ++loop->joined;
        if (number < loop->work.loop.threads)
            claim_ranges(loop, (Position){.worker = worker, .number = number, .depth = 2});
        event_add(&loop->gate, UINT32_MAX);
    }
}

static void *serve_loops(void *argument)
{
    const PoolThread *self = argument;
    ThreadPool *pool = self->pool;
    context_enter(pool->context);
    for (uint32_t seen = pool->news.value; !pool->stopping; seen = event_wait(&pool->news, seen)) {
        join_outer_loop(pool, self->number);
        join_inner_loops(pool, self->number);
    }
    return NULL;
}

/* Starts as many as the system allows. They block every signal, which the caller's threads own. */
static void start_workers(ThreadPool *pool, uint32_t threads)
{
    if (pool->thread_count >= threads)
        return;
    spin_lock(&pool->growing);
    sigset_t all;
    sigset_t previous;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &previous);
    for (; pool->thread_count < threads; pool->thread_count++) {
        PoolThread *worker = &pool->threads[pool->thread_count];
        worker->pool = pool;
        worker->number = pool->thread_count;
        if (pthread_create(&worker->thread, NULL, serve_loops, worker) != 0)
            break;
    }
    pthread_sigmask(SIG_SETMASK, &previous, NULL);
    spin_unlock(&pool->growing);
}

void thread_pool_free(ThreadPool *pool)
{
    if (pool && pool->process == getpid()) {
        pool->stopping = true;
        event_add(&pool->news, 1);
        for (uint32_t i = 1; i < pool->thread_count; i++)
            pthread_join(pool->threads[i].thread, NULL);
    }
    memory_free(pool);
}

/* NULL if memory is short: the loop then runs on the caller alone. */
static ThreadPool *pool_for(Context *context)
{
    if (position.depth)
        return context->thread_pool;
    const pid_t process = getpid();
    if (!context->thread_pool || context->thread_pool->process != process) {
        thread_pool_free(context->thread_pool);
        context->thread_pool = NEW(ThreadPool, 1);
        if (!context->thread_pool)
            return NULL;
        context->thread_pool->context = context;
        context->thread_pool->process = process;
        context->thread_pool->thread_count = 1;
    }
    return context->thread_pool;
}

static void share(ThreadPool *pool, const Work *work)
{
    const Position start = {.worker = position.worker, .depth = position.depth + 1};
    SharedLoop *loop = position.depth ? &pool->threads[start.worker].inner : &pool->outer;
    if (!position.depth)
        pool->inner_count = work->loop.nests ? work->loop.threads : 0;
    loop->work = *work;
    RangeSpan spans[MOST_SPANS];
    const uint32_t count = work->loop.spread ? MIN(work->loop.threads, MOST_SPANS) : 1;
    for (uint32_t i = 0; i < count; i++)
        spans[i] = (RangeSpan){work->ranges * i / count, work->ranges * (i + 1) / count};
    loop->spans = spans;
    loop->span_count = count;
    loop->joined = 0;
    loop->turn.value = 0;
    loop->gate.value = GATE_OPEN;
    event_add(&pool->news, 1);
    const uint32_t loops_at_once = position.depth ? pool->inner_count : 1;
    start_workers(pool, MIN(loops_at_once * work->loop.threads, parallel_threads()));
    claim_ranges(loop, start);
    loop->gate.value -= GATE_OPEN;
    /* The last to leave a nesting loop says so in the news. */
    for (uint32_t seen = pool->news.value; work->loop.nests && loop->gate.value;) {
        join_inner_loops(pool, start.worker);
        seen = event_wait(&pool->news, seen);
    }
    event_wait_for(&loop->gate, 0);
}

static void run_profiled(LoopProfile *profile, const Work *work)
{
    LoopTimes times = {.threads = work->loop.threads};
    LoopTimes *around = position.nest;
    position = (Position){.times = &times,
                          .nest = work->loop.nests ? &times : NULL,
                          .depth = position.depth + 1,
                          .serial = !work->loop.nests};
    for (size_t range = 0; range < work->ranges; range++) {
        const double started = system_seconds();
        run_range(work, range);
        loop_times_add(&times, system_seconds() - started);
    }
    position.times = position.nest = NULL;
    if (around)
        loop_times_add_inner(around, &times);
    else
        loop_profile_add(profile, &times);
}

void parallel_run(Loop loop, LoopBody *body, void *argument)
{
    loop.grain = MAX(loop.grain, 1);
    loop.nests = loop.nests && !position.depth;
    const size_t ranges = loop.count / loop.grain + (loop.count % loop.grain != 0);
    const size_t wanted = loop.threads ? MIN(loop.threads, ranges) : ranges;
    loop.threads = (uint32_t)MIN(wanted, parallel_available());
    const Work work = {loop, ranges, body, argument};
    Context *context = context_current();
    const bool shared = loop.threads > 1;
    ThreadPool *pool = shared && !context->profile ? pool_for(context) : NULL;
    const Position outer = position;
    if (pool) {
        share(pool, &work);
    } else if (shared && context->profile) {
        run_profiled(context->profile, &work);
    } else {
        position = (Position){.nest = outer.nest,
                              .worker = outer.worker,
                              .depth = outer.depth,
                              .serial = outer.serial};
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
    return position.serial ? 1 : parallel_threads();
}

uint32_t parallel_thread(void)
{
    return position.number;
}

uint32_t parallel_worker(void)
{
    return position.worker;
}
