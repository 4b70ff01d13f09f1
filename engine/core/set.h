/* The engine's own operations on a GeSet. Ranges run from `first` up to, not including, `end`. */
#pragma once

#include "gengine.h"

/* An empty set of numbers below `size`, in set_bytes of zeroed memory; which may be NULL. */
size_t set_bytes(uint32_t size);
GeSet set_within(void *memory, uint32_t size);

void set_add_range(const GeSet *set, uint32_t first, uint32_t end);
void set_clear(const GeSet *set, uint32_t first, uint32_t end);

uint32_t set_count(const GeSet *set, uint32_t first, uint32_t end);

/* Adds the members of `other` that lie in a range. */
void set_add_from(const GeSet *set, const GeSet *other, uint32_t first, uint32_t end);

/* Lists the members in a range, ascending, and returns their number. */
uint32_t set_list(const GeSet *set, uint32_t first, uint32_t end, uint32_t *list);
