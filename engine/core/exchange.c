/*
 * Inside a rank, delivery is a pointer to the parcel where it lies. Another rank gets one message:
 * a Preface, each contributing part's tally, then parcels. Ranks own ascending blocks of parts, so
 * reading the messages in rank order, with this rank's outboxes in their turn, is part order.
 */
#include "engine/core/exchange.h"

#include "common/ranks.h"
#include "engine/core/parcel.h"
#include "engine/core/reduction.h"

typedef struct {
    uint32_t tally_count;
    uint32_t busy;
    uint32_t stage_wanted;
    uint32_t slots; /* A bit for each reduction that has a contribution. */
} Preface;

/* Which outboxes an exchange empties. */
typedef struct {
    bool aggregate;
    bool disseminate;
    uint64_t disseminate_superstep;
} Load;

typedef bool Visitor(Run *run, const Parcel *parcel);

static size_t tally_bytes(const Run *run)
{
    return parcel_padded(run->plan.reduction_count * sizeof(Scalar));
}

static bool deliver(Run *run, const Parcel *parcel)
{
    if (!run_has_part(run, parcel->to))
        return true;
    Buffer *inbox = &run->tasks[parcel->to - run->engine->first_part].inboxes[parcel->phase];
    buffer_append(inbox, &parcel, sizeof(const Parcel *));
    return !inbox->failed;
}

static bool post(Run *run, const Parcel *parcel)
{
    if (run_has_part(run, parcel->to))
        return true;
    const Rank rank = ranks_part_owner(parcel->to, ranks_count(), run->engine->graph.part_count);
    Parcel header = *parcel;
    header.lent = NULL;
    Parcel *copy = buffer_extend(&run->to_ranks[rank], parcel_room(&header));
    if (!copy)
        return false;
    *copy = header;
    memcpy(copy + 1, parcel_contents(parcel), parcel->bytes);
    return true;
}

ALWAYS_INLINE bool visit_parcels(Run *run, const Buffer *buffer, size_t at, Visitor *visitor)
{
    while (at < buffer->size) {
        const Parcel *parcel = (const void *)(buffer->data + at);
        if (!visitor(run, parcel))
            return false;
        at += parcel_room(parcel);
    }
    return true;
}

static Buffer *disseminate_outbox(Task *task, Load load)
{
    return task_outbox(task, PHASE_DISSEMINATE, load.disseminate_superstep);
}

ALWAYS_INLINE bool visit_outboxes(Run *run, Load load, Visitor *visitor)
{
    for (Task *task = run->tasks; task < run->tasks + run->task_count; task++) {
        if (load.aggregate && !visit_parcels(run, &task->aggregate_outbox, 0, visitor))
            return false;
        if (load.disseminate && !visit_parcels(run, disseminate_outbox(task, load), 0, visitor))
            return false;
    }
    return true;
}

/* Starts every rank's message, this one's too, with the preface and the tallies. */
static void write_prefaces(Run *run, Load load)
{
    Buffer *own = &run->to_ranks[ranks_self()];
    Preface preface = {.busy = run->due_count > 0, .stage_wanted = run->stage_wanted};
    buffer_append(own, &preface, sizeof preface);
    for (Task *task = run->tasks; load.aggregate && task < run->tasks + run->task_count; task++) {
        preface.busy |= load.disseminate && disseminate_outbox(task, load)->size;
        if (task->contributed) {
            buffer_append(own, task->contributions, tally_bytes(run));
            preface.tally_count++;
            preface.slots |= task->contributed;
            task->contributed = 0;
        }
    }
    if (own->failed)
        return;
    memcpy(own->data, &preface, sizeof preface);
    for (Rank rank = 0; rank < ranks_count(); rank++) {
        if (rank != ranks_self())
            buffer_append(&run->to_ranks[rank], own->data, own->size);
    }
}

static const Preface *preface_from(const Run *run, Rank rank)
{
    return BUFFER_ITEMS(&run->from_ranks[rank], const Preface);
}

static bool exchange(Run *run, Load load, Error *error)
{
    write_prefaces(run, load);
    if (ranks_count() > 1 && !visit_outboxes(run, load, post))
        return FAIL_MEMORY(error);
    if (!ranks_exchange(run->to_ranks, run->from_ranks, error))
        return false;
    for (Rank rank = 0; rank < ranks_count(); rank++) {
        const size_t parcels =
            sizeof(Preface) + preface_from(run, rank)->tally_count * tally_bytes(run);
        if (rank == ranks_self() ? !visit_outboxes(run, load, deliver)
                                 : !visit_parcels(run, &run->from_ranks[rank], parcels, deliver))
            return FAIL_MEMORY(error);
    }
    /* The parcels stay where they are until their senders next pack, after they have been read. */
    for (Task *task = run->tasks; task < run->tasks + run->task_count; task++) {
        if (load.aggregate)
            task->aggregate_outbox.size = 0;
        if (load.disseminate)
            disseminate_outbox(task, load)->size = 0;
    }
    return true;
}

bool exchange_aggregate(Run *run, bool *busy, Error *error)
{
    if (!exchange(run, (Load){true, run->plan.fused, run->result.supersteps - 1}, error))
        return false;
    Scalar reduced[GE_MAX_REDUCTIONS] = {{0}};
    reduction_reset(&run->plan, reduced);
    uint32_t slots = 0;
    *busy = false;
    for (Rank rank = 0; rank < ranks_count(); rank++) {
        const Preface *preface = preface_from(run, rank);
        const char *tally = (const char *)(preface + 1);
        for (uint32_t i = 0; i < preface->tally_count; i++, tally += tally_bytes(run))
            reduction_fold(&run->plan, reduced, (const void *)tally);
        slots |= preface->slots;
        *busy = *busy || preface->busy;
        if (preface->stage_wanted)
            run->stage_wanted = true;
    }
    /* When the stage ends, only what the last `apply` contributed replaces the last results. */
    for (uint32_t i = 0; i < run->plan.reduction_count; i++) {
        if (*busy || slots >> i & 1)
            run->reduced[i] = reduced[i];
    }
    return true;
}

bool exchange_disseminate(Run *run, Error *error)
{
    return exchange(run, (Load){false, true, run->result.supersteps}, error);
}
