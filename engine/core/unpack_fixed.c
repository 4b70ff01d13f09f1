/*
 * Values of a fixed size. A field's slices are first listed in part order, which fixes the order of
 * every combination. Short ones each lie in another task's memory, so they are fetched ahead and
 * copied together, and one loop writes many. A long one names no replica twice, so idle threads can
 * share it.
 */
#include "common/parallel.h"
#include "engine/core/combine.h"
#include "engine/core/set.h"
#include "engine/core/unpacker.h"

enum {
    STAGED_VALUES = 1024,
    STAGED_SIZE = 16, /* Larger values are not worth the copy. */
    VALUES_PER_RANGE = 1024,
};

typedef struct {
    const Unpacker *unpacker;
    const GeFieldSpec *spec;
    TaskField *field;
    Delivery delivery;
    bool shared; /* Several threads write at once. */
    atomic_bool woken;
    Slice slice; /* The long one now being written. */
} FieldWriter;

/* Short slices' values, and their positions. */
typedef struct {
    alignas(MESSAGE_ALIGNMENT) char values[STAGED_VALUES * STAGED_SIZE];
    uint32_t positions[STAGED_VALUES];
    uint32_t count;
} Stage;

static void write_values(FieldWriter *writer, const char *packed, const GeVertex *vertices,
                         uint32_t count)
{
    const GeFieldSpec *spec = writer->spec;
    char *values = writer->field->public.values;
    GeVertex changed[VALUES_PER_RANGE];
    const GeVertex *updated = changed;
    uint32_t updates;
    for (uint32_t i = 0; writer->slice.positions && i < count; i++)
        __builtin_prefetch(values + vertices[i] * spec->size, 1);
    if (writer->delivery == DELIVER_COPY) {
        values_scatter(packed, values, vertices, count, spec->size);
        updates = 0;
    } else if (writer->delivery == DELIVER_CHANGES) {
        updates = values_replace(spec->size, packed, values, vertices, count, changed);
    } else {
        updates = values_combine(spec, writer->unpacker->task->public.shared, packed, values,
                                 vertices, count, changed);
    }
    const bool summed = writer->delivery == DELIVER_COMBINED && spec->combiner == GE_SUM;
    if (summed || writer->delivery == DELIVER_COPY) {
        updated = vertices;
        updates = count;
    }
    if (updates)
        atomic_store_explicit(&writer->woken, true, memory_order_relaxed);
    /* After ge_mark_all, every shared master of a sum counts as updated anyway. */
    if (summed && writer->field->all_masters)
        return;
    if (!writer->shared)
        ge_set_add_all(&writer->field->updated, updated, updates);
    for (uint32_t i = 0; writer->shared && i < updates; i++)
        ge_set_add_atomic(&writer->field->updated, updated[i]);
}

static void write_range(void *argument, size_t first, size_t end)
{
    FieldWriter *writer = argument;
    Slice slice = writer->slice;
    slice.count = (uint32_t)(end - first);
    if (slice.positions)
        slice.positions += first;
    else
        slice.first += (uint32_t)first;
    GeVertex room[VALUES_PER_RANGE];
    write_values(writer, slice.values + first * writer->spec->size,
                 unpacker_receivers(writer->unpacker, slice, room), slice.count);
}

static void write_slice(FieldWriter *writer, Slice slice)
{
    writer->slice = slice;
    writer->shared =
        slice.count >= 2 * VALUES_PER_RANGE && ge_has_idle_threads(&writer->unpacker->task->public);
    parallel_run((Loop){slice.count, VALUES_PER_RANGE, .threads = writer->shared ? 0 : 1},
                 write_range, writer);
}

static void write_stage(FieldWriter *writer, Stage *stage)
{
    if (stage->count)
        write_slice(writer, (Slice){stage->positions, stage->values, 0, stage->count});
    stage->count = 0;
}

ALWAYS_INLINE void add_to_stage(Stage *stage, Slice slice, size_t size)
{
    uint32_t *positions = stage->positions + stage->count;
    for (uint32_t i = 0; i < slice.count; i++)
        positions[i] = slice.first + (slice.positions ? slice.positions[i] : i);
    memcpy(stage->values + stage->count * size, slice.values, slice.count * size);
    stage->count += slice.count;
}

GE_CLONED static void write_slices(FieldWriter *writer, const Slice *slices, size_t count)
{
    const size_t size = writer->spec->size;
    Stage stage;
    stage.count = 0;
    for (size_t i = 0; i < count; i++) {
        const Slice slice = slices[i];
        slice_prefetch(&slices[MIN(i + SLICES_AHEAD, count - 1)], size);
        if (slice.count > SHORT_SLICE || size > STAGED_SIZE) {
            write_stage(writer, &stage);
            write_slice(writer, slice);
        } else {
            if (stage.count + slice.count > STAGED_VALUES)
                write_stage(writer, &stage);
            add_to_stage(&stage, slice, size);
        }
    }
    write_stage(writer, &stage);
}

