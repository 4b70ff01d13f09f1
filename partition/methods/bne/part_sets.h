/*
 * The parts in which each vertex has a replica. Parts are grouped in planes of 32, and a set has a
 * word of bits for each plane. With many planes, a vertex of low degree lists only its planes that
 * are not empty, so that memory follows the graph rather than vertices times parts.
 */
#pragma once

#include "common/bits.h"
#include "common/buffer.h"
#include "common/error.h"

enum {
    PLANE_PARTS = 32,
    MOST_DENSE_PLANES = 16, /* Up to a cache line, every set has a word for every plane. */
};

/* Ready to be freed when zeroed. */
typedef struct {
    VertexId vertex_count;
    PartId parts;
    uint32_t planes;
    uint32_t *words;
    uint64_t *starts; /* Of each vertex's words; NULL if each has one for every plane. */
    int64_t *sizes;   /* Per part: the sets that hold it. */
} PartSets;

/* A word for every plane if `length` allows; else pairs of plane and word, ascending, then zeros.
 */
typedef struct {
    uint32_t *words;
    uint32_t length;
} PartSet;

/* A message that adds a part to a vertex's set. */
typedef struct {
    VertexId vertex;
    PartTag part;
    uint16_t replaces; /* The set is emptied first. */
} SetChange;

/* All sets start empty. A set can hold as many parts as its vertex has edges. */
bool part_sets_create(PartSets *sets, const uint32_t *degrees, VertexId vertex_count, PartId parts,
                      Error *error) MUST_CHECK;
uint64_t part_sets_bytes(uint64_t vertices, EdgeId edges, PartId parts);
void part_sets_clear(PartSets *sets);
void part_sets_apply(PartSets *sets, const SetChange *changes, size_t count);
void part_sets_free(PartSets *sets);

static inline uint32_t planes_of(PartId parts)
{
    return (parts + PLANE_PARTS - 1) / PLANE_PARTS;
}

static inline uint64_t part_sets_start(const PartSets *sets, VertexId vertex)
{
    return sets->starts ? sets->starts[vertex] : (uint64_t)vertex * sets->planes;
}

static inline PartSet part_sets_get(const PartSets *sets, VertexId vertex)
{
    const uint64_t start = part_sets_start(sets, vertex);
    return (PartSet){sets->words + start,
                     sets->starts ? (uint32_t)(sets->starts[vertex + 1] - start) : sets->planes};
}

static inline void part_sets_prefetch(const PartSets *sets, VertexId vertex)
{
    if (sets->starts)
        __builtin_prefetch(&sets->starts[vertex]);
    else
        __builtin_prefetch(&sets->words[(uint64_t)vertex * sets->planes]);
}

static inline uint32_t part_set_word(PartSet set, uint32_t planes, uint32_t plane)
{
    if (set.length == planes)
        return set.words[plane];
    for (uint32_t i = 0; i < set.length && set.words[i + 1]; i += 2) {
        if (set.words[i] == plane)
            return set.words[i + 1];
    }
    return 0;
}

static inline bool part_set_has(PartSet set, uint32_t planes, PartId part)
{
    return part_set_word(set, planes, part / PLANE_PARTS) >> part % PLANE_PARTS & 1;
}

/* Walks a set's planes that are not empty, in ascending order. Start with it zeroed. */
typedef struct {
    uint32_t next;
    uint32_t plane;
    uint32_t word;
} PlaneCursor;

static inline bool part_set_next(PartSet set, uint32_t planes, PlaneCursor *cursor)
{
    uint32_t at = cursor->next;
    if (set.length < planes) {
        if (at == set.length || !set.words[at + 1])
            return false;
        *cursor = (PlaneCursor){at + 2, set.words[at], set.words[at + 1]};
        return true;
    }
    while (at < planes && !set.words[at])
        at++;
    if (at == planes)
        return false;
    *cursor = (PlaneCursor){at + 1, at, set.words[at]};
    return true;
}

/* Of a set that is not empty. */
static inline bool part_set_is_single(PartSet set, uint32_t planes)
{
    if (set.length < planes)
        return (set.length == 2 || !set.words[3]) && !(set.words[1] & (set.words[1] - 1));
    uint32_t any = 0, filled = 0;
    for (uint32_t plane = 0; plane < planes; plane++) {
        any |= set.words[plane];
        filled += set.words[plane] != 0;
    }
    return filled == 1 && !(any & (any - 1));
}

/* Whether two sets have at least `count` parts in common. */
ALWAYS_INLINE bool part_sets_share(PartSet one, PartSet other, uint32_t planes, uint32_t count)
{
    uint32_t shared = 0;
    if (planes > MOST_DENSE_PLANES) {
        for (PlaneCursor cursor = {0}; shared < count && part_set_next(other, planes, &cursor);)
            shared += bits_count(cursor.word & part_set_word(one, planes, cursor.plane));
        return shared >= count;
    }
    for (uint32_t plane = 0; plane + 1 < planes; plane += 2) {
        uint64_t words[2];
        memcpy(&words[0], one.words + plane, sizeof *words);
        memcpy(&words[1], other.words + plane, sizeof *words);
        shared += bits_count(words[0] & words[1]);
    }
    return shared +
               (planes % 2 ? bits_count(one.words[planes - 1] & other.words[planes - 1]) : 0) >=
           count;
}

static inline void part_set_clear(PartSet set)
{
    if (set.length == 1)
        set.words[0] = 0;
    else
        memset(set.words, 0, set.length * sizeof *set.words);
}

/* False if the set had it already. */
static inline bool part_set_add(PartSet set, uint32_t planes, PartId part)
{
    const uint32_t plane = part / PLANE_PARTS, bit = UINT32_C(1) << part % PLANE_PARTS;
    uint32_t *word = set.words;
    if (set.length == planes) {
        word += plane;
    } else {
        while (word[1] && word[0] < plane)
            word += 2;
        if (word[0] != plane || !word[1]) {
            memmove(word + 2, word, (size_t)(set.words + set.length - word - 2) * sizeof *word);
            word[0] = plane;
            word[1] = 0;
        }
        word++;
    }
    const bool added = !(*word & bit);
    *word |= bit;
    return added;
}

/* The first set bit of a word that is not 0, counting round from position `start`. */
static inline uint32_t lane_from(uint32_t word, uint32_t start)
{
    start %= PLANE_PARTS;
    return (bits_lowest(((uint64_t)word << PLANE_PARTS | word) >> start) + start) % PLANE_PARTS;
}

/* One of the parts of a set that is not empty, chosen by the bits of `hash`. */
PartId part_set_pick(PartSet set, uint32_t planes, uint64_t hash);
