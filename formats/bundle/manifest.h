/* A bundle's manifest.json: the facts about the whole graph, and a summary of each part. */
#pragma once

#include "common/json.h"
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
    uint32_t checksum;  /* Its header's, which stands for all of it but the bundle id. */
} PartSummary;

/* All of a summary but `bytes` and `checksum`. Keys and weights count only if the part has them. */
PartSummary part_summarize(const Part *part);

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
    PartSummary *parts; /* This and the other arrays are from memory_alloc. */
    double *shares;     /* Per part, the fraction of the graph that was its due; NULL if even. */
    uint32_t vertex_weight_count;
    double *vertex_weights; /* That many per part: the sums over its masters. NULL if none. */

    /* manifest_finish derives these. */
    uint64_t id;       /* A hash of everything else, repeated in every part file. */
    PartSummary total; /* Sums and extremes: `masters` is the graph's vertex count. */

    uint64_t
        text_bytes; /* The size of the manifest itself, once this rank has read or written it. */
} Manifest;

void manifest_finish(Manifest *manifest);

/* What a part's amount is measured against: its share of `total`, or the mean. */
static inline double manifest_due(const Manifest *manifest, PartId part, double total)
{
    return manifest->shares ? total * manifest->shares[part] : total / manifest->part_count;
}

/* The most that any part has over its due; 1 if there is nothing to share. */
double manifest_edge_imbalance(const Manifest *manifest);
double manifest_vertex_imbalance(const Manifest *manifest);
double manifest_weight_imbalance(const Manifest *manifest, uint32_t column);

/* Adds the shares and the vertex weights' imbalances, if any. False if memory is short. */
bool manifest_describe_balance(const Manifest *manifest, json_t *object) MUST_CHECK;

/* Reads and checks the manifest of the bundle in `directory`. */
bool manifest_read(Manifest *manifest, const char *directory, Error *error) MUST_CHECK;
void manifest_free(Manifest *manifest);

/* A manifest to the text of its file, which is appended to an empty buffer, and back. */
bool manifest_format(const Manifest *manifest, Buffer *text, Error *error) MUST_CHECK;
bool manifest_parse(Manifest *manifest, const char *text, size_t bytes, Error *error) MUST_CHECK;

/* Refuses a format version that this release cannot read. */
bool manifest_check_version(uint64_t version, Error *error) MUST_CHECK;