/*
 * Writes the mirrors' dense slices, if they cover enough, and returns the number of slices that it
 * has left at the front. The array has room for as many again.
 */
static size_t write_dense(FieldWriter *writer, uint32_t f, Slice *slices, size_t count)
{
    enum { LEAST_COVER = 4 };
    Task *task = writer->unpacker->task;
    size_t covered = 0;
    for (size_t i = 0; i < count; i++)
        covered += slices[i].positions ? 0 : slices[i].count;
    const bool custom = writer->delivery == DELIVER_COMBINED && writer->spec->combiner == GE_CUSTOM;
    if (custom || covered <= (task->public.vertex_count - task->public.master_count) / LEAST_COVER)
        return count;
    Slice *dense = slices + count;
    size_t left = 0;
    for (size_t i = 0; i < count; i++) {
        if (slices[i].positions)
            slices[left++] = slices[i];
        else
            dense[i - left] = slices[i];
    }
    writer->woken = unpack_dense(task, f, writer->delivery, dense, count - left);
    return left;
}

/* A field's slices so far, and the first message that is not yet among them. */
typedef struct {
    Slice *end;
    size_t message;
} SliceList;

/* Appends the slices of the messages from parts below `end`. Returns the next message's part. */
static PartId list_messages(const Unpacker *unpacker, uint32_t f, PartId end, SliceList *list)
{
    const GeFieldSpec *spec = &unpacker->task->run->plan.fields[f].spec;
    for (; list->message < unpacker->message_count; list->message++) {
        const Message *message = unpacker->messages[list->message];
        if (message->from >= end)
            return message->from;
        if (message->field == f && !message_has_bytes(message, spec))
            list->end += unpacker_slice(unpacker, message, list->end);
    }
    return MAX_PARTS;
}

/* With the messages that come between them. No branch depends on a cut, which is a cache miss. */
static void list_batches(const Unpacker *unpacker, uint32_t f, SliceList *list)
{
    const Run *run = unpacker->task->run;
    const RouteSide side = unpacker->side;
    const GeFieldSpec *spec = &run->plan.fields[f].spec;
    const Batch *batches = run->batches[unpacker->phase] + (size_t)f * run->task_count;
    const PartId first_part = run->engine->first_part;
    PartId next_sender = 0;
    side_prefetch(&side);
    for (uint32_t r = side.local->first; r < side.local->end; r++) {
        const PeerRoute far = side.local->at_peers[r - side.local->first];
        if (next_sender < first_part + far.peer)
            next_sender = list_messages(unpacker, f, first_part + far.peer, list);
        const Batch *batch = &batches[far.peer];
        if (batch->positions) {
            const BatchCut cut = batch->cuts[far.route];
            *list->end =
                (Slice){batch->positions + cut.first, batch->values + cut.first * spec->size,
                        side.starts[r] - far.start, cut.end - cut.first};
            list->end += cut.end > cut.first;
        } else if (batch->values) {
            const RouteRange range = side_range(&side, r, spec->flow, unpacker->phase);
            *list->end = (Slice){NULL, batch->values + (far.start + range.first) * spec->size,
                                 side.starts[r] + range.first, range.size};
            list->end += range.size > 0;
        }
    }
}

void unpack_fixed(const Unpacker *unpacker, uint32_t f)
{
    Task *task = unpacker->task;
    const Run *run = task->run;
    Slice *slices =
        task_borrow(task, &task->worker->lists[2],
                    unpacker->message_count + unpacker->side.list->count, 2 * sizeof(Slice));
    if (!slices)
        return;
    SliceList list = {.end = slices};
    if (task->has_batches[unpacker->phase] && run->batch_fields[unpacker->phase] >> f & 1)
        list_batches(unpacker, f, &list);
    list_messages(unpacker, f, MAX_PARTS, &list);

    const GeFieldSpec *spec = &run->plan.fields[f].spec;
    FieldWriter writer = {unpacker, spec, &task->fields[f],
                          .delivery = unpacker_delivery(unpacker, spec)};
    size_t count = (size_t)(list.end - slices);
    if (unpacker->phase == PHASE_DISSEMINATE)
        count = write_dense(&writer, f, slices, count);
    write_slices(&writer, slices, count);
    task->asleep = task->asleep && !writer.woken;
    /* Those are the updates that write_values has left out. */
    if (writer.woken && unpacker->phase == PHASE_AGGREGATE && spec->combiner == GE_SUM &&
        writer.field->all_masters)
        set_add_range(&writer.field->updated, task->public.inner_count, task->public.master_count);
}
