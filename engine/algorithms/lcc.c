/*
 * The local clustering coefficient, as LDBC Graphalytics defines it: for a vertex with k distinct
 * neighbours in either direction, the arcs among them over k(k - 1). An undirected edge is two
 * arcs. Each such arc is the far side of a triangle; kit/triangle_count.c counts those.
 */
#include "engine/algorithms/algorithms.h"
#include "engine/algorithms/kit/orientation.h"
#include "engine/algorithms/kit/triangle_count.h"

#include <string.h>

static void plan(GePlan *plan)
{
    triangle_count_plan(plan, true);
    ge_declare_column(plan, 0, "lcc", GE_COLUMN_F64);
}

/* Each coefficient takes the place of its count, and a count of 0 already reads as 0.0. */
static void divide_counts(GeSubgraph *subgraph, const GeRange *range, void *counts)
{
    uint64_t *values = counts;
    const uint64_t *extra_arcs = ge_values(subgraph, TRIANGLE_EXTRA_ARCS);
    const DegreeOrder order = degree_order_of(subgraph);
    const double arcs_per_count = subgraph->graph->directed ? 1 : 2;
    for (GeVertex v = (GeVertex)range->first; v < range->end; v++) {
        if (values[v] == 0)
            continue;
        const double k = (double)(total_degree(&order, v) - extra_arcs[v]);
        const double coefficient = arcs_per_count * (double)values[v] / (k * (k - 1));
        memcpy(&values[v], &coefficient, sizeof coefficient);
    }
}

static void finish(GeSubgraph *subgraph)
{
    void *values = ge_values(subgraph, TRIANGLE_TOTALS);
    ge_for(subgraph, &(GeLoop){.end = subgraph->master_count}, divide_counts, values);
    ge_output(subgraph, 0, values);
}

const GeAlgorithm algorithm_lcc = {
    .abi_version = GE_ABI_VERSION,
    .name = "lcc",
    .help = "local clustering coefficient, as Graphalytics defines it",
    .plan = plan,
    .compute = triangle_count_compute,
    .apply = triangle_count_apply,
    .finish = finish,
};
