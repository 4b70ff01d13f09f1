/*
 * String ids under several ranks, each of which keeps a share of them. While the input is read, a
 * string lives at the rank that its hash picks, and has a provisional id. Sorting then gives each
 * rank a range of the keys. Every call that takes an Error is collective.
 */
#pragma once

#include "formats/input/names.h"
#include "partition/store/pool.h"

/* Ready for use when zeroed. */
typedef struct {
    NameTable *table; /* Before sorting. Provisional id: number * ranks + rank. */
    uint32_t *keys;   /* After sorting: by number in that table. */

    Texts sorted;         /* Those from first_keys[rank] on. */
    uint64_t *first_keys; /* Per rank, and then the count of all. */
    Arena arena;
} SharedNames;

/* Sets ids[n] to the provisional id of name n in `names`, which may be NULL for none. */
bool shared_names_add(SharedNames *shared, Pool *pool, const NameTable *names, uint32_t *ids,
                      Error *error) MUST_CHECK;

/* Ends adding. A string's key is its position among all in bytewise order. */
bool shared_names_sort(SharedNames *shared, Pool *pool, Error *error) MUST_CHECK;

/* Replaces each provisional id with its key. */
bool shared_names_find_keys(const SharedNames *shared, uint64_t *ids, size_t count,
                            Error *error) MUST_CHECK;

/* The strings of some keys, which must ascend. */
bool shared_names_fetch(const SharedNames *shared, const VertexKey *keys, uint32_t count,
                        Arena *arena, Texts *names, Error *error) MUST_CHECK;

void shared_names_free(SharedNames *shared);
