/* The start of the search: one part for each vertex, from a multilevel edge-cut. */
#pragma once

#include "partition/method.h"
#include "partition/methods/bne/rows.h"

/*
 * Collective. Returns each vertex's part, the same on every rank, for the caller to free. `rounds`
 * is how many sweeps cluster the graph itself.
 */
PartTag *initial_parts(const Rows *rows, const uint32_t *degrees, const Settings *settings,
                       uint32_t rounds, Error *error) MUST_CHECK;

uint64_t initial_bytes(uint64_t vertices, EdgeId edges, const Settings *settings);
