/* Radix sorting of 64-bit keys, in one thread. */
#pragma once

#include "common/types.h"

/*
 * Sorts `keys` ascending by their bits from `low_bit` up; the bits below ride along, and equal keys
 * keep their order. `spare` has room for `count` keys. Linear: one pass per digit in which the keys
 * differ.
 */
void sort_keys(uint64_t *keys, uint64_t *spare, size_t count, uint32_t low_bit);

/* The same by whole keys, with `values[i]` following `keys[i]`. */
void sort_pairs(uint64_t *keys, uint64_t *values, uint64_t *spare_keys, uint64_t *spare_values,
                size_t count);
