/* One thread's memory for building parts, sized for the largest and reused from part to part. */
#pragma once

#include "partition/layout/steps.h"

enum { EDGE_PADDING = 16 }; /* Arrays per edge have this many more items, which may be read. */

typedef struct {
    const Layout *layout;
    Part part;
    EdgeId cut_edges;

    IdSet present;       /* The part's vertices, which gives their positions. */
    LocalVertex *locals; /* By position. */
    uint64_t *replicas;  /* By position. */
    IdSet labels;
    Buffer names;
    Buffer label_names;
    uint64_t *name_starts;
    uint64_t *label_starts;

    /* Used first for numbering the replicas, and then for sorting the edges. */
    void *scratch[2];
    double *spare_weights;
} PartBuilder;

/* Fills in all of the part but its edges. */
void build_vertices(PartBuilder *builder);

/* Needs `locals` as that leaves them, and overwrites them and `replicas`. */
void build_edges(PartBuilder *builder);
