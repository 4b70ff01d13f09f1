/* Simulated annealing on the vertices' sets of parts. */
#pragma once

#include "partition/methods/bne/all_vertices.h"
#include "partition/methods/bne/cover.h"

typedef struct Annealer Annealer;

/* Every vertex that has an edge must have a part. */
Annealer *annealer_create(const Rows *rows, PartSets *sets, const Settings *settings,
                          const AllVertices *vertices, Error *error) MUST_CHECK;
uint64_t annealer_bytes(PartId parts, uint32_t highest_degree);

/* Collective. Adds up to a third more sweeps at the end, while the bounds are far from kept. */
bool annealer_run(Annealer *annealer, uint32_t sweeps, Error *error) MUST_CHECK;

/*
 * Collective; after annealer_run. One greedy sweep of the vertices in parts that have too many, in
 * which each replica beyond the bound costs `penalty` more. The sets must cover every edge.
 */
bool annealer_evict(Annealer *annealer, double penalty, Error *error) MUST_CHECK;

/* Accepts NULL. */
void annealer_free(Annealer *annealer);
