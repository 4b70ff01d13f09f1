/*
 * The meta-graph of a partition (Dindokar, Choudhury and Simmhan, "A Meta-graph Approach to Analyze
 * Subgraph-centric Distributed Programming Models"): a vertex for each piece of each part.
 */
#pragma once

#include "formats/bundle/whole.h"
#include "partition/report/distances.h"

typedef enum {
    JOIN_BY_SHARED_VERTEX, /* Pieces hold mirrors too, as they do in the engine. */
    JOIN_BY_CUT_EDGE,      /* Pieces hold masters alone. */
} Joining;

typedef struct {
    Piece *pieces; /* Part by part. */
    MetaLinks links;
    MetaEdges edges;
    Distances distances;
    double
        largest_share; /* Of all pieces' vertices, in as many of the largest as there are parts. */
    uint64_t heaviest_work; /* The most vertices and edges in one piece. */
    Arena arena;
} MetaGraph;

/*
 * From a loaded bundle and each part's pieces. An edge-cut joined by shared vertices gets no
 * `edges`. Call meta_graph_free whatever the result.
 */
bool meta_graph_build(MetaGraph *meta, const Bundle *bundle, const PartPieces *parts,
                      Joining joining, Error *error) MUST_CHECK;
void meta_graph_free(MetaGraph *meta);

/* The `count` meta-vertices with the most vertices, largest first. False if memory is short. */
bool meta_graph_largest(const MetaGraph *meta, MetaVertex *largest, MetaVertex count) MUST_CHECK;

/* Appends the meta-graph in Graphviz's language. */
bool meta_graph_format_dot(const MetaGraph *meta, Buffer *text, Error *error) MUST_CHECK;
