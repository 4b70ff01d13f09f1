/* Numbers that are not negative, with a double's precision and a 64-bit exponent. */
#pragma once

#include <math.h>
#include <stdint.h>

enum { SCALED_STEP = 256 };
constexpr double SCALED_LIMIT = 0x1p256;

/* value * 2^exponent */
typedef struct {
    double value;
    int64_t exponent;
} Scaled;

/* value * 2^exponent as a double. It may underflow, but must not overflow. */
static inline double scaled_value(double value, int64_t exponent)
{
    enum { VANISHING = -4096 };
    return exponent ? ldexp(value, exponent < VANISHING ? VANISHING : (int)exponent) : value;
}

static inline Scaled scaled_sum(Scaled a, Scaled b)
{
    if (a.exponent == b.exponent)
        return (Scaled){a.value + b.value, a.exponent};
    const int64_t top = a.exponent > b.exponent ? a.exponent : b.exponent;
    return (Scaled){
        scaled_value(a.value, a.exponent - top) + scaled_value(b.value, b.exponent - top), top};
}

/* The same number, with room in `value` for further sums. Large steps keep most exponents equal. */
static inline Scaled scaled_normalise(Scaled a)
{
    return a.value > SCALED_LIMIT ? (Scaled){a.value / SCALED_LIMIT, a.exponent + SCALED_STEP} : a;
}
