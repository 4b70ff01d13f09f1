/*
 * Chooses source vertices (those named, a random sample, or all) and numbers them from 0, so that
 * they can be taken in batches. No subgraph learns more than its own. It takes one stage.
 */
#pragma once

#include "gengine.h"

/* The algorithm's own reductions are numbered from here. */
enum { SOURCE_REDUCTIONS = 15 };

typedef struct {
    const GeId *named; /* If NULL, the `count` vertices of least priority under `seed`. */
    uint64_t count;
    uint64_t seed;
} SourceRequest;

/* Starts zeroed. */
typedef struct {
    GeVertex *masters; /* This subgraph's sources, which have the numbers from `first` on. */
    uint32_t count;
    uint64_t first;

    /* While sampling: */
    uint32_t candidates; /* They follow the chosen in `masters`. */
    uint32_t zeros;      /* The candidates whose next bit of priority is 0. */
    uint64_t missing;    /* From the sample, in all parts together. */
} Sources;

/* Reads the options `source`, `samples` and `seed`, and declares the reductions. */
SourceRequest sources_plan(GePlan *plan);

/* The whole of `compute` in the stage that chooses; it votes to halt when it is done. */
void sources_compute(GeSubgraph *subgraph, const SourceRequest *request, Sources *sources);
