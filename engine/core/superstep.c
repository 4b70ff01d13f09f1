/*
 * A superstep is two parallel steps over the tasks that have something to do, each followed by an
 * exchange:
 *
 *     unpack Disseminate, compute, pack Aggregate     | exchange
 *     unpack Aggregate, apply, pack Disseminate       | exchange, unless skipped or fused
 *
 * Over a network, an algorithm that overlaps computes a second pass during the first exchange.
 *
 * A fused Disseminate waits for the next superstep's first exchange, and is unpacked in its second
 * step. A stage ends at the first exchange that finds no task awake and no message under way.
 */
#include "engine/core/superstep.h"

#include "common/context.h"
#include "common/parallel.h"
#include "common/system.h"
#include "engine/core/exchange.h"
#include "engine/core/message.h"
#include "engine/core/set.h"
#include "engine/core/sparse.h"

typedef void Step(Task *task);
typedef bool Test(const Task *task);

typedef struct {
    Run *run;
    Step *step;
} StepLoop;

/* The time since the worker's last lap, if the run keeps records. */
static double lap(const Task *task)
{
    if (!task->run->plan.request->record_supersteps)
        return 0;
    const double before = task->worker->clock;
    task->worker->clock = system_seconds();
    return task->worker->clock - before;
}

static void call(Task *task, void (*callback)(GeSubgraph *))
{
    Worker *worker = task->worker;
    if (!callback || task->failed)
        return;
    worker->record.communication_seconds += lap(task);
    task->public.stage = task->run->stage;
    task->public.superstep = task->run->superstep;
    callback(&task->public);
    worker->record.compute_seconds += lap(task);
}

static const GeAlgorithm *algorithm_of(const Task *task)
{
    return task->run->plan.request->algorithm;
}

static void compute(Task *task, GePass pass)
{
    task->public.pass = pass;
    task->asleep = false;
    sparse_note_updates(task);
    task->may_send = pass != GE_AFTER_EXCHANGE;
    call(task, algorithm_of(task)->compute);
    task->may_send = false;
    for (uint32_t f = 0; f < task->run->plan.field_count; f++)
        set_clear(&task->fields[f].updated, task->public.inner_count, task->public.vertex_count);
}

static void init_step(Task *task)
{
    task_start(task);
    call(task, algorithm_of(task)->init);
    if (task->run->plan.uses & GE_LEAN) {
        task->public.out_degrees = task->public.in_degrees = NULL;
        subgraph_free_degrees(&task->run->engine->subgraphs[task - task->run->tasks]);
    }
}

static void compute_step(Task *task)
{
    messages_unpack(task, PHASE_DISSEMINATE);
    task->computed = !task->asleep;
    if (task->asleep)
        return;
    compute(task,
            task->run->plan.splits || task->run->plan.overlaps ? GE_BEFORE_EXCHANGE : GE_WHOLE);
    messages_pack(task, PHASE_AGGREGATE);
}

static void overlap_step(Task *task)
{
    compute(task, GE_AFTER_EXCHANGE);
    exchange_advance(task->run);
}

static void apply_step(Task *task)
{
    messages_unpack(task, PHASE_DISSEMINATE);
    if (task->run->plan.splits && (task->computed || !task->asleep))
        compute(task, GE_AFTER_EXCHANGE);
    messages_unpack(task, PHASE_AGGREGATE);
    if (task->computed || !task->asleep) {
        task->applying = true;
        call(task, algorithm_of(task)->apply);
        task->applying = false;
        task->received.size = 0;
        messages_pack(task, PHASE_DISSEMINATE);
    }
    task->computed = false;
}

static void finish_step(Task *task)
{
    sparse_note_updates(task);
    call(task, algorithm_of(task)->finish);
    for (uint32_t c = 0; c < task->run->plan.column_count; c++) {
        if (!task->rows->values[c] && task->public.master_count)
            ge_fail(&task->public, "it gave no values for column %u; see ge_output", c);
    }
}

static bool always(const Task *task)
{
    (void)task;
    return true;
}

