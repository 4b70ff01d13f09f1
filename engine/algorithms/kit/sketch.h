/*
 * HyperLogLog (Flajolet, Fusy, Gandouet and Meunier, 2007): a set's size, within about
 * 1.04 / sqrt(registers), from one byte per register. Their number is a power of two.
 */
#pragma once

#include "gengine.h"

enum { MIN_REGISTERS = 16, MAX_REGISTERS = 4096 };

/* Adds the first member to an empty sketch. */
static inline void sketch_add(uint8_t *sketch, uint32_t registers, uint64_t hash)
{
    const uint32_t index_bits = registers - 1;
    sketch[hash & index_bits] = (uint8_t)(1 + __builtin_clzll(hash | index_bits));
}

/* Makes `into` the union, 16 registers at a time, and returns whether that changed it. */
GE_INLINE bool sketch_merge(uint8_t *restrict into, const uint8_t *restrict from, uint32_t width)
{
    union {
        uint8_t bytes[MIN_REGISTERS];
        uint64_t words[2];
    } gained = {{0}};
    const size_t step = width < MIN_REGISTERS ? width : MIN_REGISTERS;
    for (size_t i = 0; i < width; i += step) {
#pragma omp simd
        for (size_t k = 0; k < step; k++) {
            const uint8_t most = from[i + k] > into[i + k] ? from[i + k] : into[i + k];
            gained.bytes[k] |= most ^ into[i + k];
            into[i + k] = most;
        }
    }
    return (gained.words[0] | gained.words[1]) != 0;
}

double sketch_estimate(const uint8_t *sketch, uint32_t registers);
