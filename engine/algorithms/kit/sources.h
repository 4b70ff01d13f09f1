/*
 * Chooses source vertices (those named, a random sample, or all) and numbers them from 0, so that
 * they can be taken in batches. No subgraph learns more than its own. It takes one stage.
 */
#pragma once

#include "gengine.h"

/* The algorithm's own reductions are numbered from here. */
enum { SOURCE_REDUCTIONS = 12 };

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

void sources_declare(GePlan *plan);

/* Reads the options `source`, `samples` and `seed`. */
SourceRequest sources_request(GePlan *plan);

/* The whole of `compute` in the stage that chooses; when done, it votes to halt and returns true.
 */
bool sources_compute(GeSubgraph *subgraph, const SourceRequest *request, Sources *sources);
