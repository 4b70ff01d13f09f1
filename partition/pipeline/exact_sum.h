/*
 * A sum of doubles that is rounded only once, and so does not depend on their order. It is kept as
 * an expansion: doubles of rising size whose bits do not overlap (Shewchuk, "Adaptive precision
 * floating-point arithmetic and fast robust geometric predicates", 1997).
 */
#pragma once

#include "common/types.h"

#include <float.h>

/* Set `count` to 0 to start. */
typedef struct {
    size_t count;
    double terms[DBL_MAX_EXP - DBL_MIN_EXP + DBL_MANT_DIG + 1]; /* No two share a bit. */
} ExactSum;

void exact_sum_add(ExactSum *sum, double value);

/* The nearest double; not finite if the sum has ever overflowed. */
double exact_sum_value(const ExactSum *sum);
