/* Small seeded graphs for testing partitioners, with room for the result. */
#pragma once

#include "common/arena.h"
#include "partition/method.h"

typedef struct {
    Graph graph;
    Assignment assignment;
    Arena arena;
} Sample;

/* Sorts the edges, and merges duplicates. */
void sample_from_edges(Sample *sample, VertexId vertices, const Edge *edges, size_t count,
                       bool directed);

/* Skewed degrees, with self-loops, isolated vertices and, if directed, some reversed pairs. */
void sample_skewed(Sample *sample, VertexId vertices, size_t tries, bool directed, uint64_t seed);

/* Runs a method and asserts that it succeeds, with every part in range. */
void sample_assign(Sample *sample, const Method *method, const Settings *settings);

Settings sample_settings(PartId parts);
