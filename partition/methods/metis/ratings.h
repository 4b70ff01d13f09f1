/* Sums a vertex's arc weights by the cluster or part at their far ends. One per thread. */
#pragma once

#include "partition/methods/metis/level.h"

/* Whoever reads the sums sets them back to 0. */
typedef struct {
    uint32_t *sums; /* Per label. */
    uint32_t *seen; /* The labels whose sums are not 0, in order of appearance. */
} RatingMap;

static inline RatingMap *rating_maps_create(Arena *arena, uint32_t threads, size_t labels)
{
    RatingMap *maps = ARENA_NEW(arena, RatingMap, threads);
    for (uint32_t i = 0; maps && i < threads; i++)
        maps[i] =
            (RatingMap){ARENA_NEW(arena, uint32_t, labels), ARENA_NEW(arena, uint32_t, labels + 1)};
    return maps;
}

/*
 * Returns the new length of `seen`. Whether a label is new is a coin toss, so there is no branch.
 * A sum is kept from wrapping to 0, which would list its label twice.
 */
ALWAYS_INLINE uint32_t rating_map_add(RatingMap map, uint32_t seen, uint32_t label, uint32_t weight)
{
    const uint32_t before = map.sums[label];
    map.seen[seen] = label;
    if (__builtin_expect(before + weight > before, true))
        map.sums[label] = before + weight;
    return seen + (before == 0);
}

/* A weight above a label, which is scrambled so that the highest rating breaks ties at random. */
typedef uint64_t Rating;

static inline Rating rating_of(uint32_t weight, uint32_t label, uint32_t scramble)
{
    return (Rating)weight << 32 | (label ^ scramble);
}

static inline uint32_t rating_label(Rating rating, uint32_t scramble)
{
    return (uint32_t)rating ^ scramble;
}

static inline uint32_t rating_weight(Rating rating)
{
    return (uint32_t)(rating >> 32);
}
