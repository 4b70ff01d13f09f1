/* The arcs out of each vertex and into it. The bundle holds both, so no edge is loaded. */
#include "engine/algorithms/algorithms.h"

enum { OUT_DEGREE, IN_DEGREE };

static void plan(GePlan *plan)
{
    ge_use(plan, GE_DEGREES);
    ge_declare_column(plan, OUT_DEGREE, "out_degree", GE_COLUMN_U64);
    ge_declare_column(plan, IN_DEGREE, "in_degree", GE_COLUMN_U64);
}

static void compute(GeSubgraph *subgraph)
{
    ge_output(subgraph, OUT_DEGREE, subgraph->out_degrees);
    ge_output(subgraph, IN_DEGREE, subgraph->in_degrees);
    ge_vote_to_halt(subgraph);
}

const GeAlgorithm algorithm_degree = {
    .abi_version = GE_ABI_VERSION,
    .name = "degree",
    .help = "out-degree, then in-degree",
    .plan = plan,
    .compute = compute,
};
