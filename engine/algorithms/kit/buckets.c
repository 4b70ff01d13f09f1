#include "engine/algorithms/kit/buckets.h"

#include <string.h>

enum { FIRST_ROOM = 64, VERTICES_PER_CHUNK_AT_FIRST = 128 };

bool buckets_start(GeSubgraph *subgraph, BucketQueue *buckets, size_t replicas,
                   uint32_t *zeroed_heap_places)
{
    buckets->heap_places = zeroed_heap_places;
    buckets->chunk_room = (uint32_t)(FIRST_ROOM + replicas / VERTICES_PER_CHUNK_AT_FIRST);
    buckets->chunks = ge_alloc(subgraph, buckets->chunk_room, sizeof(BucketChunk));
    if (!buckets->chunks)
        return false;
    buckets->chunks[0].count = CHUNK_VERTICES;
    buckets->chunk_count = 1;
    return true;
}

/* Returns 0 if memory is short. */
static uint32_t take_chunk(GeSubgraph *subgraph, BucketQueue *buckets)
{
    const uint32_t chunk = buckets->free_chunks;
    if (chunk) {
        buckets->free_chunks = buckets->chunks[chunk].next;
        return chunk;
    }
    if (buckets->chunk_count == buckets->chunk_room) {
        /* From ge_alloc, for its huge pages; the outgrown arrays add up to less than the last. */
        BucketChunk *chunks = ge_alloc(subgraph, buckets->chunk_room, 2 * sizeof(BucketChunk));
        if (!chunks)
            return 0;
        buckets->chunks =
            memcpy(chunks, buckets->chunks, buckets->chunk_room * sizeof(BucketChunk));
        buckets->chunk_room *= 2;
    }
    return buckets->chunk_count++;
}

static void place_far(BucketQueue *buckets, size_t at, FarEntry entry)
{
    buckets->heap[at] = entry;
    buckets->heap_places[entry.vertex] = (uint32_t)at + 1;
}

/* Inserts a replica, or lowers its level. */
static void push_far(GeSubgraph *subgraph, BucketQueue *buckets, FarEntry entry)
{
    if (buckets->heap_count == buckets->heap_room) {
        const size_t room = 2 * buckets->heap_room + FIRST_ROOM;
        FarEntry *heap = ge_resize(subgraph, buckets->heap, room, sizeof *heap);
        if (!heap)
            return;
        buckets->heap = heap;
        buckets->heap_room = room;
    }
    const uint32_t place = buckets->heap_places[entry.vertex];
    if (place && buckets->heap[place - 1].level <= entry.level)
        return;
    size_t at = place ? place - 1 : buckets->heap_count++;
    for (; at > 0 && buckets->heap[(at - 1) / 2].level > entry.level; at = (at - 1) / 2)
        place_far(buckets, at, buckets->heap[(at - 1) / 2]);
    place_far(buckets, at, entry);
}

static FarEntry pop_far(BucketQueue *buckets)
{
    const FarEntry *heap = buckets->heap;
    const FarEntry lowest = heap[0];
    const size_t count = --buckets->heap_count;
    size_t at = 0;
    for (size_t child = 1; child < count; at = child, child = 2 * at + 1) {
        child += child + 1 < count && heap[child + 1].level < heap[child].level;
        if (heap[child].level >= heap[count].level)
            break;
        place_far(buckets, at, heap[child]);
    }
    place_far(buckets, at, heap[count]);
    buckets->heap_places[lowest.vertex] = 0;
    return lowest;
}

void buckets_push_slowly(GeSubgraph *subgraph, BucketQueue *buckets, uint64_t level, GeVertex v)
{
    level = level < buckets->floor ? buckets->floor : level;
    if (level - buckets->floor >= BUCKET_RING) {
        push_far(subgraph, buckets, (FarEntry){level, v});
        return;
    }
    const size_t slot = level % BUCKET_RING;
    if (buckets->chunks[buckets->heads[slot]].count == CHUNK_VERTICES) {
        const uint32_t fresh = take_chunk(subgraph, buckets);
        if (!fresh)
            return;
        buckets->chunks[fresh].next = buckets->heads[slot];
        buckets->chunks[fresh].count = 0;
        buckets->heads[slot] = fresh;
        buckets->occupied[slot / 64] |= UINT64_C(1) << (slot % 64);
    }
    BucketChunk *chunk = &buckets->chunks[buckets->heads[slot]];
    chunk->vertices[chunk->count++] = v;
}

uint64_t buckets_lowest(const BucketQueue *buckets, uint64_t from)
{
    uint64_t level = from < buckets->floor ? buckets->floor : from;
    for (; level - buckets->floor < BUCKET_RING; level += 64 - level % 64) {
        const uint64_t above = buckets->occupied[level % BUCKET_RING / 64] >> (level % 64);
        if (above)
            return level + (uint64_t)__builtin_ctzll(above);
    }
    return buckets->heap_count ? buckets->heap[0].level : BUCKETS_EMPTY;
}

void buckets_raise_floor(GeSubgraph *subgraph, BucketQueue *buckets, uint64_t floor)
{
    if (floor <= buckets->floor)
        return;
    buckets->floor = floor;
    while (buckets->heap_count && buckets->heap[0].level < floor + BUCKET_RING) {
        const FarEntry entry = pop_far(buckets);
        buckets_push_slowly(subgraph, buckets, entry.level, entry.vertex);
    }
}

void buckets_flatten_heap(GeSubgraph *subgraph, BucketQueue *buckets)
{
    while (buckets->heap_count) {
        const GeVertex v = buckets->heap[--buckets->heap_count].vertex;
        buckets->heap_places[v] = 0;
        buckets_push(subgraph, buckets, buckets->floor, v);
    }
}

uint32_t buckets_detach(BucketQueue *buckets, uint64_t level)
{
    const size_t slot = level % BUCKET_RING;
    const uint32_t first = buckets->heads[slot];
    buckets->heads[slot] = 0;
    buckets->occupied[slot / 64] &= ~(UINT64_C(1) << (slot % 64));
    return first;
}
