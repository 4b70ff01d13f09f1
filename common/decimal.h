/* The shortest decimal that reads back to a given double. */
#pragma once

#include "common/types.h"

/* digits * 10^exponent. There are at most 17 digits, and they may end in zeros. */
typedef struct {
    uint64_t digits;
    int32_t exponent;
} Decimal;

/* For a finite value above 0. Of several equally short decimals, the nearest. */
Decimal decimal_shortest(double value);
