/* Turns what the user wants balanced into loads and capacities, and says what was missed. */
#pragma once

#include "partition/methods/metis/level.h"

/* How many kinds of load the settings ask for. */
uint32_t targets_count_kinds(const Graph *graph, const Settings *settings);

/* Sets the finest level's loads, and the targets in the same units. False if memory is short. */
bool targets_create(PartTargets *targets, Level *finest, const Graph *graph,
                    const Settings *settings, Arena *arena) MUST_CHECK;

/* Warns of each kind of which some part has too much. False if memory is short. */
bool targets_warn_of_excess(const PartTargets *targets, const Level *finest, const Graph *graph,
                            const Settings *settings, const PartTag *owners) MUST_CHECK;
