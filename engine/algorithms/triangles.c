/*
 * The number of triangles through each vertex. Direction is ignored, so two opposite arcs are one
 * edge, and self-loops are in no triangle. It takes three supersteps; see kit/census.c.
 */
#include "engine/algorithms/algorithms.h"
#include "engine/algorithms/kit/census.h"

static void plan(GePlan *plan)
{
    census_plan(plan, false);
    ge_declare_column(plan, 0, "triangles", GE_COLUMN_U64);
}

static void finish(GeSubgraph *subgraph)
{
    ge_output(subgraph, 0, ge_values(subgraph, CENSUS_TRIANGLES));
}

const GeAlgorithm algorithm_triangles = {
    .abi_version = GE_ABI_VERSION,
    .name = "triangles",
    .help = "triangles through each vertex, direction ignored",
    .plan = plan,
    .compute = census_compute,
    .apply = census_apply,
    .finish = finish,
};
