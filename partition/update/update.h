/*
 * Adds edges to a bundle's graph and removes others, in one process, keeping the old placement.
 *
 *     number the vertices -> read the parts, applying the changes -> loosen -> refine -> lay out
 *
 * The old edges are never sorted, and stay binned by part from the old files to the new. Only the
 * *loose* edges are held apart: the new ones, and some old ones that refinement may move.
 */
#pragma once

#include "partition/pipeline/pipeline.h"

typedef struct {
    const char *bundle;
    LoadOptions added; /* Its `vertices` may add vertices and labels too. */
    LoadOptions removed;
    double imbalance; /* 0 for the bundle's own. */
    uint32_t effort;
} UpdateOptions;

typedef struct {
    GraphFacts facts;     /* Of the new graph. */
    Outcome outcome;      /* Free its manifest whether or not the update succeeds. */
    const Method *method; /* That made the bundle. */
    Settings settings;    /* With the bound that was aimed for. */
    EdgeId added;
    EdgeId removed;
    EdgeId absent; /* Edges to remove that the graph did not have. */
    EdgeId moved;  /* Old edges that are now in another part. */
    double read_seconds;
    uint64_t spilled_bytes;
} UpdateResult;

bool update_run(const UpdateOptions *options, const PartSink *sink, UpdateResult *result,
                Error *error) MUST_CHECK;
