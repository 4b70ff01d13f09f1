/*
 * A priority queue of replicas by integer level. Levels just above a rising floor are a ring of
 * buckets, at constant cost; those further up wait in a heap. A replica may be in the ring many
 * times, but in the heap only once.
 */
#pragma once

#include "gengine.h"

constexpr uint64_t BUCKETS_EMPTY = UINT64_MAX;

enum { BUCKET_RING = 1024, CHUNK_VERTICES = 62 };

/* A bucket is a list of these, of which only the first may have room. */
typedef struct {
    uint32_t next; /* 0 ends the list. */
    uint32_t count;
    GeVertex vertices[CHUNK_VERTICES];
} BucketChunk;

typedef struct {
    uint64_t level;
    GeVertex vertex;
} FarEntry;

typedef struct {
    uint64_t floor;
    uint32_t heads[BUCKET_RING];
    uint64_t occupied[BUCKET_RING / 64];
    BucketChunk *chunks; /* It may move. Chunk 0 is always full, and stands for an empty bucket. */
    uint32_t chunk_count;
    uint32_t chunk_room;
    uint32_t free_chunks;
    FarEntry *heap;
    size_t heap_count;
    size_t heap_room;
    uint32_t *heap_places; /* Per replica: 1 + its place in the heap, or 0. */
} BucketQueue;

/* Starts with room to suit so many replicas. False, failing the run, if memory is short. */
bool buckets_start(GeSubgraph *subgraph, BucketQueue *buckets, size_t replicas,
                   uint32_t *zeroed_heap_places);

/* Short of memory, a push fails the run and drops the replica. */
void buckets_push_slowly(GeSubgraph *subgraph, BucketQueue *buckets, uint64_t level, GeVertex v);

/* A level below the floor counts as the floor. */
static inline void buckets_push(GeSubgraph *subgraph, BucketQueue *buckets, uint64_t level,
                                GeVertex v)
{
    BucketChunk *chunk = &buckets->chunks[buckets->heads[level % BUCKET_RING]];
    if (level - buckets->floor < BUCKET_RING && chunk->count < CHUNK_VERTICES)
        chunk->vertices[chunk->count++] = v;
    else
        buckets_push_slowly(subgraph, buckets, level, v);
}

/* The lowest level that holds a replica, none being below `from`; or BUCKETS_EMPTY. */
uint64_t buckets_lowest(const BucketQueue *buckets, uint64_t from);

/* Raises the floor; no replica may be below it. */
void buckets_raise_floor(GeSubgraph *subgraph, BucketQueue *buckets, uint64_t floor);

/* Empties the heap into the floor's bucket. */
void buckets_flatten_heap(GeSubgraph *subgraph, BucketQueue *buckets);

/* Empties a level within the ring, and returns its first chunk. */
uint32_t buckets_detach(BucketQueue *buckets, uint64_t level);

/* Frees a detached chunk, and returns the next. */
static inline uint32_t buckets_release(BucketQueue *buckets, uint32_t chunk)
{
    const uint32_t next = buckets->chunks[chunk].next;
    buckets->chunks[chunk].next = buckets->free_chunks;
    buckets->free_chunks = chunk;
    return next;
}
