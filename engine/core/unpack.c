/* From messages to fields. An inbox is in part order, which fixes the order of every combination.
 */
#include "engine/core/combine.h"
#include "engine/core/message.h"
#include "engine/core/set.h"

enum { BYTES_ALIGNMENT = 8 };

typedef struct {
    Task *task;
    Phase phase;
    const Message *const *messages;
    size_t message_count;
    GeVertex *vertices; /* Each has room for the whole boundary. */
    GeVertex *changed;
} Unpacker;

/* The position at which a message's range starts here; false if the two ends do not agree. */
static bool locate(const Unpacker *unpacker, const Message *message, uint32_t *first)
{
    Task *task = unpacker->task;
    const Subgraph *subgraph = task->subgraph;
    const bool masters = unpacker->phase == PHASE_AGGREGATE;
    const RouteList *list = masters ? &subgraph->part.to_mirrors : &subgraph->part.to_masters;
    uint32_t route = 0;
    for (uint32_t count = list->count; count > 1; count -= count / 2)
        route += list->routes[route + count / 2].peer <= message->from ? count / 2 : 0;
    if (list->count && list->routes[route].peer == message->from) {
        const GeFlow flow = task->run->plan.fields[message->field].spec.flow;
        const RouteRange range = route_range(&list->routes[route], flow, unpacker->phase);
        *first = (masters ? subgraph->master_starts : subgraph->mirror_starts)[route] + range.first;
        if (range.size == message->range)
            return true;
    }
    ge_fail(&task->public, "the route between parts %u and %u is damaged", message->from,
            message->to);
    return false;
}

GE_CLONED static const GeVertex *receivers(const Unpacker *unpacker, const Message *message,
                                           uint32_t first)
{
    const uint32_t count = message->count;
    const uint32_t *positions =
        count < message->range ? (const void *)message_contents(message) : NULL;
    GeVertex *vertices = unpacker->vertices;
    if (unpacker->phase == PHASE_AGGREGATE) {
        const GeVertex *masters = unpacker->task->subgraph->part.shared_masters + first;
        if (!positions)
            return masters;
        values_gather(vertices, masters, positions, count, sizeof *vertices);
    } else {
        for (uint32_t i = 0; i < count; i++)
            vertices[i] = first + (positions ? positions[i] : i);
    }
    return vertices;
}

/* Notes values that have arrived: they wake the task. */
static void note_updates(const Unpacker *unpacker, uint32_t f, const GeVertex *vertices,
                         uint32_t count)
{
    Task *task = unpacker->task;
    ge_set_add_all(&task->fields[f].updated, vertices, count);
    task->asleep = task->asleep && count == 0;
}

typedef enum {
    DELIVER_COMBINED,
    DELIVER_COPY,    /* Every value counts as an update. */
    DELIVER_CHANGES, /* A copy, in which a mirror's own value coming back wakes nothing. */
} Delivery;

static Delivery delivery_of(const GePlan *plan, const GeFieldSpec *spec, Phase phase)
{
    if (phase == PHASE_AGGREGATE)
        return DELIVER_COMBINED;
    if (spec->flags & GE_DISSEMINATE_ONLY || spec->combiner == GE_SUM || spec->type == GE_BYTES)
        return DELIVER_COPY;
    if (plan->uses & GE_MONOTONE)
        return DELIVER_COMBINED;
    return spec->combiner == GE_CUSTOM ? DELIVER_COPY : DELIVER_CHANGES;
}

static void unpack_fixed(const Unpacker *unpacker, const Message *message, uint32_t first)
{
    Task *task = unpacker->task;
    const GeFieldSpec *spec = &task->run->plan.fields[message->field].spec;
    TaskField *field = &task->fields[message->field];
    char *values = field->public.values;
    const void *packed = message_values(message);
    const uint32_t count = message->count;
    const Delivery delivery = delivery_of(&task->run->plan, spec, unpacker->phase);
    if (delivery == DELIVER_COPY && count == message->range) {
        memcpy(values + first * spec->size, packed, count * spec->size);
        set_add_range(&field->updated, first, first + count);
        task->asleep = false;
        return;
    }
    const GeVertex *vertices = receivers(unpacker, message, first);
    if (delivery == DELIVER_COPY) {
        values_scatter(packed, values, vertices, count, spec->size);
        note_updates(unpacker, message->field, vertices, count);
        return;
    }
    const uint32_t changed =
        delivery == DELIVER_CHANGES
            ? values_replace(spec->size, packed, values, vertices, count, unpacker->changed)
            : values_combine(spec, task->public.shared, packed, values, vertices, count,
                             unpacker->changed);
    if (spec->combiner != GE_SUM)
        note_updates(unpacker, message->field, unpacker->changed, changed);
    else if (!field->all_masters)
        note_updates(unpacker, message->field, vertices, count);
    else
        task->asleep = false;
}

/* For GE_BYTES, pass one: sums what each replica will get in `sizes`, and lists those in `got`. */
static void measure_bytes(const Unpacker *unpacker, uint32_t f, uint64_t *sizes, const GeSet *got)
{
    const GeVertex inner = unpacker->task->public.inner_count;
    for (size_t p = 0; p < unpacker->message_count; p++) {
        const Message *message = unpacker->messages[p];
        uint32_t first;
        if (message->field != f || message->by_reference || !locate(unpacker, message, &first))
            continue;
        const GeVertex *vertices = receivers(unpacker, message, first);
        const uint32_t *lengths = message_values(message);
        for (uint32_t i = 0; i < message->count; i++) {
            const GeVertex v = vertices[i];
            sizes[v - inner] = (ge_set_has(got, v) ? sizes[v - inner] : 0) + lengths[i];
            ge_set_add(got, v);
        }
    }
}

