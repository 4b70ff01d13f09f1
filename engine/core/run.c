#include "engine/core/run.h"

#include "common/context.h"
#include "common/loop_profile.h"
#include "common/parallel.h"
#include "common/ranks.h"
#include "common/system.h"
#include "engine/core/footprint.h"
#include "engine/core/packet.h"
#include "engine/core/reduction.h"
#include "engine/core/superstep.h"

#include <stdlib.h>

/* What a worker's buffers hold at most, but for the algorithm's scratch. */
static size_t list_bytes(const Engine *engine)
{
    size_t most = 0;
    for (PartId i = 0; i < engine->subgraph_count; i++) {
        const Part *part = &engine->subgraphs[i].part;
        most = MAX(most, MAX(part->vertex_count, part->shared_count));
    }
    return (most + 2) * sizeof(GeVertex);
}

static void reserve_workspace(Run *run)
{
    Engine *engine = run->engine;
    const size_t workers = MIN(parallel_threads(), engine->subgraph_count);
    size_t bytes = workers * LISTS_PER_WORKER * workspace_cost(list_bytes(engine));
    for (PartId i = 0; i < engine->subgraph_count; i++)
        bytes += task_bytes(&run->plan, &engine->subgraphs[i].part);
    workspace_reset(&engine->workspace, bytes);
}

static bool prepare(Run *run, Error *error)
{
    const Engine *engine = run->engine;
    const PartId count = engine->subgraph_count;
    Arena *arena = &run->arena;
    Rows *rows = ARENA_NEW(arena, Rows, count);
    WorkCounts *work = ARENA_NEW(arena, WorkCounts, count);
    run->tasks = ARENA_NEW(arena, Task, count);
    run->due = ARENA_NEW(arena, Task *, count);
    run->workers = ARENA_NEW(arena, Worker, parallel_threads());
    run->to_ranks = ARENA_NEW(arena, Buffer, ranks_count());
    run->from_ranks = ARENA_NEW(arena, Buffer, ranks_count());
    for (Phase phase = 0; phase < PHASE_COUNT; phase++) {
        run->addressed[phase] = ARENA_NEW(arena, atomic_bool, count);
        run->batches[phase] = ARENA_NEW(arena, Batch, (size_t)run->plan.field_count * count);
        run->uniforms[phase] = ARENA_NEW(arena, UniformView, (size_t)run->plan.field_count * count);
    }
    if (arena->failed)
        return FAIL_MEMORY(error);
    run->task_count = count;
    run->worker_count = parallel_threads();
    for (PartId i = 0; i < count; i++) {
        run->tasks[i] = (Task){
            .run = run, .subgraph = &engine->subgraphs[i], .rows = &rows[i], .work = &work[i]};
    }
    reduction_reset(&run->plan, run->reduced);
    run->result = (RunResult){.columns = run->plan.columns,
                              .column_count = run->plan.column_count,
                              .only_listed = run->plan.uses & GE_LISTED_ROWS,
                              .rows = rows,
                              .work = work};
    return true;
}

static RunDemand demand_of(const GePlan *plan)
{
    RunDemand demand = {plan->uses & NEED_ALL, 0, plan->own_per_replica, plan->own_per_edge};
    for (uint32_t f = 0; f < plan->field_count; f++)
        demand.value_bytes += plan->fields[f].spec.size;
    return demand;
}

static bool execute(Run *run, const RunRequest *request, Error *error)
{
    if (!ranks_agree(plan_make(&run->plan, run->engine, request, &run->arena, error), error))
        return false;
    run->engine->lean = run->engine->one_run && run->plan.uses & GE_LEAN;
    if ((run->engine->lean && !engine_shelve_keys(run->engine, error)) ||
        !footprint_check(run->engine, demand_of(&run->plan), error) ||
        !engine_require(run->engine, run->plan.uses, error))
        return false;
    /* Lines the ranks up, so that they start their clocks together. */
    if (!ranks_agree(true, error))
        return false;
    const bool profiled = getenv("GENGINE_PROFILE");
    /* The threads that loaded may outnumber the cores, and would spin in the profiled one's way. */
    if (profiled) {
        thread_pool_free(context_current()->thread_pool);
        context_current()->thread_pool = NULL;
    }
    run->started = system_seconds();
    reserve_workspace(run);
    LoopProfile profile = {0};
    context_current()->profile = profiled ? &profile : NULL;
    const bool ok = prepare(run, error) && supersteps_run(run, error);
    if (ok && context_current()->profile)
        loop_profile_log(&profile, system_seconds() - run->started);
    context_current()->profile = NULL;
    if (!ok)
        return false;
    RunResult *result = &run->result;
    run->finished = true;
    result->summary = BUFFER_ITEMS(&run->summary, SummaryLine);
    result->summary_count = BUFFER_COUNT(&run->summary, SummaryLine);
    result->records = BUFFER_ITEMS(&run->records, WorkerRecord);
    result->record_count = BUFFER_COUNT(&run->records, WorkerRecord);
    return !run->records.failed || FAIL_MEMORY(error);
}

Run *run_algorithm(Engine *engine, const RunRequest *request, Error *error)
{
    Run *run = NEW(Run, 1);
    if (run)
        run->engine = engine;
    if (!ranks_agree(run ? execute(run, request, error) : FAIL_MEMORY(error), error) || !run) {
        if (run)
            footprint_explain(engine, demand_of(&run->plan), error);
        run_free(run);
        return NULL;
    }
    run->result.compute_seconds = system_seconds() - run->started;
    return run;
}

bool run_make_room(Run *run, Error *error)
{
    return !run->engine->lean || engine_trade_edges_for_keys(run->engine, error);
}

const RunResult *run_result(const Run *run)
{
    return &run->result;
}

static void worker_free(Worker *worker)
{
    for (size_t i = 0; i < COUNT_OF(worker->updated); i++)
        buffer_free(&worker->updated[i]);
    for (size_t i = 0; i < COUNT_OF(worker->lists); i++)
        buffer_free(&worker->lists[i]);
    for (size_t i = 0; i < COUNT_OF(worker->scratch); i++) {
        buffer_free(&worker->scratch[i].plain);
        buffer_free(&worker->scratch[i].zeroed);
    }
    buffer_free(&worker->range_results);
    arena_free(&worker->arena);
}

void run_free(Run *run)
{
    if (!run)
        return;
    for (PartId i = 0; i < run->task_count; i++)
        task_free(&run->tasks[i]);
    for (uint32_t i = 0; i < run->worker_count; i++)
        worker_free(&run->workers[i]);
    for (Rank rank = 0; run->to_ranks && run->from_ranks && rank < ranks_count(); rank++) {
        buffer_free(&run->to_ranks[rank]);
        buffer_free(&run->from_ranks[rank]);
    }
    packets_free(run);
    buffer_free(&run->records);
    buffer_free(&run->summary);
    arena_free(&run->arena);
    memory_free(run);
}
