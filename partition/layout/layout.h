/* From edges binned by part to finished parts: replicas, masters, local numbers and routes. */
#pragma once

#include "partition/layout/sink.h"
#include "partition/store/directory.h"
#include "partition/store/shared_names.h"

/* What assigning leaves. Stores have a bin per part, and records only in this rank's. */
typedef struct {
    const Vertices *held;
    const Vertices *home; /* Every isolated vertex is among these, on one rank. */
    Directory *directory;
    KeyBounds bounds;
    const Texts *names;        /* By key, in a single process... */
    SharedNames *shared_names; /* ...and under several ranks. */
    const Texts *label_names;

    Store *edges;     /* Pairs of held vertices, and weights. */
    PartTag *masters; /* Per held vertex; NULL unless the method fixes them. */
    Store *owned;     /* With those: each vertex in its master's part, which may lack its edges. */
    bool edge_cut;
    Numbering numbering; /* Of `held`, under several ranks. */
} Placement;

/* Collective. Uses up the stores, directory and shared names; counts this rank's edges that touch a
 * mirror. */
bool lay_out(Placement *placement, Manifest *manifest, const PartSink *sink, EdgeId *cut_edges,
             Error *error) MUST_CHECK;

void placement_free(Placement *placement);
