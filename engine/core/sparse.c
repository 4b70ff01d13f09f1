#include "engine/core/sparse.h"

#include "common/bits.h"
#include "engine/core/set.h"

#include <math.h>

typedef enum { START_EMPTY_SET, START_ZERO, START_NONE, START_INFINITY } StartingValue;

typedef struct {
    void *data;
    size_t size; /* Of one value. */
    StartingValue start;
    bool taken;
} KeptArray;

static Subgraph *subgraph_of(const Task *task)
{
    return &task->run->engine->subgraphs[task - task->run->tasks];
}

static uint32_t set_size(const Task *task)
{
    return MAX(task->subgraph->part.vertex_count, task->subgraph->part.shared_count);
}

static void reset_values(const KeptArray *array, size_t first, size_t end)
{
    if (array->start == START_INFINITY) {
        for (size_t v = first; v < end; v++)
            ((double *)array->data)[v] = INFINITY;
    } else {
        memset((char *)array->data + first * array->size, array->start == START_NONE ? 0xff : 0,
               (end - first) * array->size);
    }
}

static void *take_array(Task *task, size_t count, size_t size, StartingValue start)
{
    Buffer *kept = &subgraph_of(task)->kept_arrays;
    for (size_t i = 0; i < BUFFER_COUNT(kept, KeptArray); i++) {
        KeptArray *array = &BUFFER_ITEMS(kept, KeptArray)[i];
        if (!array->taken && array->size == size && array->start == start) {
            array->taken = true;
            return array->data;
        }
    }
    const KeptArray array = {memory_alloc(count, size), size, start, true};
    if (!array.data || !buffer_reserve(kept, sizeof array)) {
        memory_free(array.data);
        ge_fail(&task->public, "out of memory");
        return NULL;
    }
    /* Zeros are written too, so that no later run waits for the kernel to map a page. */
    reset_values(&array, 0, count);
    buffer_append(kept, &array, sizeof array);
    return array.data;
}

void *sparse_values(Task *task, const GeFieldSpec *spec)
{
    const bool least = spec->combiner == GE_MIN;
    const StartingValue start = least && spec->type == GE_U32   ? START_NONE
                                : least && spec->type == GE_F64 ? START_INFINITY
                                                                : START_ZERO;
    return take_array(task, task->subgraph->part.vertex_count, spec->size, start);
}

GeSet sparse_set(Task *task)
{
    const uint32_t size = set_size(task);
    return set_within(take_array(task, set_bytes(size), 1, START_EMPTY_SET), size);
}

const GeSet *ge_touched(GeSubgraph *subgraph)
{
    const Task *task = task_of(subgraph);
    return run_is_sparse(task->run) ? &task->touched : NULL;
}

void sparse_note_updates(Task *task)
{
    if (!run_is_sparse(task->run) || task->failed)
        return;
    for (uint32_t f = 0; f < task->run->plan.field_count; f++)
        set_add_from(&task->touched, &task->fields[f].updated, task->public.inner_count,
                     task->public.vertex_count);
}

/* Resets the 64 replicas of each word of the set that has a member. */
static void reset_touched(const Task *task, const KeptArray *array)
{
    const size_t count = task->public.vertex_count;
    for (size_t group = 0; group < bits_words(bits_words(count)); group++) {
        for (uint64_t words = task->touched.words[group]; words; words &= words - 1) {
            const size_t first = 64 * (64 * group + bits_lowest(words));
            reset_values(array, first, MIN(first + 64, count));
        }
    }
}

void sparse_reset(Task *task)
{
    if (!task->run->finished) {
        sparse_free(subgraph_of(task));
        return;
    }
    const Buffer *kept = &task->subgraph->kept_arrays;
    KeptArray *arrays = BUFFER_ITEMS(kept, KeptArray);
    for (size_t i = 0; i < BUFFER_COUNT(kept, KeptArray); i++) {
        if (arrays[i].taken && arrays[i].start != START_EMPTY_SET)
            reset_touched(task, &arrays[i]);
    }
    /* The sets come last, since the touched replicas are one of them. */
    for (size_t i = 0; i < BUFFER_COUNT(kept, KeptArray); i++) {
        if (arrays[i].taken && arrays[i].start == START_EMPTY_SET) {
            const GeSet set = set_within(arrays[i].data, set_size(task));
            set_clear(&set, 0, set_size(task));
        }
        arrays[i].taken = false;
    }
}

void sparse_free(Subgraph *subgraph)
{
    for (size_t i = 0; i < BUFFER_COUNT(&subgraph->kept_arrays, KeptArray); i++)
        memory_free(BUFFER_ITEMS(&subgraph->kept_arrays, KeptArray)[i].data);
    buffer_free(&subgraph->kept_arrays);
}
