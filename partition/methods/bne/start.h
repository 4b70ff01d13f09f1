/* The sets from which the annealing starts. */
#pragma once

#include "partition/methods/bne/part_sets.h"
#include "partition/methods/bne/rows.h"

/* Collective. Fills empty sets, given one part for each vertex. */
bool start_sets(PartSets *sets, const Rows *rows, const uint32_t *degrees, const PartTag *parts,
                Error *error) MUST_CHECK;
