/*
 * HyperLogLog (Flajolet, Fusy, Gandouet and Meunier, 2007): a set's size, within about
 * 1.04 / sqrt(registers), from one byte per register. Their number is a power of two.
 */
#pragma once

#include "gengine.h"

#include <string.h>

enum { MIN_REGISTERS = 16 };

/* Adds the first member to an empty sketch. */
static inline void sketch_add(uint8_t *sketch, uint32_t registers, uint64_t hash)
{
    const uint32_t index_bits = registers - 1;
    sketch[hash & index_bits] = (uint8_t)(1 + __builtin_clzll(hash | index_bits));
}

/* Makes `into` the union, 16 registers at a time, and returns whether that changed it. */
GE_INLINE bool sketch_merge(uint8_t *restrict into, const uint8_t *restrict from,
                            uint32_t registers)
{
    union {
        uint8_t bytes[MIN_REGISTERS];
        uint64_t words[2];
    } gained = {{0}};
    for (size_t i = 0; i < registers; i += MIN_REGISTERS) {
#pragma omp simd
        for (size_t k = 0; k < MIN_REGISTERS; k++) {
            const uint8_t most = from[i + k] > into[i + k] ? from[i + k] : into[i + k];
            gained.bytes[k] |= most ^ into[i + k];
            into[i + k] = most;
        }
    }
    return (gained.words[0] | gained.words[1]) != 0;
}

/* The same for exact sets, of one bit per member. */
GE_INLINE bool bits_merge(uint8_t *restrict into, const uint8_t *restrict from, uint32_t bytes)
{
    const size_t step = bytes % sizeof(uint64_t) ? 1 : sizeof(uint64_t);
    uint64_t gained = 0;
    for (size_t i = 0; i < bytes; i += step) {
        uint64_t own = 0;
        uint64_t other = 0;
        memcpy(&own, into + i, step);
        memcpy(&other, from + i, step);
        gained |= other & ~own;
        own |= other;
        memcpy(into + i, &own, step);
    }
    return gained != 0;
}

uint32_t bits_size(const uint8_t *bits, uint32_t bytes);

double sketch_estimate(const uint8_t *sketch, uint32_t registers);
