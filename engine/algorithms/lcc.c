/*
 * The local clustering coefficient, as LDBC Graphalytics defines it: for a vertex with k distinct
 * neighbours in either direction, the arcs among them over k(k - 1). An undirected edge is two
 * arcs. Each such arc is the far side of a triangle; kit/census.c counts those.
 */
#include "engine/algorithms/algorithms.h"
#include "engine/algorithms/kit/census.h"
#include "engine/algorithms/kit/uphill.h"

#include <string.h>

static void plan(GePlan *plan)
{
    census_plan(plan, true);
    ge_declare_column(plan, 0, "lcc", GE_COLUMN_F64);
}

/* Each coefficient takes the place of its count, and a count of 0 already reads as 0.0. */
static void finish(GeSubgraph *subgraph)
{
    uint64_t *values = ge_values(subgraph, CENSUS_TRIANGLES);
    const uint64_t *surplus = ge_values(subgraph, CENSUS_SURPLUS);
    const Heights heights = heights_of(subgraph);
    const double arcs_per_count = subgraph->graph->directed ? 1 : 2;
    for (GeVertex v = 0; v < subgraph->master_count; v++) {
        if (values[v] == 0)
            continue;
        const double k = (double)(height(&heights, v) - surplus[v]);
        const double coefficient = arcs_per_count * (double)values[v] / (k * (k - 1));
        memcpy(&values[v], &coefficient, sizeof coefficient);
    }
    ge_output(subgraph, 0, values);
}

const GeAlgorithm algorithm_lcc = {
    .abi_version = GE_ABI_VERSION,
    .name = "lcc",
    .help = "local clustering coefficient, as Graphalytics defines it",
    .plan = plan,
    .compute = census_compute,
    .apply = census_apply,
    .finish = finish,
};
