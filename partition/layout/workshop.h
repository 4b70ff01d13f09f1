/* One thread's room for building parts, sized for the largest and reused from part to part. */
#pragma once

#include "partition/layout/steps.h"

/* A replica's "position" is its place among the part's replicas in vertex order. */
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

    /* Lent first to numbering the replicas, and then to sorting the edges. */
    void *scratch[2];
    double *spare_weights;
    LocalEdge *column_ends;
} Workshop;

/* Fills in all of the part but its edges. Leaves `present` and `locals` for them. */
void build_vertices(Workshop *workshop);
void build_edges(Workshop *workshop);
