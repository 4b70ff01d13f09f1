/* A run's state, as the core's files share it. */
#pragma once

#include "common/buffer.h"
#include "engine/core/plan.h"

typedef union {
    uint64_t u64;
    double f64;
} Scalar;

typedef struct {
    Buffer plain;  /* ge_scratch's. */
    Buffer zeroed; /* ge_zeroed_scratch's. */
} Scratch;

/* The workspace has room for so many lists of replicas for each thread that runs tasks. */
enum { LISTS_PER_WORKER = 8 };

/* One thread. Its buffers are lent to whichever task it is running. */
typedef struct {
    Arena arena;
    Scratch scratch[2];            /* For a callback, and for a range of ge_for. */
    Buffer range_results;          /* Of the ge_for that it has started. */
    Buffer updated[GE_MAX_FIELDS]; /* ge_updated's. */
    Buffer lists[3];               /* For packing and unpacking. */
    double clock;                  /* When the time now being counted began. */
    WorkerRecord record;           /* Of this superstep. */
    char apart[CACHE_LINE];
} Worker;

typedef struct {
    GeField public;
    GeSet updated;
    bool all_mirrors; /* ge_mark_all's marks. */
    bool all_masters;
    Buffer stores[PHASE_COUNT][2]; /* The last deliveries to a GE_BYTES field. */
} TaskField;

/* Where one route's values lie in a sparse batch. */
typedef struct {
    uint32_t first;
    uint32_t end;
} BatchCut;

/* One value for many positions, as when a search has reached them all at one depth. */
typedef struct {
    uint64_t value;  /* In its first bytes. */
    uint64_t bits[]; /* With a word to spare at the end. */
} UniformBatch;

/* A batch as its readers see it; see message.h. */
typedef struct {
    const char *values;        /* NULL if the task has sent none. */
    const uint32_t *positions; /* NULL if it is dense. */
    const BatchCut *cuts;
} Batch;

/* Likewise a uniform one. */
typedef struct {
    const uint64_t *bits; /* NULL if the task has sent none. */
    uint64_t value;
} UniformView;

/* One subgraph's part in a run. */
typedef struct {
    GeSubgraph public; /* First, so that the interface can get from it to the task. */
    Run *run;
    const Subgraph *subgraph;
    Worker *worker;
    TaskField *fields;
    GeSet spare;   /* Of replicas or places, for packing and unpacking; empty between uses. */
    GeSet touched; /* Under GE_SPARSE. */
    struct ResizableBlock *blocks; /* ge_resize's. */

    bool asleep;
    bool computed; /* In this superstep. */
    bool applying;
    bool may_send;
    bool failed;
    bool in_range;        /* It is the copy that a range of ge_for works with. */
    uint32_t contributed; /* A bit for each reduction. */
    Scalar contributions[REDUCTION_SLOTS];

    /*
     * Messages, and pointers to those received. A fused Disseminate is still being read while the
     * next one is packed, so supersteps take turns with two outboxes.
     */
    Buffer aggregate_outbox;
    Buffer disseminate_outboxes[2];
    Buffer inboxes[PHASE_COUNT];
    bool has_batches[PHASE_COUNT]; /* Some batch has values for it. */
    Buffer received;               /* Of GeMessage. */

    Rows *rows;
    WorkCounts *work;
    char apart[CACHE_LINE];
} Task;

struct Run {
    Engine *engine;
    GePlan plan;
    Arena arena;
    Error error; /* The first that any thread met. */

    Task *tasks; /* One per subgraph. */
    PartId task_count;
    Task **due; /* The tasks of the step now running. */
    PartId due_count;
    Worker *workers;
    uint32_t worker_count;

    uint64_t stage;
    uint64_t superstep;       /* In this stage. */
    atomic_bool stage_wanted; /* By some task; after an exchange, on any rank. */
    Scalar reduced[REDUCTION_SLOTS];

    atomic_bool *addressed[PHASE_COUNT];  /* Per task: `has_batches` after the next exchange. */
    Batch *batches[PHASE_COUNT];          /* The latest, by field and then by sender. */
    UniformView *uniforms[PHASE_COUNT];   /* Likewise. */
    uint32_t batch_fields[PHASE_COUNT];   /* A bit for each field that has any `batches`, */
    uint32_t uniform_fields[PHASE_COUNT]; /* and for each that has any `uniforms`. */

    Buffer *to_ranks;
    Buffer *from_ranks;
    Buffer held;   /* Pointers to the messages that packet.c is about to merge or expand. */
    Buffer groups; /* What it makes of them. */
    size_t expansions_delivered;

    double started;
    Buffer records;
    Buffer summary;
    atomic_bool blocks_lock; /* For the tasks' rings of ge_resize's blocks. */
    bool finished;           /* Without failure, so that the tasks' `touched` sets are complete. */
    RunResult result;
};

static inline bool run_has_part(const Run *run, PartId part)
{
    return part - run->engine->first_part < run->task_count;
}

/* To an algorithm, a constant subgraph is one whose members it may not change; its task may. */
static inline Task *task_of(const GeSubgraph *subgraph)
{
    return (Task *)(uintptr_t)subgraph;
}

/* Where the task packs a phase of the run's `superstep`th superstep, counted through all stages. */
static inline Buffer *task_outbox(Task *task, Phase phase, uint64_t superstep)
{
    return phase == PHASE_AGGREGATE
               ? &task->aggregate_outbox
               : &task->disseminate_outboxes[superstep & task->run->plan.fused];
}

/* About how much of the workspace a part's task will use. */
size_t task_bytes(const GePlan *plan, const Part *part);

/* Gives the task its fields, and the algorithm's state. */
void task_start(Task *task);

/* Moves an outbox to where it has room for `extra` more bytes, if the workspace can give that. */
void task_grow_outbox(Task *task, Phase phase, Buffer *outbox, size_t extra);

/* Room for `count` items in one of the worker's buffers; NULL, failing the run, if short. */
void *task_borrow(Task *task, Buffer *buffer, size_t count, size_t size);

void task_free(Task *task);
