/* A bundle as text. Each takes a bundle that is open, but not yet loaded. */
#pragma once

#include "common/output_folder.h"
#include "formats/bundle/whole.h"

/* Lines of source, target, part and any weight, part by part. */
bool export_edges(Bundle *bundle, Output *output, Error *error) MUST_CHECK;

/* Lines of id, master's part and number of replicas, by ascending id. */
bool export_vertices(Bundle *bundle, Output *output, Error *error) MUST_CHECK;

/* The simple undirected graph in METIS's format, with vertices in that same order. */
bool export_metis(Bundle *bundle, Output *output, Error *error) MUST_CHECK;

/* A file for each part, with lines of source, target and any weight. */
bool export_parts(Bundle *bundle, OutputFolder *folder, Error *error) MUST_CHECK;

typedef struct {
    const char *node_type; /* NULL for DGL's default. */
    uint64_t nodes;        /* 0 for as many as the largest id implies. */
    bool renumber;         /* String ids always are. */
} DglOptions;

/* Each vertex's master's part, as DGL's dispatch step reads it. */
bool export_dgl(Bundle *bundle, const DglOptions *options, OutputFolder *folder,
                Error *error) MUST_CHECK;

/* For that: a line with each vertex's id. This one takes a loaded bundle, and bundle_sort's order.
 */
bool export_ids(const Bundle *bundle, const MasterIndex *order, Output *output,
                Error *error) MUST_CHECK;
