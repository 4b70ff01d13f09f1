/* Sorts records by a computed key, in linear time, whether or not they fit in memory. */
#pragma once

#include "partition/store/store.h"

typedef struct {
    /* Writes each record's key. It may be asked more than once, from any thread. */
    void (*keys)(const void *context, const Chunk *chunk, uint64_t *keys);
    const void *context;
    uint64_t max_key;
    bool skewed; /* Most keys are far below the largest. */
    bool stable; /* Equal keys keep their order; records must be added from an ordered scan. */
} SortKey;

/* Bins by ascending key: `shift` low bits of key - base are left unsorted inside each. */
typedef struct {
    SortKey key;
    uint64_t base;
    uint32_t shift;
    Store *store;
} Sorter;

/* For about `count` records, of which sorter_drain will hold some outside the pool. */
bool sorter_open(Sorter *sorter, Pool *pool, SortKey key, uint32_t width, uint64_t count,
                 Error *error) MUST_CHECK;

/* From a scan's visit. */
void sorter_add(Sorter *sorter, Chunk *chunk);

/* The same as the visit itself, with the sorter for its context. */
void sorter_visit(void *sorter, Chunk *chunk);

/* The bytes that sorter_drain allocates. */
uint64_t sorter_bytes(const Sorter *sorter);

/*
 * Hands over the records in ascending order, as an ordered scan does, and closes the sorter. Chunks
 * may be longer than CHUNK, and have one spare word a record.
 */
bool sorter_drain(Sorter *sorter, const char *step, Visit *visit, void *context,
                  Error *error) MUST_CHECK;
