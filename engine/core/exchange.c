/*
 * Inside a rank, delivery is a pointer to the message where it lies. Another rank gets one packet:
 * a PacketHeader, each contributing part's reductions, then messages. Ranks own ascending blocks of
 * parts, so reading the packets in rank order, with this rank's outboxes in their turn, is part
 * order.
 */
#include "engine/core/exchange.h"

#include "common/parallel.h"
#include "common/ranks.h"
#include "engine/core/packet.h"
#include "engine/core/reduction.h"

typedef struct {
    uint32_t contributors;
    uint32_t busy;
    uint32_t stage_wanted;
    uint32_t slots; /* A bit for each reduction that has a contribution. */
} PacketHeader;

enum { BYTES_AHEAD = 8 * CACHE_LINE }; /* Another thread has written the messages. */

/* Which outboxes an exchange empties. */
typedef struct {
    bool aggregate;
    bool disseminate;
    uint64_t disseminate_superstep;
} Outboxes;

typedef bool MessageVisitor(Run *run, const Message *message);

static size_t contribution_bytes(const Run *run)
{
    return message_padded(run->plan.reduction_count * sizeof(Scalar));
}

static void deliver_batch(Run *run, const Message *message)
{
    const char *contents = message_contents(message);
    const size_t size = run->plan.fields[message->field].spec.size;
    const size_t at =
        (size_t)message->field * run->task_count + message->from - run->engine->first_part;
    if (message->uniform) {
        const UniformBatch *uniform = (const void *)contents;
        run->uniforms[message->phase][at] = (UniformView){uniform->bits, uniform->value};
        run->uniform_fields[message->phase] |= 1U << message->field;
        return;
    }
    Batch batch = {.values = message_values(message)};
    if (message->count < message->range) {
        batch.positions = (const void *)contents;
        batch.cuts = (const void *)(contents + batch_cuts_offset(message, size));
    }
    run->batches[message->phase][at] = batch;
    run->batch_fields[message->phase] |= 1U << message->field;
}

/* Forgets the phase's last batches, and tells the tasks whether the new ones concern them. */
static void announce_batches(Run *run, Phase phase)
{
    const size_t count = (size_t)run->plan.field_count * run->task_count;
    if (run->batch_fields[phase])
        memset(run->batches[phase], 0, count * sizeof(Batch));
    if (run->uniform_fields[phase])
        memset(run->uniforms[phase], 0, count * sizeof(UniformView));
    run->batch_fields[phase] = run->uniform_fields[phase] = 0;
    atomic_bool *addressed = run->addressed[phase];
    for (PartId i = 0; i < run->task_count; i++) {
        if (atomic_load_explicit(&addressed[i], memory_order_relaxed)) {
            atomic_store_explicit(&addressed[i], false, memory_order_relaxed);
            run->tasks[i].has_batches[phase] = true;
        }
    }
}

static bool deliver(Run *run, const Message *message)
{
    if (message_is_batch(message))
        deliver_batch(run, message);
    if (message_is_batch(message) || !run_has_part(run, message->to))
        return true;
    Buffer *inbox = &run->tasks[message->to - run->engine->first_part].inboxes[message->phase];
    buffer_append(inbox, &message, sizeof(const Message *));
    return !inbox->failed;
}

static bool add_to_packet(Run *run, const Message *message)
{
    return run_has_part(run, message->to) || packets_add(run, message);
}

static bool note_if_merged(Run *run, const Message *message)
{
    return !message->merged || packets_note_merged(run, message);
}

ALWAYS_INLINE bool visit_messages(Run *run, const Buffer *buffer, size_t at,
                                  MessageVisitor *visitor)
{
    while (at < buffer->size) {
        const Message *message = (const void *)(buffer->data + at);
        __builtin_prefetch((const char *)message + BYTES_AHEAD);
        if (!visitor(run, message))
            return false;
        at += message_room(message);
    }
    return true;
}

static bool deliver_expanded(Run *run, const Message *message)
{
    if (!message->merged)
        return deliver(run, message);
    return visit_messages(run, packets_expansion(run, run->expansions_delivered++), 0, deliver);
}

static Buffer *disseminate_outbox(Task *task, Outboxes which)
{
    return task_outbox(task, PHASE_DISSEMINATE, which.disseminate_superstep);
}

ALWAYS_INLINE bool visit_outboxes(Run *run, Outboxes which, MessageVisitor *visitor)
{
    for (Task *task = run->tasks; task < run->tasks + run->task_count; task++) {
        if (which.aggregate && !visit_messages(run, &task->aggregate_outbox, 0, visitor))
            return false;
        if (which.disseminate && !visit_messages(run, disseminate_outbox(task, which), 0, visitor))
            return false;
    }
    return true;
}

