/* How far apart things are in a meta-graph, and so at most in the graph that it stands for. */
#pragma once

#include "partition/report/links.h"
#include "partition/report/pieces.h"

typedef struct {
    uint64_t least;
    uint64_t most;
} Bounds;

typedef struct {
    uint64_t components;
    uint64_t split_components; /* Those of more than one piece. */
    Bounds diameter;           /* The largest of any component. Exact if the two are equal. */

    /* Of the component with the most vertices: how many, and a lower bound on its radius. */
    uint64_t main_vertices;
    uint64_t main_radius;

    /* If pieces share vertices: no two are more hops apart than this, direction ignored. */
    uint64_t most_hops;
} Distances;

/* Stops narrowing the diameter's bounds after about `effort` steps, or a few searches if more. */
bool distances_measure(const MetaLinks *links, const Piece *pieces, uint64_t effort,
                       Distances *distances, Error *error) MUST_CHECK;
