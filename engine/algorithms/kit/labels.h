/* The commonest label among a vertex's neighbours, whose arcs may lie in several parts. */
#pragma once

#include "engine/algorithms/kit/histogram.h"
#include "engine/algorithms/kit/sides.h"

typedef struct {
    GeSubgraph *subgraph;
    Sides sides;
    void *labels;        /* An array of ids, one per replica. */
    GeField reports;     /* GE_BYTES: pairs of a label and its count, each an id wide. */
    Histogram histogram; /* In a range's copy. */
    bool distinct;       /* No label occurs twice around a vertex, so the smallest wins. */
} LabelCounter;

/* Writes and marks the reports of ascending mirrors. They lie in ge_scratch's block. */
void labels_report(const LabelCounter *counter, GeVertices mirrors);

/*
 * Gives each of `count` ascending masters the commonest label on its arcs and in its reports, ties
 * going to the smallest, all at once. Leaves those that changed on the list, and returns their
 * number.
 */
uint32_t labels_choose(const LabelCounter *counter, GeVertex *masters, uint32_t count);
