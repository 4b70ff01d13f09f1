/* Everything that `gpart report` says about a bundle, and the forms in which it says it. */
#pragma once

#include "partition/report/meta_graph.h"

#include <jansson.h>

enum { DEGREE_CLASSES = 65 };

/* Values and work are those of one PageRank superstep. */
typedef struct {
    uint64_t edges;
    uint64_t vertices; /* Replicas. */
    uint64_t masters;
    uint64_t boundary; /* Replicas of vertices that have mirrors: "frontier" in the output. */
    uint64_t pieces;
    uint64_t sent;
    uint64_t received;
    uint64_t work; /* Arcs, replicas, and values sent and received. */
    uint64_t bytes;
} PartFigures;

typedef struct {
    Bundle bundle;
    PartFigures *parts;
    PartFigures total;
    PartFigures most; /* Each figure's largest in any part. */

    double replication_factor;
    double edge_imbalance;
    double vertex_imbalance;
    double message_imbalance;
    double boundary_share; /* Of the vertices. */
    uint64_t edge_cut;     /* If the manifest says that it is one. */
    uint64_t values_between_machines;
    uint64_t bundle_bytes;

    uint64_t *with_replicas; /* How many vertices have 0, 1, ... most_replicas. */
    PartId most_replicas;
    uint64_t with_degree[DEGREE_CLASSES]; /* How many have a degree of 0, 1, 2-3, 4-7, ... */
    uint32_t degree_classes;              /* Up to the last that has a vertex. */

    MetaGraph meta;
    Bounds bfs_supersteps; /* The lower bound is for a source in the largest component. */
    Bounds wcc_supersteps;
} Report;

/* Call report_free whatever the result. */
bool report_build(Report *report, const char *directory, Error *error) MUST_CHECK;
void report_free(Report *report);

/* Values sent in one PageRank superstep, between blocks of consecutive parts. */
typedef struct {
    PartId block;     /* Parts in each but the last. */
    PartId size;      /* Blocks. */
    uint64_t *values; /* From block i to block j at [i * size + j]; NULL if memory was short. */
} Traffic;

/* With the smallest blocks that give at most `most_rows`. Free `values` with memory_free. */
Traffic report_traffic(const Report *report, PartId most_rows);

/* These append to a buffer, and leave it failed if memory is short. */
void report_format_text(const Report *report, Buffer *text);
void report_format_html(const Report *report, Buffer *page);
void report_format_charts(const Report *report, Buffer *page); /* That page's body. */

/* Without `detailed`, leaves out what grows with the number of parts. NULL if memory is short. */
json_t *report_to_json(const Report *report, bool detailed);
