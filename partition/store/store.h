/*
 * A store holds records in numbered bins, in memory or spilled as its pool decides. A record is one
 * to four 64-bit columns. Every step of the pipeline scans one store and scatters into the next.
 */
#pragma once

#include "partition/store/pool.h"

typedef struct {
    Buffer blocks;
    uint64_t count;
    atomic_bool locked;
    _Atomic(void *) tail; /* Where the last append ended: only a hint, for prefetching. */
} Bin;

typedef struct Store {
    Pool *pool;
    struct Store *older;
    uint32_t width;    /* Columns. */
    uint32_t capacity; /* Records to a block. */
    uint32_t bin_count;
    Bin bins[];
} Store;

/* Records that one thread has, and may change. A store takes the columns that it has. */
typedef struct {
    size_t count;
    uint32_t bin; /* Where they came from. */
    uint64_t *columns[MAX_COLUMNS];
    uint16_t *bins;  /* Room to say where each goes. */
    uint64_t *spare; /* Room for two words a record. */
} Chunk;

enum { SLICE = 1024 };

/* Up to SLICE records from `first` on. Slices share one spare room, so it stays warm. */
static inline Chunk chunk_slice(const Chunk *chunk, size_t first)
{
    Chunk slice = {MIN(chunk->count - first, SLICE), chunk->bin, .bins = chunk->bins + first,
                   .spare = chunk->spare};
    for (uint32_t c = 0; c < MAX_COLUMNS && chunk->columns[c]; c++)
        slice.columns[c] = chunk->columns[c] + first;
    return slice;
}

/* Some consecutive blocks of one bin. */
typedef struct {
    uint32_t bin;
    size_t first;
    size_t end;
} BlockRange;

typedef void Visit(void *context, Chunk *chunk);

typedef struct {
    Visit *visit;
    void *context;
    const char *step; /* For the progress bar; may be NULL. */
    bool consume;     /* Releases each block once it is read. */
    bool ordered;     /* `visit` may use parallel_ordered_begin, in the store's order. */
    bool interleaved; /* Advances through all bins together, rather than one after another. */
    /* Optional: called between parallel loops, before up to `records` more are visited. */
    bool (*pause)(void *context, uint64_t records, Error *error);
} Scan;

Store *store_open(Pool *pool, uint32_t width, uint32_t bins, Error *error) MUST_CHECK;

/* Accepts NULL. */
void store_close(Store *store);

/* Releases all of a bin's records. */
void store_empty_bin(Store *store, uint32_t bin);

uint64_t store_count(const Store *store);
uint64_t store_largest_bin(const Store *store);

/* An empty chunk with room for CHUNK records, the same for each call from one thread. */
Chunk chunk_of_thread(const Pool *pool);

/* Any thread may add records: all to one bin, or each to chunk->bins[i]. */
void store_append(Store *store, uint32_t bin, const Chunk *chunk);
void store_scatter(Store *store, const Chunk *chunk);

/* As the ordered section of a scan's visit, so that every bin keeps the scanned order. */
void store_scatter_in_order(Store *store, const Chunk *chunk);

/* Moves `range`, which starts as {bin}, on to the next CHUNK or so records. False at the end. */
bool store_next_range(const Store *store, BlockRange *range);
BlockRange store_whole_bin(const Store *store, uint32_t bin);

/* Copies a range into a chunk that has room. False, and the chunk empty, if the pool has failed or
 * the context is cancelled. */
bool store_read(Store *store, BlockRange range, bool consume, Chunk *chunk);

/* Both together, for one thread to walk a bin. */
static inline bool store_next(Store *store, BlockRange *range, bool consume, Chunk *chunk)
{
    return store_next_range(store, range) && store_read(store, *range, consume, chunk);
}

/* Visits every record, or those of one bin, a chunk at a time from all threads. */
bool store_scan(Store *store, Scan scan, Error *error) MUST_CHECK;
bool store_scan_bin(Store *store, uint32_t bin, Scan scan, Error *error) MUST_CHECK;

/* Collective. Moves each bin's records to the rank that owns it, as ranks own parts. */
bool store_deliver(Store *store, Error *error) MUST_CHECK;
