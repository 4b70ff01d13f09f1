/* Numbers the vertices that some stores name, in ascending key order. */
#pragma once

#include "partition/store/id_set.h"
#include "partition/store/records.h"

/* Open addressing. An empty slot holds 0, so the key 0 has the extra slot after the last. */
typedef struct {
    VertexKey *slots;
    VertexId *numbers;
    size_t capacity; /* A power of two. */
    uint64_t seed;
} KeyTable;

/* Ready to be freed when zeroed. */
typedef struct {
    VertexId count;
    VertexKey low;
    bool gapless; /* The keys are consecutive, so a key's number is key - low. */
    IdSet dense;  /* Of key - low; else `sparse` is in use. */
    KeyTable sparse;
    Arena arena;
} Numbering;

/* Sets *keys, which the caller frees, to all the keys in order. The stores are left as they are. */
bool numbering_build(Numbering *numbering, Pool *pool, const Keyed *stores, size_t keyed_count,
                     KeyBounds bounds, VertexKey **keys, Error *error) MUST_CHECK;

/* Numbers every key within the bounds, which takes no look at any store. */
bool numbering_of_range(Numbering *numbering, Pool *pool, KeyBounds bounds, VertexKey **keys,
                        Error *error) MUST_CHECK;

/* Replaces each key, which must have been numbered, with its number. */
void numbering_find(const Numbering *numbering, uint64_t *keys, size_t count);

/* The same for a chunk of `keyed`, whose first column then has a VertexId or a pair of them. */
void numbering_apply(const Numbering *numbering, const Keyed *keyed, const Chunk *chunk);

void numbering_free(Numbering *numbering);
