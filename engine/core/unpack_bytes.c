/* Byte strings: each replica's are joined, in part order, in a store that the field keeps. */
#include "engine/core/unpacker.h"

enum { BYTES_ALIGNMENT = 8 };

/* NULL unless the message holds byte strings of field f. The list lies in the worker's first. */
static const GeVertex *receivers_of(const Unpacker *unpacker, const Message *message, uint32_t f)
{
    Slice slice;
    if (message->field != f || message->by_reference || !unpacker_slice(unpacker, message, &slice))
        return NULL;
    return unpacker_receivers(unpacker, slice,
                              BUFFER_ITEMS(&unpacker->task->worker->lists[0], GeVertex));
}

/* Pass one: sums what each replica will get in `sizes`, and lists those in `got`. */
static void measure_bytes(const Unpacker *unpacker, uint32_t f, uint64_t *sizes, const GeSet *got)
{
    const GeVertex inner = unpacker->task->public.inner_count;
    for (size_t p = 0; p < unpacker->message_count; p++) {
        const Message *message = unpacker->messages[p];
        const GeVertex *vertices = receivers_of(unpacker, message, f);
        if (!vertices)
            continue;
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
        const GeVertex *vertices = receivers_of(unpacker, message, f);
        if (!vertices)
            continue;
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

void unpack_bytes(const Unpacker *unpacker, uint32_t f)
{
    Task *task = unpacker->task;
    TaskField *field = &task->fields[f];
    const GeVertex inner = task->public.inner_count;
    const GeVertex end = task->public.vertex_count;
    Buffer *lists = task->worker->lists;
    GeVertex *got = task_borrow(task, &lists[1], end - inner, sizeof *got);
    uint64_t *sizes = task_borrow(task, &lists[2], end - inner, sizeof *sizes);
    if (!task_borrow(task, &lists[0], end - inner, sizeof(GeVertex)) || !got || !sizes)
        return;
    measure_bytes(unpacker, f, sizes, &task->spare);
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
    ge_set_add_all(&field->updated, got, count);
    task->asleep = false;
}
