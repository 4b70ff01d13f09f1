#include "partition/methods/bne/replicas.h"

#include "common/memory.h"

bool replicas_create(Replicas *replicas, VertexId count, const uint64_t *offsets, PartId parts)
{
    const bool listed = parts > LANES;
    *replicas = (Replicas){.starts = NEW(uint64_t, (size_t)count + 1)};
    if (!replicas->starts)
        return false;
    uint64_t slots = 0;
    for (VertexId vertex = 0; vertex < count; vertex++) {
        replicas->starts[vertex] = slots;
        slots += MIN(offsets[vertex + 1] - offsets[vertex], parts) + listed;
    }
    replicas->starts[count] = slots;
    replicas->counts = NEW(uint32_t, slots);
    if (listed)
        replicas->lists = NEW(PartTag, slots);
    else
        replicas->masks = NEW(PartMasks, count);
    return replicas->counts && (replicas->lists || replicas->masks);
}

void replicas_free(Replicas *replicas)
{
    memory_free(replicas->starts);
    memory_free(replicas->counts);
    memory_free(replicas->masks);
    memory_free(replicas->lists);
    *replicas = (Replicas){0};
}

static uint64_t end_slot(const Replicas *replicas, VertexId vertex)
{
    return replicas->starts[vertex] + replicas_of(replicas, vertex) + !replicas->masks;
}

static void set_masks(PartMasks *masks, PartId part, uint32_t count)
{
    const uint64_t others = ~(UINT64_C(1) << part);
    masks->present = (masks->present & others) | (uint64_t)(count > 0) << part;
    masks->single = (masks->single & others) | (uint64_t)(count == 1) << part;
}

bool replicas_add(Replicas *replicas, VertexId vertex, PartId part, uint32_t amount)
{
    uint64_t slot;
    const bool made = !replicas_find(replicas, vertex, part, &slot);
    if (made) {
        for (uint64_t at = end_slot(replicas, vertex); at > slot; at--) {
            replicas->counts[at] = replicas->counts[at - 1];
            if (replicas->lists)
                replicas->lists[at] = replicas->lists[at - 1];
        }
        replicas->counts[slot] = 0;
        if (replicas->lists) {
            replicas->lists[slot] = (PartTag)part;
            replicas->lists[replicas->starts[vertex]]++;
        }
    }
    replicas->counts[slot] += amount;
    if (replicas->masks)
        set_masks(&replicas->masks[vertex], part, replicas->counts[slot]);
    return made;
}

bool replicas_remove(Replicas *replicas, VertexId vertex, PartId part, uint32_t amount)
{
    uint64_t slot;
    replicas_find(replicas, vertex, part, &slot);
    const uint32_t left = replicas->counts[slot] -= amount;
    if (!left) {
        const uint64_t end = end_slot(replicas, vertex);
        for (uint64_t at = slot + 1; at < end; at++) {
            replicas->counts[at - 1] = replicas->counts[at];
            if (replicas->lists)
                replicas->lists[at - 1] = replicas->lists[at];
        }
        if (replicas->lists)
            replicas->lists[replicas->starts[vertex]]--;
    }
    if (replicas->masks)
        set_masks(&replicas->masks[vertex], part, left);
    return !left;
}
