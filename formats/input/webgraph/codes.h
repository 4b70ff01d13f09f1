/* A stream of bits, the most significant of each byte first, and the codes that WebGraph uses. */
#pragma once

#include "formats/input/text.h"

typedef enum { CODE_UNARY, CODE_GAMMA, CODE_DELTA, CODE_ZETA, CODE_NIBBLE } IntegerCode;

/* Start as {text, zeta_k}. Failure is sticky, and every code then reads as 0. */
typedef struct {
    Text *text;
    uint32_t zeta_k;
    size_t position; /* In bits, in the text's `ahead`. */
    bool failed;
    Error error;
} BitReader;

/* Every value is under 2^56. */
uint64_t bits_read_code(BitReader *reader, IntegerCode code);
