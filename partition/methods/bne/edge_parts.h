/* A part for each edge of some Rows, in a store beside them. */
#pragma once

#include "partition/methods/bne/loads.h"
#include "partition/methods/bne/part_sets.h"
#include "partition/methods/bne/rows.h"
#include "partition/store/records.h"

/* Marks the part of an edge that is there to keep a replica. Measuring and emitting ignore it. */
#define PINNED MAX_PARTS

/* One thread's copy of a block. */
typedef struct {
    uint64_t *records;
    uint64_t *tag_words;
} EdgeRoom;

/* Ready to be freed when zeroed. */
typedef struct {
    Rows *rows;
    Store *tags;           /* Four PartTags to a word. */
    uint64_t *first_words; /* Per block, in its slice's bin. */
    EdgeRoom *rooms;
    Arena arena;
} EdgeParts;

/* A block's edges and their parts, in the calling thread's room. */
typedef struct {
    EdgeBlock edges;
    PartTag *parts;
} PlacedBlock;

/* Every edge starts in part 0. */
bool edge_parts_create(EdgeParts *edges, Rows *rows, Error *error) MUST_CHECK;
PlacedBlock edge_parts_read(const EdgeParts *edges, uint32_t block);
void edge_parts_write(EdgeParts *edges, uint32_t block, const PartTag *parts);

/* Overwrites a block's parts with those of some other assignment. */
typedef struct {
    void (*assign)(const void *context, uint32_t block, const PlacedBlock *placed);
    const void *context;
} OtherAssignment;

/*
 * Collective. Sets each vertex's set to the parts of its edges, and the loads exactly: for the
 * stored parts, or for `other` if it is not NULL.
 */
bool edge_parts_measure(const EdgeParts *edges, const OtherAssignment *other, PartSets *sets,
                        PartLoads *loads, Error *error) MUST_CHECK;

/* Ends are written as their `keys`, or if that is NULL as `first_key` plus their numbers. */
typedef struct {
    Keyed result;
    const VertexKey *keys;
    VertexKey first_key;
} EdgeDestination;

/* Moves every edge to its part's bin, using up the rows' edges. `other` may be NULL. */
bool edge_parts_emit(EdgeParts *edges, const OtherAssignment *other, EdgeDestination destination,
                     Error *error) MUST_CHECK;

void edge_parts_free(EdgeParts *edges);
