/* A set of small integers that tells each member's position among them, in three bits each. */
#pragma once

#include "common/arena.h"

/* The members among 32 integers, and how many come before them: one load answers a query. */
typedef struct {
    uint32_t members;
    uint32_t before;
} IdWord;

enum { ID_WORD_BITS = 32, ID_PAGE_WORDS = 32 };

typedef struct {
    uint32_t *added; /* Apart from `words`, which sealing fills in, to take half the cache. */
    IdWord *words;
    bool *pages; /* Which runs of words have members, so that a sparse set is quick to walk. */
    size_t page_count;
} IdSet;

/* An empty set with room for 0 .. last; test the arena. */
IdSet id_set_create(Arena *arena, uint64_t last);
uint64_t id_set_bytes(uint64_t last);

static inline void id_set_add(const IdSet *set, uint64_t id)
{
    set->added[id / ID_WORD_BITS] |= UINT32_C(1) << id % ID_WORD_BITS;
    set->pages[id / ID_WORD_BITS / ID_PAGE_WORDS] = true;
}

static inline bool id_set_has(const IdSet *set, uint64_t id)
{
    return set->added[id / ID_WORD_BITS] >> id % ID_WORD_BITS & 1;
}

/* Adds each id less `base`, from any thread. It overwrites `ids`. */
void id_set_add_shared(const IdSet *set, uint64_t *ids, size_t count, uint64_t base);

/* Ends adding, and returns the number of members. */
uint64_t id_set_seal(const IdSet *set);

/* These need a sealed set. The first writes base + each member, ascending. */
void id_set_list(const IdSet *set, uint64_t base, uint64_t *ids);

/* Replaces base + each member, alone or as half of a pair, with the member's position. */
void id_set_find(const IdSet *set, uint64_t base, uint64_t *ids, size_t count);
void id_set_find_pairs(const IdSet *set, uint64_t base, uint64_t *pairs, size_t count);

void id_set_clear(const IdSet *set);