static bool has_messages(const Task *task)
{
    return task->inboxes[PHASE_AGGREGATE].size || task->inboxes[PHASE_DISSEMINATE].size ||
           task->has_batches[PHASE_AGGREGATE] || task->has_batches[PHASE_DISSEMINATE];
}

static bool must_compute(const Task *task)
{
    return !task->asleep || has_messages(task);
}

static bool has_computed(const Task *task)
{
    return task->computed;
}

static bool must_apply(const Task *task)
{
    return task->computed || has_messages(task);
}

static void run_task(Task *task, Step *step, Worker *worker)
{
    const WorkCounts before = *task->work;
    task->worker = worker;
    lap(task);
    step(task);
    worker->record.communication_seconds += lap(task);
    WorkCounts *total = &worker->record.work;
    total->values += task->work->values - before.values;
    total->bytes += task->work->bytes - before.bytes;
    total->active_vertices += task->work->active_vertices - before.active_vertices;
    total->edges += task->work->edges - before.edges;
}

static void run_due_tasks(void *argument, size_t first, size_t end)
{
    const StepLoop *loop = argument;
    for (size_t i = first; i < end; i++)
        run_task(loop->run->due[i], loop->step, &loop->run->workers[parallel_thread()]);
}

/* Runs `step` on the tasks that pass `test`, across the threads. */
ALWAYS_INLINE bool run_step(Run *run, Test *test, Step *step, Error *error)
{
    PartId count = 0;
    for (PartId i = 0; i < run->task_count; i++) {
        run->due[count] = &run->tasks[i];
        count += test(&run->tasks[i]);
    }
    run->due_count = count;
    parallel_run((Loop){count, .threads = run->worker_count, .nests = true}, run_due_tasks,
                 &(StepLoop){run, step});
    if (run->error.kind == ERROR_NONE)
        return true;
    *error = run->error;
    return false;
}

/* Stores the workers' records of the superstep that began at `started`, and starts new ones. */
static void close_records(Run *run, double started)
{
    if (!run->plan.request->record_supersteps)
        return;
    const double now = system_seconds();
    for (uint32_t thread = 0; thread < run->worker_count; thread++) {
        WorkerRecord *record = &run->workers[thread].record;
        record->superstep = run->result.supersteps;
        record->thread = thread;
        record->start = started - run->started;
        record->seconds = now - started;
        buffer_append(&run->records, record, sizeof *record);
        *record = (WorkerRecord){0};
    }
}

/* Runs one superstep, or finds that there is none left in this stage. */
static bool superstep(Run *run, bool *busy, Error *error)
{
    const GePlan *plan = &run->plan;
    if (!run_step(run, must_compute, compute_step, error) || !exchange_start_aggregate(run, error))
        return false;
    const bool computed = !plan->overlaps || run_step(run, has_computed, overlap_step, error);
    if (!exchange_finish_aggregate(run, busy, error) || !computed)
        return false;
    if (!*busy)
        return true;
    const bool twice = plan->disseminates && !plan->fused;
    run->result.exchanges += twice ? 2 : 1;
    return run_step(run, must_apply, apply_step, error) &&
           (!twice || exchange_disseminate(run, error));
}

static void start_stage(Run *run)
{
    run->stage++;
    run->superstep = 0;
    run->stage_wanted = false;
    for (PartId i = 0; i < run->task_count; i++)
        run->tasks[i].asleep = false;
}

bool supersteps_run(Run *run, Error *error)
{
    const RunRequest *request = run->plan.request;
    double started = run->started;
    if (!run_step(run, always, init_step, error))
        return false;
    for (bool busy = true; busy || run->stage_wanted;) {
        if (!busy)
            start_stage(run);
        if (request->may_continue && !request->may_continue(request->context, error))
            return false;
        if (!context_check(error) || !superstep(run, &busy, error))
            return false;
        if (busy) {
            close_records(run, started);
            started = system_seconds();
            run->superstep++;
            run->result.supersteps++;
        }
    }
    return run_step(run, always, finish_step, error);
}
