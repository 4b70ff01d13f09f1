#include "engine/algorithms/kit/sketch.h"

#include <float.h>
#include <math.h>

/* 2^-power, written straight into a float's exponent: unlike a table look-up, that vectorises. */
static inline float half_to_the(uint8_t power)
{
    const union {
        uint32_t bits;
        float value;
    } result = {(uint32_t)(FLT_MAX_EXP - 1 - power) << (FLT_MANT_DIG - 1)};
    return result.value;
}

/* By the registers' harmonic mean, less its bias; for a small set, by the share that are empty. */
GE_CLONED double sketch_estimate(const uint8_t *sketch, uint32_t registers)
{
    float sums[MIN_REGISTERS] = {0};
    for (size_t i = 0; i < registers; i += MIN_REGISTERS) {
#pragma omp simd
        for (size_t k = 0; k < MIN_REGISTERS; k++)
            sums[k] += half_to_the(sketch[i + k]);
    }
    for (size_t k = 0; k < 4; k++)
        sums[k] = (sums[k] + sums[k + 4]) + (sums[k + 8] + sums[k + 12]);
    const double m = registers;
    const double scale = 0.7213 / (1 + 1.079 / m) * m * m;
    const double raw = scale / (double)((sums[0] + sums[2]) + (sums[1] + sums[3]));
    if (raw > 2.5 * m)
        return raw;
    uint32_t empty = 0;
    for (uint32_t i = 0; i < registers; i++)
        empty += sketch[i] == 0;
    return empty ? m * log(m / empty) : raw;
}

GE_CLONED uint32_t bits_size(const uint8_t *bits, uint32_t bytes)
{
    uint32_t size = 0;
    size_t i = 0;
    for (uint64_t word; i + sizeof word <= bytes; i += sizeof word) {
        memcpy(&word, bits + i, sizeof word);
        size += (uint32_t)__builtin_popcountll(word);
    }
    for (; i < bytes; i++)
        size += (uint32_t)__builtin_popcount(bits[i]);
    return size;
}
