/*
 * Dense slices for mirrors, which lie in the order of the mirrors themselves. They are copied over
 * the field however short they are. Where values combine, one vector loop then folds the old ones
 * back in, and finds those that have changed.
 */
#include "common/parallel.h"
#include "engine/core/combine.h"
#include "engine/core/set.h"
#include "engine/core/unpacker.h"

/* The slices ascend, and cover most of the mirrors from `first` up to `end`. */
typedef struct {
    const Slice *slices;
    size_t count;
    size_t first;
    size_t end;
    const GeFieldSpec *spec;
    TaskField *field;
    Delivery delivery;
    atomic_bool changed;
} DenseWriter;

static void copy_slices(const DenseWriter *writer, size_t from, size_t to)
{
    const Slice *slices = writer->slices;
    const size_t size = writer->spec->size;
    char *values = writer->field->public.values;
    size_t i = 0;
    for (size_t left = writer->count; left > 1; left -= left / 2)
        i += slices[i + left / 2].first <= from ? left / 2 : 0;
    for (; i < writer->count && slices[i].first < to; i++) {
        const size_t first = MAX(from, slices[i].first);
        const size_t end = MIN(to, slices[i].first + slices[i].count);
        slice_prefetch(&slices[MIN(i + SLICES_AHEAD, writer->count - 1)], size);
        if (first < end)
            memcpy(values + first * size, slices[i].values + (first - slices[i].first) * size,
                   (end - first) * size);
    }
}

/* A mirror that no slice covers is combined with itself, which leaves it as it is. */
static void combine_slices(DenseWriter *writer, size_t first, size_t end)
{
    const size_t size = writer->spec->size;
    char *values = (char *)writer->field->public.values + first * size;
    uint64_t old[GE_SET_GRAIN];
    uint64_t changes[GE_SET_GRAIN / 64];
    memcpy(old, values, (end - first) * size);
    copy_slices(writer, first, end);
    values_reconcile(writer->spec, writer->delivery == DELIVER_CHANGES, values, old, end - first,
                     changes);
    uint64_t any = 0;
    for (size_t word = 0; first + 64 * word < end; word++) {
        ge_set_add_word(&writer->field->updated, first + 64 * word, changes[word]);
        any |= changes[word];
    }
    if (any)
        atomic_store_explicit(&writer->changed, true, memory_order_relaxed);
}

/* Each index stands for GE_SET_GRAIN replicas, so that ranges share no word of a set's bits. */
static void write_blocks(void *argument, size_t first_block, size_t end_block)
{
    DenseWriter *writer = argument;
    for (size_t block = first_block; block < end_block; block++) {
        const size_t start = (writer->first / GE_SET_GRAIN + block) * GE_SET_GRAIN;
        const size_t first = MAX(start, writer->first / 64 * 64);
        const size_t end = MIN(start + GE_SET_GRAIN, writer->end);
        if (writer->delivery == DELIVER_COPY)
            copy_slices(writer, first, end);
        else
            combine_slices(writer, first, end);
    }
}

static void note_all_updated(const DenseWriter *writer)
{
    const Slice *last = &writer->slices[writer->count - 1];
    for (const Slice *slice = writer->slices; slice <= last; slice++) {
        const GeVertex first = slice->first;
        while (slice < last && slice->first + slice->count == slice[1].first)
            slice++;
        set_add_range(&writer->field->updated, first, slice->first + slice->count);
    }
}

bool unpack_dense(Task *task, uint32_t f, Delivery delivery, const Slice *slices, size_t count)
{
    enum { BLOCKS_PER_RANGE = 4 };
    const Slice *last = &slices[count - 1];
    DenseWriter writer = {slices,
                          count,
                          slices->first,
                          last->first + last->count,
                          &task->run->plan.fields[f].spec,
                          &task->fields[f],
                          .delivery = delivery};
    const size_t blocks = (writer.end - 1) / GE_SET_GRAIN - writer.first / GE_SET_GRAIN + 1;
    parallel_for(blocks, BLOCKS_PER_RANGE, write_blocks, &writer);
    if (delivery == DELIVER_COPY)
        note_all_updated(&writer);
    return delivery == DELIVER_COPY || writer.changed;
}
