/*
 * Operations on the 64 replicas from a multiple of 64, of which the bits of a word choose some.
 * Where many are chosen, a few vector instructions without a branch beat visiting each one.
 */
#pragma once

#include "gengine.h"

#include <string.h>

enum { WORD_LANES = 8, DENSE_WORD = 6 };

typedef uint32_t WordLanes __attribute__((vector_size(WORD_LANES * sizeof(uint32_t))));

/* Whether the vector loop pays, and stays within the subgraph's replicas. */
GE_INLINE bool word_is_dense(const GeSubgraph *subgraph, size_t first, uint64_t bits)
{
    return __builtin_popcountll(bits) >= DENSE_WORD && first + 64 <= subgraph->vertex_count;
}

/* These are macros, since GCC warns of any function that returns a vector wider than SSE's. */
#define LANES_LOAD(items) (*(WordLanes *)memcpy(&(WordLanes){0}, items, sizeof(WordLanes)))

/* All ones in lane k if bit `at` + k is set. */
#define LANES_MASK(bits, at) \
    ((WordLanes)(((WordLanes){1, 2, 4, 8, 16, 32, 64, 128} & (uint32_t)((bits) >> (at))) != 0))

#define LANES_SELECT(mask, set, clear) (((set) & (mask)) | ((clear) & ~(mask)))

GE_INLINE uint32_t lanes_sum(const WordLanes *lanes)
{
    uint32_t sum = 0;
    for (size_t k = 0; k < WORD_LANES; k++)
        sum += (*lanes)[k];
    return sum;
}
