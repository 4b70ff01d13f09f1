/* A bundle's manifest.json: the facts about the whole graph, and a summary of each part. */
#pragma once

#include "formats/bundle/part.h"

enum { FORMAT_VERSION = 1 };

/* Plain data, so that ranks can send it as bytes. */
typedef struct {
    uint64_t vertices; /* Replicas. */
    uint64_t masters;
    uint64_t edges;
    uint64_t mirror_edges;     /* Edges both of whose ends are mirrors. */
    uint64_t mirrors_with_out; /* Mirrors that have an out-edge here. */
    uint64_t mirrors_with_in;
    VertexKey max_key;
    double min_weight; /* 1 and 1 where there are no weights or no edges. */
    double max_weight;
    bool float_weights; /* Every weight is exact as a float. */
    uint64_t bytes;     /* The file's size. */
    uint64_t digest;    /* Of the file's contents but for the bundle id. */
} PartSummary;

typedef struct {
    /* The writer's caller sets these. */
    bool directed;
    bool weighted;
    bool named; /* Ids are strings. */
    bool labelled;
    bool edge_cut; /* The method fixed each vertex's owner, and edges follow their source. */
    char method[32];
    char settings[256]; /* The method's options as flags, such as "--seed 1 --imbalance 1.03". */
    PartId machines;    /* 1 unless the partition has two levels. */
    PartId part_count;
    PartSummary *parts; /* From memory_alloc. */

    /* manifest_finish derives these. */
    uint64_t id;       /* A hash of everything else, repeated in every part file. */
    PartSummary total; /* Sums and extremes: `masters` is the graph's vertex count. */
} Manifest;

void manifest_finish(Manifest *manifest);

/* Reads and checks the manifest of the bundle in `directory`. */
bool manifest_read(Manifest *manifest, const char *directory, Error *error) MUST_CHECK;
void manifest_free(Manifest *manifest);
