/* The multilevel edge-cut, for other methods to build on. Nothing here logs or shows progress. */
#pragma once

#include "partition/method.h"

/*
 * Sets each vertex's part. Of the graph it reads only the counts, the edges (sorted by source), and
 * any edge and vertex weights, none of which may be negative. It takes no notice of `machines`.
 */
bool metis_partition(const Graph *graph, const Settings *settings, PartTag *owners,
                     Error *error) MUST_CHECK;

/* About the most that it allocates, with edge weights and two vertex weights, at normal effort. */
uint64_t metis_bytes(uint64_t vertices, EdgeId edges, PartId parts);

/*
 * Makes a given partition's parts connected, and then as balanced as that allows. Counts the parts
 * that span several of the graph's components. False if memory is short.
 */
bool metis_connect(const Graph *graph, const Settings *settings, PartTag *owners,
                   PartId *split_parts) MUST_CHECK;
