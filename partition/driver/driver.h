/* Runs a method of any kind on a stored graph, and brings each part's edges to the part's rank. */
#pragma once

#include "partition/layout/layout.h"
#include "partition/stored_graph.h"

/* Whether the method can run on as many ranks as there are. */
bool driver_can_run(const Method *method);

/* A bound on what this rank will allocate outside the pool while the method runs. */
uint64_t driver_bytes(const Method *method, const StoredGraph *graph, const Settings *settings);

/*
 * Collective. Sets the placement's edges and, if the method fixes them, its masters. Under several
 * ranks, graph->held becomes the vertices of this rank's parts.
 */
bool driver_run(const Method *method, const StoredGraph *graph, const Settings *settings,
                Placement *placement, Error *error) MUST_CHECK;
