/* The way down: ever smaller graphs, whose vertices are clusters of the one before. */
#pragma once

#include "partition/methods/metis/level.h"

enum { MAX_LEVELS = 48 };

/* levels[0] is the caller's. */
typedef struct {
    uint32_t depth; /* The coarsest level's number. */
    Level levels[MAX_LEVELS];
    VertexId *parents[MAX_LEVELS]; /* parents[i][v] is the vertex of level i + 1 that holds v. */
} Hierarchy;

typedef struct {
    VertexId vertices; /* Stop at this many vertices, */
    EdgeId size;       /* or at this level_size. */
    Load heaviest;     /* No cluster's load grows past this. */
    double growth;     /* A cluster may weigh as much as 1 + growth * mean degree mean vertices. */
    uint64_t seed;
    /* NULL, or per vertex: no cluster mixes groups. They become those of the coarsest level. */
    uint32_t *groups;
} Coarsening;

/* Free the hierarchy whether or not this succeeds. */
bool metis_coarsen(Hierarchy *hierarchy, const Level *finest, const Coarsening *goal) MUST_CHECK;

/* Turns the coarsest level's owners, and marks unless NULL, into the next level's, in place. */
void hierarchy_project(const Hierarchy *hierarchy, PartTag *owners, uint8_t *marks);

/* Drops the coarsest level. */
void hierarchy_pop(Hierarchy *hierarchy);
void hierarchy_free(Hierarchy *hierarchy);

/* Fills in `parents`, numbering clusters in the order of their first members. */
bool metis_cluster(const Level *level, const uint32_t *groups, Load heaviest, uint64_t seed,
                   VertexId *parents, VertexId *cluster_count) MUST_CHECK;

bool metis_contract(const Level *fine, const VertexId *parents, VertexId count,
                    Level *coarse) MUST_CHECK;
