/*
 * What the columns of a store mean. An edge is its two ends, then its weight if the graph has
 * weights, then its position in the input if that is wanted. A vertex is its key, then its label.
 */
#pragma once

#include "partition/store/store.h"

typedef enum {
    KEYS_SINGLE, /* A vertex. */
    KEYS_PAIRED, /* An edge whose ends share the first column. */
    KEYS_WIDE,   /* An edge whose source has the first column, and its target an extra last one. */
} KeyShape;

/* A store whose records name vertices by key. */
typedef struct {
    Store *store; /* May be NULL. */
    KeyShape shape;
} Keyed;

typedef struct {
    VertexKey low;
    VertexKey high;
} KeyBounds;

/* Pairs order as edges do: by source, then target. */
static inline uint64_t pair_of(uint64_t source, uint64_t target)
{
    return source << 32 | target;
}

static inline uint32_t pair_first(uint64_t pair)
{
    return (uint32_t)(pair >> 32);
}

static inline uint32_t pair_second(uint64_t pair)
{
    return (uint32_t)pair;
}

constexpr uint64_t SIGN_BIT = UINT64_C(1) << 63;

/* Words order as their weights do, so that merging duplicates takes the least of every column. */
static inline uint64_t word_of_weight(double weight)
{
    uint64_t bits;
    memcpy(&bits, &weight, sizeof bits);
    return bits & SIGN_BIT ? ~bits : bits | SIGN_BIT;
}

static inline double weight_of_word(uint64_t word)
{
    const uint64_t bits = word & SIGN_BIT ? word ^ SIGN_BIT : ~word;
    double weight;
    memcpy(&weight, &bits, sizeof weight);
    return weight;
}

/* A store for edges of `width` columns whose keys lie within `bounds`. */
static inline Keyed keyed_open_edges(Pool *pool, uint32_t width, uint32_t bins, KeyBounds bounds,
                                     Error *error)
{
    const bool wide = bounds.high > UINT32_MAX;
    return (Keyed){store_open(pool, width + wide, bins, error), wide ? KEYS_WIDE : KEYS_PAIRED};
}

/* Copies a chunk's keys to its spare room, the sources and then the targets, and counts them. */
static inline size_t keyed_unpack(const Keyed *keyed, const Chunk *chunk)
{
    const size_t count = chunk->count;
    const uint64_t *first = chunk->columns[0];
    uint64_t *keys = chunk->spare;
    if (keyed->shape == KEYS_PAIRED) {
        for (size_t i = 0; i < count; i++) {
            keys[i] = pair_first(first[i]);
            keys[count + i] = pair_second(first[i]);
        }
        return 2 * count;
    }
    memcpy(keys, first, count * sizeof *keys);
    if (keyed->shape == KEYS_SINGLE)
        return count;
    memcpy(keys + count, chunk->columns[keyed->store->width - 1], count * sizeof *keys);
    return 2 * count;
}

/* The reverse. */
static inline void keyed_pack(const Keyed *keyed, const Chunk *chunk)
{
    const size_t count = chunk->count;
    uint64_t *first = chunk->columns[0];
    const uint64_t *keys = chunk->spare;
    if (keyed->shape == KEYS_PAIRED) {
        for (size_t i = 0; i < count; i++)
            first[i] = pair_of(keys[i], keys[count + i]);
        return;
    }
    memcpy(first, keys, count * sizeof *keys);
    if (keyed->shape == KEYS_WIDE)
        memcpy(chunk->columns[keyed->store->width - 1], keys + count, count * sizeof *keys);
}