/* Starts every rank's packet, this one's too, with the header and the parts' reductions. */
static void start_packets(Run *run, Outboxes which)
{
    Buffer *own = &run->to_ranks[ranks_self()];
    PacketHeader header = {.busy = run->due_count > 0, .stage_wanted = run->stage_wanted};
    buffer_append(own, &header, sizeof header);
    for (Task *task = run->tasks; which.aggregate && task < run->tasks + run->task_count; task++) {
        header.busy |= which.disseminate && disseminate_outbox(task, which)->size;
        if (task->contributed) {
            buffer_append(own, task->contributions, contribution_bytes(run));
            header.contributors++;
            header.slots |= task->contributed;
            task->contributed = 0;
        }
    }
    if (own->failed)
        return;
    memcpy(own->data, &header, sizeof header);
    for (Rank rank = 0; rank < ranks_count(); rank++) {
        if (rank != ranks_self())
            buffer_append(&run->to_ranks[rank], own->data, own->size);
    }
}

static const PacketHeader *header_from(const Run *run, Rank rank)
{
    return BUFFER_ITEMS(&run->from_ranks[rank], const PacketHeader);
}

ALWAYS_INLINE bool visit_packet(Run *run, Rank rank, MessageVisitor *visitor)
{
    const size_t start =
        sizeof(PacketHeader) + header_from(run, rank)->contributors * contribution_bytes(run);
    return visit_messages(run, &run->from_ranks[rank], start, visitor);
}

static bool expand_merged(Run *run, Error *error)
{
    run->expansions_delivered = 0;
    for (Rank rank = 0; rank < ranks_count(); rank++) {
        if (!visit_packet(run, rank, note_if_merged))
            return FAIL_MEMORY(error);
    }
    return packets_expand(run, error);
}

static bool start_exchange(Run *run, Outboxes which, Error *error)
{
    start_packets(run, which);
    if (ranks_count() > 1 && !(visit_outboxes(run, which, add_to_packet) && packets_finish(run)))
        return FAIL_MEMORY(error);
    return packets_send(run, error);
}

static bool finish_exchange(Run *run, Outboxes which, Error *error)
{
    if (!packets_receive(run, error) || (run->engine->merging && !expand_merged(run, error)))
        return false;
    if (which.aggregate)
        announce_batches(run, PHASE_AGGREGATE);
    if (which.disseminate)
        announce_batches(run, PHASE_DISSEMINATE);
    for (Rank rank = 0; rank < ranks_count(); rank++) {
        if (rank == ranks_self() ? !visit_outboxes(run, which, deliver)
                                 : !visit_packet(run, rank, deliver_expanded))
            return FAIL_MEMORY(error);
    }
    /* The messages stay where they are until their senders next pack, after they have been read. */
    for (Task *task = run->tasks; task < run->tasks + run->task_count; task++) {
        if (which.aggregate)
            task->aggregate_outbox.size = 0;
        if (which.disseminate)
            disseminate_outbox(task, which)->size = 0;
    }
    return true;
}

static Outboxes aggregate_outboxes(const Run *run)
{
    return (Outboxes){true, run->plan.fused, run->result.supersteps - 1};
}

bool exchange_start_aggregate(Run *run, Error *error)
{
    return start_exchange(run, aggregate_outboxes(run), error);
}

void exchange_advance(const Run *run)
{
    if (run->plan.overlaps && parallel_worker() == 0)
        ranks_exchange_advance();
}

bool exchange_finish_aggregate(Run *run, bool *busy, Error *error)
{
    if (!finish_exchange(run, aggregate_outboxes(run), error))
        return false;
    Scalar reduced[REDUCTION_SLOTS] = {{0}};
    reduction_reset(&run->plan, reduced);
    uint32_t slots = 0;
    *busy = false;
    for (Rank rank = 0; rank < ranks_count(); rank++) {
        const PacketHeader *header = header_from(run, rank);
        const char *contribution = (const char *)(header + 1);
        for (uint32_t i = 0; i < header->contributors; i++, contribution += contribution_bytes(run))
            reduction_fold(&run->plan, reduced, (const void *)contribution);
        slots |= header->slots;
        *busy = *busy || header->busy;
        if (header->stage_wanted)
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
    const Outboxes which = {false, true, run->result.supersteps};
    return start_exchange(run, which, error) && finish_exchange(run, which, error);
}
