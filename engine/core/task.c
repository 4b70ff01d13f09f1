/* A task's life and its memory, with the part of the public interface that allocates. */
#include "common/spin.h"
#include "engine/core/message.h"
#include "engine/core/set.h"
#include "engine/core/sparse.h"

#include <stdarg.h>
#include <stdckdint.h>
#include <stdio.h>

/* Precedes each of ge_resize's blocks, which form a ring through the task's first. */
typedef struct ResizableBlock {
    struct ResizableBlock *next;
    struct ResizableBlock *previous;
} ResizableBlock;

void ge_fail(GeSubgraph *subgraph, const char *format, ...)
{
    Task *task = task_of(subgraph);
    Error error = {.kind = ERROR_FAILURE};
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(error.message, sizeof error.message, format, arguments);
    va_end(arguments);
    error_prefix(&error, "%s", ge_algorithm(&task->run->plan)->name);
    error_keep_first(&task->run->error, &error);
    task->failed = true;
}

static void *checked(GeSubgraph *subgraph, void *memory)
{
    if (!memory)
        ge_fail(subgraph, "out of memory");
    return memory;
}

void *ge_alloc(GeSubgraph *subgraph, size_t count, size_t size)
{
    const Task *task = task_of(subgraph);
    void *kept = workspace_take(&task->run->engine->workspace, count, size);
    return checked(subgraph, kept ? kept : arena_alloc(&task->worker->arena, count, size));
}

/* The ranges of a loop may change their task's ring at once. */
static void link_block(const Task *task, ResizableBlock *block)
{
    spin_lock(&task->run->blocks_lock);
    *block = (ResizableBlock){task->blocks->next, task->blocks};
    block->next->previous = block;
    block->previous->next = block;
    spin_unlock(&task->run->blocks_lock);
}

static void unlink_block(const Task *task, const ResizableBlock *block)
{
    spin_lock(&task->run->blocks_lock);
    block->previous->next = block->next;
    block->next->previous = block->previous;
    spin_unlock(&task->run->blocks_lock);
}

void *ge_resize(GeSubgraph *subgraph, void *block, size_t count, size_t size)
{
    size_t bytes;
    if (ckd_mul(&bytes, count, size) || bytes > SIZE_MAX / 2)
        return checked(subgraph, NULL);
    ResizableBlock *old = block ? (ResizableBlock *)block - 1 : NULL;
    if (old)
        unlink_block(task_of(subgraph), old);
    ResizableBlock *resized = memory_resize(old, 1, sizeof(ResizableBlock) + bytes);
    if (resized || old)
        link_block(task_of(subgraph), resized ? resized : old);
    return checked(subgraph, resized ? resized + 1 : NULL);
}

void ge_release(GeSubgraph *subgraph, void *block)
{
    if (!block)
        return;
    ResizableBlock *released = (ResizableBlock *)block - 1;
    unlink_block(task_of(subgraph), released);
    memory_free(released);
}

void *task_borrow(Task *task, Buffer *buffer, size_t count, size_t size)
{
    size_t bytes;
    if (ckd_mul(&bytes, count, size) || bytes > SIZE_MAX / 4)
        return checked(&task->public, NULL);
    /* With a little to spare, the first room also serves the other parts, which are as large. */
    if (bytes >= buffer->capacity)
        workspace_lend(&task->run->engine->workspace, buffer,
                       MAX(bytes + bytes / 8 + CACHE_LINE, 2 * buffer->capacity));
    return checked(&task->public, buffer_reserve(buffer, bytes) ? buffer->data : NULL);
}

void *ge_scratch(GeSubgraph *subgraph, size_t count, size_t size)
{
    Task *task = task_of(subgraph);
    return task_borrow(task, &task->worker->scratch[task->in_range].plain, count, size);
}

void *ge_zeroed_scratch(GeSubgraph *subgraph, size_t count, size_t size)
{
    Task *task = task_of(subgraph);
    Buffer *buffer = &task->worker->scratch[task->in_range].zeroed;
    size_t bytes;
    if (ckd_mul(&bytes, count, size))
        return checked(subgraph, NULL);
    if (!buffer->data || bytes > buffer->capacity) {
        buffer_free(buffer);
        buffer->data = NEW(char, MAX(bytes, 1));
        buffer->capacity = bytes;
    }
    return checked(subgraph, buffer->data);
}

static GeSet create_set(GeSubgraph *subgraph, uint32_t size)
{
    if (run_is_sparse(task_of(subgraph)->run))
        return sparse_set(task_of(subgraph));
    return set_within(ge_alloc(subgraph, set_bytes(size), 1), size);
}

GeSet ge_set_create(GeSubgraph *subgraph)
{
    return create_set(subgraph, subgraph->vertex_count);
}

/* The algorithm sees only what it asked for, even where another run has loaded more. */
static GeEdges visible_edges(GeEdges edges, uint32_t uses, uint32_t direction)
{
    if (!(uses & GE_WEIGHTS))
        edges = (GeEdges){.offsets = edges.offsets, .vertices = edges.vertices};
    return uses & direction ? edges : (GeEdges){0};
}

