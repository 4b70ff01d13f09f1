/* A binary max-heap of vertices whose keys can change. Heaps may share `positions`. */
#pragma once

#include "common/types.h"

/* Keys only order the search; a cut is always counted in integers. */
typedef struct {
    float key;
    VertexId vertex;
} HeapEntry;

typedef struct {
    HeapEntry *entries;  /* From 1; entries[1] is the top. */
    uint32_t *positions; /* Per vertex; 0 if absent. */
    uint32_t size;
} Heap;

/* Stores `entry` at the free position `hole`, or wherever above or below it belongs. */
static inline void heap_settle(const Heap *heap, size_t hole, HeapEntry entry)
{
    HeapEntry *entries = heap->entries;
    const size_t start = hole;
    /* Rising past equal keys puts the newest first, which keeps a search in one place. */
    for (; hole > 1 && entries[hole / 2].key <= entry.key; hole /= 2) {
        entries[hole] = entries[hole / 2];
        heap->positions[entries[hole].vertex] = (uint32_t)hole;
    }
    for (size_t child = 2 * hole; hole >= start && child <= heap->size; child = 2 * hole) {
        child += entries[MIN(child + 1, heap->size)].key > entries[child].key;
        if (entries[child].key <= entry.key)
            break;
        entries[hole] = entries[child];
        heap->positions[entries[hole].vertex] = (uint32_t)hole;
        hole = child;
    }
    entries[hole] = entry;
    heap->positions[entry.vertex] = (uint32_t)hole;
}

/* Inserts a vertex, or changes its key. */
static inline void heap_put(Heap *heap, VertexId v, float key)
{
    const uint32_t position = heap->positions[v] ? heap->positions[v] : ++heap->size;
    heap_settle(heap, position, (HeapEntry){key, v});
}

static inline HeapEntry heap_pop(Heap *heap)
{
    const HeapEntry top = heap->entries[1];
    const HeapEntry last = heap->entries[heap->size--];
    if (heap->size > 0)
        heap_settle(heap, 1, last);
    heap->positions[top.vertex] = 0;
    return top;
}

static inline void heap_clear(Heap *heap)
{
    for (; heap->size > 0; heap->size--)
        heap->positions[heap->entries[heap->size].vertex] = 0;
}
