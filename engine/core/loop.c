/*
 * ge_for. Each range works with a copy of the task, whose worker is the thread that runs it. So the
 * interface's functions need no locks: what they have gathered in the copy is kept for the range,
 * and the results are folded into the task in the ranges' order.
 */
#include "common/parallel.h"
#include "common/system.h"
#include "engine/core/exchange.h"
#include "engine/core/reduction.h"

/* Tens of microseconds of work: far more than claiming a range costs, and little to wait for. */
enum { DEFAULT_GRAIN = 16384, DEFAULT_EDGE_GRAIN = 65536 };

enum { FEW_RANGES = 4 };

typedef struct {
    uint64_t active_vertices;
    uint64_t edges;
    bool failed;
    uint32_t contributed;
    Scalar contributions[REDUCTION_SLOTS];
} RangeResult;

typedef struct {
    const Task *task;
    const GeLoop *loop;
    size_t range_count;
    GeLoopBody *body;
    void *context;
    RangeResult *results;
} Ranges;

static size_t grain_of(const GeLoop *loop)
{
    return loop->grain ? loop->grain : loop->edges ? DEFAULT_EDGE_GRAIN : DEFAULT_GRAIN;
}

/* The replicas and arcs that come before replica v. */
static size_t cost_before(const GeLoop *loop, size_t v)
{
    return v - loop->first + (loop->edges->offsets[v] - loop->edges->offsets[loop->first]);
}

size_t ge_range_count(const GeLoop *loop)
{
    const size_t grain = grain_of(loop);
    if (loop->first >= loop->end)
        return 0;
    if (loop->edges)
        return (cost_before(loop, loop->end) - 1) / grain + 1;
    return (loop->end - 1) / grain - loop->first / grain + 1;
}

static size_t range_start(const Ranges *ranges, size_t index)
{
    const GeLoop *loop = ranges->loop;
    const size_t grain = grain_of(loop);
    if (index == 0 || index == ranges->range_count)
        return index ? loop->end : loop->first;
    if (!loop->edges)
        return (loop->first / grain + index) * grain;
    size_t low = loop->first;
    for (size_t high = loop->end; low < high;) {
        const size_t middle = low + (high - low) / 2;
        if (cost_before(loop, middle) < index * grain)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static void run_range(void *argument, size_t index, size_t next)
{
    const Ranges *ranges = argument;
    const Run *run = ranges->task->run;
    WorkCounts work = {0};
    Task task = *ranges->task;
    task.worker = &run->workers[parallel_worker()];
    task.work = &work;
    task.contributed = 0;
    task.may_send = false;
    task.in_range = true;

    /* The owner's time is counted with its callback's. */
    const bool timed = run->plan.request->record_supersteps && task.worker != ranges->task->worker;
    const double started = timed ? system_seconds() : 0;
    const GeRange range = {range_start(ranges, index), range_start(ranges, next), index,
                           parallel_thread()};
    ranges->body(&task.public, &range, ranges->context);
    if (timed)
        task.worker->record.compute_seconds += system_seconds() - started;
    exchange_advance(run);

    RangeResult *result = &ranges->results[index];
    result->active_vertices = work.active_vertices;
    result->edges = work.edges;
    result->failed = task.failed;
    result->contributed = task.contributed;
    if (task.contributed)
        memcpy(result->contributions, task.contributions,
               run->plan.reduction_count * sizeof(Scalar));
}

static void fold_result(Task *task, const RangeResult *result)
{
    ge_count_work(&task->public, result->active_vertices, result->edges);
    task->failed |= result->failed;
    if (!result->contributed)
        return;
    if (!task->contributed)
        reduction_reset(&task->run->plan, task->contributions);
    task->contributed |= result->contributed;
    reduction_fold(&task->run->plan, task->contributions, result->contributions);
}

bool ge_for(GeSubgraph *subgraph, const GeLoop *loop, GeLoopBody *body, void *context)
{
    Task *task = task_of(subgraph);
    if (task->in_range)
        ge_fail(subgraph, "ge_for was called inside a range of another ge_for");
    if (task->failed)
        return false;
    const size_t count = ge_range_count(loop);
    RangeResult *results = task_borrow(task, &task->worker->range_results, count, sizeof *results);
    if (!results)
        return false;
    /* Offering a loop costs something, and so short a one would hardly be joined. */
    const bool alone = count <= FEW_RANGES && !ge_has_idle_threads(subgraph);
    parallel_run((Loop){count, .threads = alone, .spread = true}, run_range,
                 &(Ranges){task, loop, count, body, context, results});
    for (size_t i = 0; i < count; i++)
        fold_result(task, &results[i]);
    return !task->failed;
}

uint32_t ge_max_threads(const GeSubgraph *subgraph)
{
    return task_of(subgraph)->run->worker_count;
}

bool ge_has_idle_threads(const GeSubgraph *subgraph)
{
    const Run *run = task_of(subgraph)->run;
    return run->due_count < run->worker_count;
}

uint32_t ge_threads_per_subgraph(const GeSubgraph *subgraph)
{
    const Run *run = task_of(subgraph)->run;
    return (run->worker_count - 1) / run->task_count + 1;
}
