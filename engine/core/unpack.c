/* From messages and batches to fields. */
#include "engine/core/set.h"
#include "engine/core/unpacker.h"

Delivery unpacker_delivery(const Unpacker *unpacker, const GeFieldSpec *spec)
{
    if (unpacker->phase == PHASE_AGGREGATE)
        return DELIVER_COMBINED;
    if (spec->flags & GE_DISSEMINATE_ONLY || spec->combiner == GE_SUM || spec->type == GE_BYTES)
        return DELIVER_COPY;
    if (unpacker->task->run->plan.uses & GE_MONOTONE)
        return DELIVER_COMBINED;
    return spec->combiner == GE_CUSTOM ? DELIVER_COPY : DELIVER_CHANGES;
}

bool unpacker_slice(const Unpacker *unpacker, const Message *message, Slice *slice)
{
    const RouteList *list = unpacker->side.list;
    const uint32_t route = subgraph_route_to(list, message->from);
    if (route < list->count && list->routes[route].peer == message->from) {
        const GeFlow flow = unpacker->task->run->plan.fields[message->field].spec.flow;
        const RouteRange range = route_range(&list->routes[route], flow, unpacker->phase);
        *slice = (Slice){
            .positions =
                message->count < message->range ? (const void *)message_contents(message) : NULL,
            .values = message_values(message),
            .first = unpacker->side.starts[route] + range.first,
            .count = message->count,
        };
        if (range.size == message->range)
            return true;
    }
    ge_fail(&unpacker->task->public, "the route between parts %u and %u is damaged", message->from,
            message->to);
    return false;
}

GE_CLONED const GeVertex *unpacker_receivers(const Unpacker *unpacker, Slice slice, GeVertex *room)
{
    const GeVertex *masters = unpacker->side.masters;
    if (masters && !slice.positions)
        return masters + slice.first;
    if (masters) {
        for (uint32_t i = 0; i < slice.count; i++)
            room[i] = masters[(uint32_t)(slice.first + slice.positions[i])];
    } else {
        for (uint32_t i = 0; i < slice.count; i++)
            room[i] = slice.first + (slice.positions ? slice.positions[i] : i);
    }
    return room;
}

static void receive_direct(Task *task, const Message *message)
{
    const GeMessage direct = {message_contents(message), message->bytes, message->from};
    buffer_append(&task->received, &direct, sizeof direct);
    if (task->received.failed)
        ge_fail(&task->public, "out of memory");
    task->asleep = false;
}

GeMessages ge_received(const GeSubgraph *subgraph)
{
    const Buffer *received = &task_of(subgraph)->received;
    return (GeMessages){BUFFER_ITEMS(received, const GeMessage), BUFFER_COUNT(received, GeMessage)};
}

void messages_unpack(Task *task, Phase phase)
{
    const GePlan *plan = &task->run->plan;
    Buffer *inbox = &task->inboxes[phase];
    if (inbox->size == 0 && !task->has_batches[phase])
        return;
    const Unpacker unpacker = {
        task, phase, subgraph_side(task->subgraph, phase == PHASE_DISSEMINATE),
        BUFFER_ITEMS(inbox, const Message *), BUFFER_COUNT(inbox, const Message *)};
    const uint32_t uniform = task->has_batches[phase] ? task->run->uniform_fields[phase] : 0;
    uint32_t fields = task->has_batches[phase] ? task->run->batch_fields[phase] | uniform : 0;
    for (size_t i = 0; i < unpacker.message_count && !task->failed; i++) {
        __builtin_prefetch(unpacker.messages[MIN(i + SLICES_AHEAD, unpacker.message_count - 1)] +
                           1);
        fields |= 1U << unpacker.messages[i]->field;
        if (unpacker.messages[i]->field == DIRECT_MESSAGE)
            receive_direct(task, unpacker.messages[i]);
    }
    for (uint32_t f = 0; f < plan->field_count && !task->failed; f++) {
        if (!(fields >> f & 1))
            continue;
        const TaskField *field = &task->fields[f];
        if (uniform >> f & 1)
            unpack_uniform(&unpacker, f);
        unpack_fixed(&unpacker, f);
        if (plan->fields[f].spec.type == GE_BYTES)
            unpack_bytes(&unpacker, f);
        /* The masters that Aggregate has written go on to their mirrors. */
        if (phase == PHASE_AGGREGATE && plan->fields[f].travels[PHASE_DISSEMINATE])
            set_add_from(&field->public.marks, &field->updated, task->public.inner_count,
                         task->public.master_count);
    }
    inbox->size = 0;
    task->has_batches[phase] = false;
}
