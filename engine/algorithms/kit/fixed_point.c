/*
 * Most processors cannot convert vectors of 64-bit integers. But adding 2^52 to a small real leaves
 * it, rounded, in the sum's low bits, and adding 2^84 does the same for its multiples of 2^32.
 */
#include "engine/algorithms/kit/fixed_point.h"

typedef union {
    double real;
    uint64_t bits;
} Word;

static const Word high = {0x1p84};
static const Word low = {0x1p52};
static const Word signed_low = {0x1.8p52};

GE_CLONED void to_fixed_point(double *values, size_t first, size_t end, double unit)
{
    for (size_t v = first; v < end; v++) {
        const double steps = values[v] * unit;
        const Word upper = {steps + high.real};
        const Word rest = {steps - (upper.real - high.real) + signed_low.real};
        values[v] = (Word){.bits = (upper.bits << 32) + (rest.bits - signed_low.bits)}.real;
    }
}

GE_CLONED void from_fixed_point(double *values, size_t first, size_t end, double unit)
{
    const double step = 1 / unit;
    for (size_t v = first; v < end; v++) {
        const uint64_t steps = (Word){values[v]}.bits;
        const Word upper = {.bits = high.bits | steps >> 32};
        const Word rest = {.bits = low.bits | (uint32_t)steps};
        values[v] = (upper.real - (high.real + low.real) + rest.real) * step;
    }
}
