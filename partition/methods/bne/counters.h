/*
 * How many of some vertices each of 64 parts lacks. The counters are bit-sliced, so a vertex's mask
 * of parts is added to all of them with a few logical operations.
 */
#pragma once

#include "common/bits.h"

#include <string.h>

enum { LANES = 64 };

/* Brings lane `turn` to bit 0, so that ties need not always go to the lowest lane. */
static inline uint64_t lanes_rotate(uint64_t lanes, uint32_t turn)
{
    return lanes >> turn | lanes << (-turn % LANES);
}

/* Bit `lane` of planes[i] is bit i of that lane's count. */
typedef struct {
    uint64_t planes[32];
    uint32_t depth;
} Counters;

/* Zeroes the counters, with room for counts up to `most`. */
static inline void counters_clear(Counters *counters, uint32_t most)
{
    counters->depth = bits_width(most);
    /* A fixed length for the usual case compiles to a few stores. */
    memset(counters->planes, 0, 8 * sizeof *counters->planes);
    for (uint32_t i = 8; i < counters->depth; i++)
        counters->planes[i] = 0;
}

/* Counts the misses of two pins at once: a full adder into the lowest plane, then the carry. */
static inline void count_misses(Counters *counters, uint64_t first, uint64_t second)
{
    const uint64_t odd = first ^ second;
    uint64_t carry = ~(first | second) | (odd & counters->planes[0]);
    counters->planes[0] ^= odd;
    for (uint32_t i = 1; i < counters->depth; i++) {
        const uint64_t next = counters->planes[i] & carry;
        counters->planes[i] ^= carry;
        carry = next;
    }
}

/* Narrows `lanes` to those with the least count, and returns that. */
static inline uint32_t least_count(const Counters *counters, uint64_t *lanes)
{
    uint32_t count = 0;
    for (uint32_t i = counters->depth; i--;) {
        const uint64_t clear = *lanes & ~counters->planes[i];
        *lanes = clear ? clear : *lanes;
        count = 2 * count + !clear;
    }
    return count;
}
