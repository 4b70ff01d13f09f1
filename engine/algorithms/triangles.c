/*
 * The number of triangles through each vertex. Direction is ignored, so two opposite arcs are one
 * edge, and self-loops are in no triangle. It takes three supersteps; see kit/triangle_count.c.
 */
#include "engine/algorithms/algorithms.h"
#include "engine/algorithms/kit/triangle_count.h"

static void plan(GePlan *plan)
{
    triangle_count_plan(plan, false);
    ge_declare_column(plan, 0, "triangles", GE_COLUMN_U64);
}

static void finish(GeSubgraph *subgraph)
{
    ge_output(subgraph, 0, ge_values(subgraph, TRIANGLE_TOTALS));
}

const GeAlgorithm algorithm_triangles = {
    .abi_version = GE_ABI_VERSION,
    .name = "triangles",
    .help = "triangles through each vertex, direction ignored",
    .plan = plan,
    .compute = triangle_count_compute,
    .apply = triangle_count_apply,
    .finish = finish,
};
