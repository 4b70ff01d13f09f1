/*
 * Reals as whole multiples of a step, in place: integers add up alike in any order. `unit`, a power
 * of two, is the integer that stands for 1. Values must lie from 0 up to 2^63 steps.
 */
#pragma once

#include "gengine.h"

/* Each converts the values from `first` up to `end`, if there are any. */
void to_fixed_point(double *values, size_t first, size_t end, double unit);
void from_fixed_point(double *values, size_t first, size_t end, double unit);
