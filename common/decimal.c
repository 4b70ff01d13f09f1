/*
 * Giulietti's Schubfach method. Scale the interval of reals that round to the double by the power
 * of ten that makes it between 1 and 10 wide. It then holds at most one multiple of ten, which is
 * the answer if it is there, and otherwise at least one of the two integers next to the value.
 *
 * The scaled numbers keep two fractional bits and are rounded to odd, so that comparing them with
 * integers gives the same verdicts as exact arithmetic. The powers of ten are computed on first
 * use.
 */
#include "common/decimal.h"

#include "common/bits.h"
#include "common/hash.h"

#include <pthread.h>
#include <string.h>

enum { FRACTION_BITS = 52, EXPONENT_BIAS = 1075, MIN_POWER = -292, MAX_POWER = 324 };

/* Room for 5^324, and for 128 bits of 2^1023 / 5^292. */
enum { WIDE_WORDS = 16 };

/* The leading 128 bits of each power of ten, rounded up. */
static Uint128 powers[MAX_POWER - MIN_POWER + 1];
static pthread_once_t powers_once = PTHREAD_ONCE_INIT;

/* `wide` ends in a nonzero bit or is inexact, so whenever bits are cut off, some are set. */
static Uint128 leading_bits(const uint64_t wide[WIDE_WORDS])
{
    size_t top = WIDE_WORDS - 1;
    while (wide[top] == 0)
        top--;
    const uint32_t gap = 64 - bits_width(wide[top]);
    const Uint128 bits = ((Uint128)wide[top] << 64 | (top ? wide[top - 1] : 0)) << gap;
    return top < 2 ? bits : (bits | (Uint128)wide[top - 2] << gap >> 64) + 1;
}

/* A power of ten has the bits of the same power of five. */
static void compute_powers(void)
{
    uint64_t product[WIDE_WORDS] = {1};
    for (int32_t power = 0; power <= MAX_POWER; power++) {
        powers[power - MIN_POWER] = leading_bits(product);
        Uint128 carry = 0;
        for (size_t i = 0; i < WIDE_WORDS; i++) {
            carry = (carry >> 64) + (Uint128)product[i] * 5;
            product[i] = (uint64_t)carry;
        }
    }
    uint64_t quotient[WIDE_WORDS] = {[WIDE_WORDS - 1] = UINT64_C(1) << 63};
    for (int32_t power = -1; power >= MIN_POWER; power--) {
        Uint128 rest = 0;
        for (size_t i = WIDE_WORDS; i-- > 0;) {
            rest = rest << 64 | quotient[i];
            quotient[i] = (uint64_t)(rest / 5);
            rest -= (Uint128)quotient[i] * 5;
        }
        powers[power - MIN_POWER] = leading_bits(quotient);
    }
}

/* power * factor / 2^128, rounded to odd. A remainder of 1 is only the power's own rounding. */
static inline uint64_t scale(Uint128 power, uint64_t factor)
{
    const Uint128 product = (power >> 64) * factor + ((Uint128)(uint64_t)power * factor >> 64);
    return (uint64_t)(product >> 64) | ((uint64_t)product > 1);
}

Decimal decimal_shortest(double value)
{
    pthread_once(&powers_once, compute_powers);
    uint64_t bits;
    memcpy(&bits, &value, sizeof bits);
    const uint64_t fraction = bits & ((UINT64_C(1) << FRACTION_BITS) - 1);
    const int32_t biased = (int32_t)(bits >> FRACTION_BITS);
    const uint64_t significand = fraction | (uint64_t)(biased != 0) << FRACTION_BITS;
    const int32_t binary = MAX(biased, 1) - EXPONENT_BIAS;

    /* Below a power of two, doubles are twice as dense. */
    const bool lopsided = fraction == 0 && biased > 1;
    /* In fixed point: log10(2), log10(4/3) and log2(10). */
    const int32_t exponent = (binary * 1262611 - (lopsided ? 524031 : 0)) >> 22;
    const int32_t shift = binary + (-exponent * 1741647 >> 19) + 1;
    const Uint128 power = powers[-exponent - MIN_POWER];

    /* Ties round to even, so an odd significand's interval lacks its ends. */
    const uint64_t open = significand & 1;
    const uint64_t low = scale(power, (4 * significand - 2 + lopsided) << shift) + open;
    const uint64_t middle = scale(power, 4 * significand << shift);
    const uint64_t high = scale(power, (4 * significand + 2) << shift) - open;

    const uint64_t units = middle / 4;
    const uint64_t tens = units / 10;
    const bool ten_below = low <= 40 * tens;
    const bool ten_above = 40 * tens + 40 <= high;
    if (tens > 0 && ten_below != ten_above)
        return (Decimal){tens + ten_above, exponent + 1};

    const bool below = low <= 4 * units;
    const bool above = 4 * units + 4 <= high;
    const bool nearer_above = middle + (units & 1) > 4 * units + 2;
    return (Decimal){units + (below != above ? above : nearer_above), exponent};
}
