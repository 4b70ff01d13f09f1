/* What is kept of the levels, to bring the top one's names down to the vertices. */
#pragma once

#include "engine/algorithms/leiden/level.h"

enum { MOST_LEVELS = 64 };

/* Start it zeroed. */
typedef struct {
    struct {
        NodeId *parents; /* Per own node: its node one level up. */
        uint32_t count;
    } levels[MOST_LEVELS];
    uint32_t height;       /* The present level's number. */
    Representative *names; /* On the way down, per own node of the present level. */
    Halo parents;
} Hierarchy;

/* Goes up a level, and takes over the block `parents`. */
void hierarchy_ascend(Hierarchy *hierarchy, NodeId *parents, uint32_t count);

/* Names each node of the top level after its own representative. */
void hierarchy_name_top(Hierarchy *hierarchy, const LeidenLevel *top);

/*
 * Going down a level takes two supersteps: this and halo_accept on `parents`; then `names` are sent
 * to those ghosts, and hierarchy_descend receives them. That returns false if memory is short.
 */
void hierarchy_find_parents(Hierarchy *hierarchy);
bool hierarchy_descend(Hierarchy *hierarchy);
