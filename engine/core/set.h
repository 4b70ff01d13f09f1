/* The engine's own operations on a GeSet. Ranges run from `first` up to, not including, `end`. */
#pragma once

#include "common/arena.h"
#include "gengine.h"

GeSet set_create(Arena *arena, uint32_t size);

void set_add_range(const GeSet *set, uint32_t first, uint32_t end);
void set_add_list(const GeSet *set, const uint32_t *list, uint32_t count);
void set_clear(const GeSet *set, uint32_t first, uint32_t end);

/* Lists the members in a range, ascending, and returns their number. */
uint32_t set_list(const GeSet *set, uint32_t first, uint32_t end, uint32_t *list);
