/* The parts whose loads one block has changed, so that it can reset those and skip the rest. */
#pragma once

#include "common/arena.h"

typedef struct {
    bool *listed; /* Per part. */
    PartTag *list;
    uint32_t count;
} TouchedParts;

static inline TouchedParts touched_parts_create(size_t parts, Arena *arena)
{
    return (TouchedParts){ARENA_NEW(arena, bool, parts), ARENA_NEW(arena, PartTag, parts + 1), 0};
}

static inline void touched_parts_add(TouchedParts *touched, PartId part)
{
    touched->list[touched->count] = (PartTag)part;
    touched->count += !touched->listed[part];
    touched->listed[part] = true;
}

/* Removes one of them, of which there must be some. */
static inline PartId touched_parts_take(TouchedParts *touched)
{
    const PartId part = touched->list[--touched->count];
    touched->listed[part] = false;
    return part;
}