static GeSubgraph describe(const Subgraph *subgraph, const GePlan *plan)
{
    const Part *part = &subgraph->part;
    const uint32_t uses = plan->uses;
    const uint32_t either = ge_graph(plan)->directed ? 0 : GE_OUT_EDGES | GE_IN_EDGES;
    return (GeSubgraph){
        .graph = ge_graph(plan),
        .part = part->number,
        .inner_count = part->inner_count,
        .master_count = part->master_count,
        .vertex_count = part->vertex_count,
        .ids = uses & GE_LEAN ? NULL : part->keys,
        .out = visible_edges(subgraph->out, uses, GE_OUT_EDGES | either),
        .in = visible_edges(subgraph->in, uses, GE_IN_EDGES | either),
        .out_degrees = uses & GE_DEGREES ? part->out_degrees : NULL,
        .in_degrees = uses & GE_DEGREES ? part->in_degrees : NULL,
        .labels = uses & GE_LABELS ? part->labels : NULL,
        .label_count = uses & GE_LABELS ? part->label_names.count : 0,
        .shared = plan->shared,
    };
}

enum { OUTBOX_GROWTH = 4 };

/* Enough for the widest field to travel whole; a mirror's is mostly read in place. */
static size_t outbox_bytes(const GePlan *plan, const Part *part, Phase phase)
{
    size_t widest = 0;
    for (uint32_t f = 0; f < plan->field_count; f++)
        widest = MAX(widest, plan->fields[f].travels[phase] ? plan->fields[f].spec.size : 0);
    const size_t values = phase == PHASE_AGGREGATE ? (part->vertex_count - part->master_count) / 2
                                                   : part->shared_count;
    return values * widest + part->to_mirrors.count * sizeof(BatchCut) + 2 * sizeof(Message);
}

size_t task_bytes(const GePlan *plan, const Part *part)
{
    /* A guess, for what the algorithm allocates itself; more is taken from the system. */
    enum { OWN_BYTES_PER_REPLICA = 5, SMALL_THINGS = 16 << 10 };
    const size_t replicas = plan->uses & GE_SPARSE ? 0 : part->vertex_count;
    size_t bytes = SMALL_THINGS + OWN_BYTES_PER_REPLICA * replicas;
    for (uint32_t f = 0; f < plan->field_count; f++)
        bytes += workspace_cost(replicas * plan->fields[f].spec.size) +
                 2 * workspace_cost(set_bytes(part->vertex_count));
    const size_t outboxes = outbox_bytes(plan, part, PHASE_AGGREGATE) +
                            (1U + plan->fused) * outbox_bytes(plan, part, PHASE_DISSEMINATE);
    return bytes + outboxes + outboxes / (OUTBOX_GROWTH - 1);
}

/* It grows in steps, since room that lies among used memory is mapped even if it stays empty. */
void task_grow_outbox(Task *task, Phase phase, Buffer *outbox, size_t extra)
{
    enum { LEAST_ROOM = 1024 };
    const size_t needed = outbox->size + extra;
    size_t room = outbox_bytes(&task->run->plan, &task->subgraph->part, phase);
    while (room / OUTBOX_GROWTH > MAX(needed, LEAST_ROOM))
        room /= OUTBOX_GROWTH;
    if (room > needed)
        workspace_lend(&task->run->engine->workspace, outbox, room);
}

void task_start(Task *task)
{
    const GePlan *plan = &task->run->plan;
    const Part *part = &task->subgraph->part;
    GeSubgraph *subgraph = &task->public;
    *subgraph = describe(task->subgraph, plan);
    subgraph->state = ge_alloc(subgraph, 1, ge_algorithm(plan)->state_size);
    task->spare = create_set(subgraph, MAX(part->shared_count, part->vertex_count));
    if (run_is_sparse(task->run))
        task->touched = sparse_set(task);
    task->fields = ge_alloc(subgraph, plan->field_count, sizeof(TaskField));
    for (uint32_t f = 0; task->fields && f < plan->field_count; f++) {
        TaskField *field = &task->fields[f];
        const GeFieldSpec *spec = &plan->fields[f].spec;
        field->public.values = run_is_sparse(task->run)
                                   ? sparse_values(task, spec)
                                   : ge_alloc(subgraph, part->vertex_count, spec->size);
        field->public.marks = ge_set_create(subgraph);
        field->updated = ge_set_create(subgraph);
    }
    task->blocks = ge_alloc(subgraph, 1, sizeof(ResizableBlock));
    if (task->blocks)
        *task->blocks = (ResizableBlock){task->blocks, task->blocks};
}

void task_free(Task *task)
{
    if (run_is_sparse(task->run))
        sparse_reset(task);
    buffer_free(&task->received);
    buffer_free(&task->rows->listed);
    for (ResizableBlock *block = task->blocks ? task->blocks->next : NULL; block != task->blocks;) {
        ResizableBlock *next = block->next;
        memory_free(block);
        block = next;
    }
    for (Phase phase = 0; phase < PHASE_COUNT; phase++) {
        for (uint32_t f = 0; task->fields && f < task->run->plan.field_count; f++) {
            buffer_free(&task->fields[f].stores[phase][0]);
            buffer_free(&task->fields[f].stores[phase][1]);
        }
        buffer_free(&task->inboxes[phase]);
    }
    buffer_free(&task->aggregate_outbox);
    for (size_t i = 0; i < COUNT_OF(task->disseminate_outboxes); i++)
        buffer_free(&task->disseminate_outboxes[i]);
}
