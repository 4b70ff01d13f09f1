/* What ge_sum_parents promises, and what it refuses. */
#include <gengine.h>
#include <string.h>

enum { SUMS };

static bool is_mode(const char *const *mode, const char *name)
{
    return strcmp(*mode, name) == 0;
}

static void plan(GePlan *plan)
{
    const char **mode = ge_shared(plan, sizeof *mode);
    if (!mode)
        return;
    *mode = ge_option_text(plan, "mode");
    ge_use(plan, is_mode(mode, "no-edges") ? 0 : GE_IN_EDGES);
    ge_use(plan, is_mode(mode, "weighted") ? GE_WEIGHTS : 0);
    ge_use(plan, is_mode(mode, "rows") ? 0 : GE_ONLY_SUMS);
    ge_declare_field(plan, SUMS, &(GeFieldSpec){GE_F64, GE_SUM, .flags = GE_AGGREGATE_ONLY});
    ge_declare_column(plan, 0, "sum", GE_COLUMN_F64);
}

static void double_sums(GeSubgraph *subgraph, const GeRange *range, void *sums)
{
    (void)subgraph;
    for (size_t v = range->first; v < range->end; v++)
        ((double *)sums)[v] *= 2;
}

static void compute(GeSubgraph *subgraph)
{
    float *ids = ge_alloc(subgraph, subgraph->vertex_count, sizeof *ids);
    double *sums = ge_values(subgraph, SUMS);
    for (GeVertex v = 0; ids && v < subgraph->vertex_count; v++)
        ids[v] = (float)subgraph->ids[v];
    ge_sum_parents(subgraph, is_mode(subgraph->shared, "some-rows"), subgraph->vertex_count,
                   is_mode(subgraph->shared, "integers") ? GE_U32 : GE_F32, ids, sums, double_sums,
                   sums);
    ge_summary(subgraph, "has_rows", subgraph->in.offsets != NULL);
    ge_mark_all(subgraph, SUMS);
    ge_output(subgraph, 0, sums);
}

static void apply(GeSubgraph *subgraph)
{
    ge_vote_to_halt(subgraph);
}

static const GeAlgorithm sums = {
    .abi_version = GE_ABI_VERSION,
    .name = "sums",
    .help = "twice the sum of each vertex's parents' ids",
    .options = (const GeOption[]){{"mode", GE_OPTION_TEXT, "a variant", .fallback = "-"}, {0}},
    .plan = plan,
    .compute = compute,
    .apply = apply,
};

GE_PLUGIN(&sums);
