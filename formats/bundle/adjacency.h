/* A bundle's parts put back together as one adjacency structure. */
#pragma once

#include "formats/bundle/whole.h"

/* Vertices are numbered in ascending id order. Rows ascend, and may have unused room after them. */
typedef struct {
    VertexId vertex_count;
    EdgeId *starts;
    uint32_t *lengths;
    VertexId *neighbours;
    EdgeId arc_count;
    EdgeId repeats; /* Arcs that were left out because their row already had them. */
} Adjacency;

typedef enum {
    ARCS_AS_STORED, /* Each edge once; an undirected one in the row of its smaller id. */
    ARCS_SYMMETRIC, /* Each edge in both rows, and no self-loops. */
} ArcChoice;

/* For a loaded bundle and bundle_sort's `order`. The result is in the bundle's arena. */
bool bundle_assemble(Adjacency *adjacency, Bundle *bundle, const MasterIndex *order,
                     ArcChoice choice, Error *error) MUST_CHECK;