/* Pass two: appends each value at its replica's cursor in `store`. */
static void copy_bytes(const Unpacker *unpacker, uint32_t f, uint64_t *cursors, char *store)
{
    const GeVertex inner = unpacker->task->public.inner_count;
    for (size_t p = 0; p < unpacker->message_count; p++) {
        const Message *message = unpacker->messages[p];
        uint32_t first;
        if (message->field != f || message->by_reference || !locate(unpacker, message, &first))
            continue;
        const GeVertex *vertices = receivers(unpacker, message, first);
        const uint32_t *lengths = message_values(message);
        const char *from = (const char *)(lengths + message->count);
        for (uint32_t i = 0; i < message->count; i++) {
            memcpy(store + cursors[vertices[i] - inner], from, lengths[i]);
            cursors[vertices[i] - inner] += lengths[i];
            from += lengths[i];
        }
    }
}

/* The bytes with which a replica's new value starts: a marked master's own. */
static GeBytes kept_bytes(const Unpacker *unpacker, const TaskField *field, GeVertex v)
{
    const bool kept = unpacker->phase == PHASE_AGGREGATE &&
                      (field->all_masters || ge_set_has(&field->public.marks, v));
    return kept ? ((const GeBytes *)field->public.values)[v] : (GeBytes){0};
}

static uint64_t aligned(uint64_t bytes)
{
    return (bytes + BYTES_ALIGNMENT - 1) / BYTES_ALIGNMENT * BYTES_ALIGNMENT;
}

static void unpack_bytes(const Unpacker *unpacker, uint32_t f)
{
    Task *task = unpacker->task;
    TaskField *field = &task->fields[f];
    const GeVertex inner = task->public.inner_count;
    const GeVertex end = task->public.vertex_count;
    uint64_t *sizes = task_borrow(task, &task->worker->lists[2], end - inner, sizeof *sizes);
    if (!sizes)
        return;
    measure_bytes(unpacker, f, sizes, &task->spare);
    GeVertex *got = unpacker->changed;
    const uint32_t count = ge_set_take(&task->public, &task->spare, got);
    if (count == 0)
        return;
    uint64_t total = 0;
    for (uint32_t i = 0; i < count; i++)
        total += aligned(sizes[got[i] - inner] += kept_bytes(unpacker, field, got[i]).size);

    /* A master's own bytes may lie in the last delivery, so two stores take turns. */
    Buffer *stores = field->stores[unpacker->phase];
    const Buffer older = stores[0];
    stores[0] = stores[1];
    stores[1] = older;
    const bool keep = task->run->plan.fields[f].spec.flags & GE_KEEP;
    char *store = keep ? ge_alloc(&task->public, total, 1) : task_borrow(task, stores, total, 1);
    if (!store)
        return;
    for (uint64_t i = 0, at = 0; i < count; i++) {
        const GeBytes own = kept_bytes(unpacker, field, got[i]);
        const uint64_t size = sizes[got[i] - inner];
        if (own.size)
            memcpy(store + at, own.data, own.size);
        ((GeBytes *)field->public.values)[got[i]] = (GeBytes){store + at, size};
        sizes[got[i] - inner] = at + own.size;
        at += aligned(size);
    }
    copy_bytes(unpacker, f, sizes, store);
    note_updates(unpacker, f, got, count);
}

/* Marks the masters that Aggregate has written, for Disseminate. */
static void mark_for_disseminate(Task *task, uint32_t f)
{
    const FieldPlan *plan = &task->run->plan.fields[f];
    TaskField *field = &task->fields[f];
    const GeVertex first = task->public.inner_count;
    const GeVertex end = task->public.master_count;
    if (field->all_masters && plan->spec.combiner == GE_SUM && plan->spec.type != GE_BYTES)
        set_add_range(&field->updated, first, end);
    if (plan->travels[PHASE_DISSEMINATE])
        set_add_from(&field->public.marks, &field->updated, first, end);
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
    const GeSubgraph *subgraph = &task->public;
    Buffer *inbox = &task->inboxes[phase];
    if (inbox->size == 0)
        return;
    /* A damaged route may name a master twice, and so be longer than the boundary. */
    const size_t most =
        MAX(subgraph->vertex_count - subgraph->inner_count, task->subgraph->part.shared_count);
    const Unpacker unpacker = {
        .task = task,
        .phase = phase,
        .messages = BUFFER_ITEMS(inbox, const Message *),
        .message_count = BUFFER_COUNT(inbox, const Message *),
        .vertices = task_borrow(task, &task->worker->lists[0], most, sizeof(GeVertex)),
        .changed = task_borrow(task, &task->worker->lists[1], most, sizeof(GeVertex)),
    };
    uint32_t fields = 0;
    for (size_t p = 0; p < unpacker.message_count && !task->failed; p++) {
        const Message *message = unpacker.messages[p];
        uint32_t first;
        fields |= 1U << message->field;
        if (message->field == DIRECT_MESSAGE) {
            receive_direct(task, message);
            continue;
        }
        if (!message_has_bytes(message, &plan->fields[message->field].spec) &&
            locate(&unpacker, message, &first))
            unpack_fixed(&unpacker, message, first);
    }
    for (uint32_t f = 0; f < plan->field_count && !task->failed; f++) {
        if (!(fields >> f & 1))
            continue;
        if (plan->fields[f].spec.type == GE_BYTES)
            unpack_bytes(&unpacker, f);
        if (phase == PHASE_AGGREGATE)
            mark_for_disseminate(task, f);
    }
    inbox->size = 0;
}
