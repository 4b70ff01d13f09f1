/* What ge_for promises: each replica in one range, scratch blocks apart, and sums in order. */
#include <gengine.h>

enum { VISITS };
enum { HARMONIC };
enum { BLOCK = 1000 };

static void plan(GePlan *plan)
{
    const char **fault = ge_shared(plan, sizeof *fault);
    if (fault)
        *fault = ge_option_text(plan, "fault");
    ge_use(plan, GE_OUT_EDGES);
    ge_declare_field(plan, VISITS, &(GeFieldSpec){GE_U64, GE_SUM, .flags = GE_AGGREGATE_ONLY});
    ge_declare_reduction(plan, HARMONIC, GE_F64, GE_SUM);
    ge_declare_column(plan, 0, "visits", GE_COLUMN_U64);
}

static void visit(GeSubgraph *subgraph, const GeRange *range, void *loop)
{
    const char fault = **(const char *const *)subgraph->shared;
    if (fault == 'n')
        ge_for(subgraph, loop, visit, loop);
    if (fault == 's')
        ge_send(subgraph, 0, 1);
    if (range->index >= ge_range_count(loop) || range->thread >= ge_max_threads(subgraph))
        ge_fail(subgraph, "a range is misnumbered");
    size_t *scratch = ge_scratch(subgraph, BLOCK, sizeof *scratch);
    const char *zeros = ge_zeroed_scratch(subgraph, BLOCK + range->index, 1);
    void *block = ge_resize(subgraph, NULL, 1, 1);
    if (!scratch || !zeros || !block)
        return;
    *scratch = range->index;
    const GeField *field = ge_field(subgraph, VISITS);
    for (GeVertex v = (GeVertex)range->first; v < range->end; v++) {
        ((uint64_t *)field->values)[v] += ge_local_degree(&subgraph->out, v);
        ge_set_add_atomic(&field->marks, v);
        if (v < subgraph->master_count)
            ge_reduce_f64(subgraph, HARMONIC, 1 / ((double)subgraph->ids[v] + 1));
    }
    if (*scratch != range->index || zeros[BLOCK + range->index - 1])
        ge_fail(subgraph, "a range's scratch was overwritten");
    ge_release(subgraph, ge_resize(subgraph, block, BLOCK, 1));
}

static void compute(GeSubgraph *subgraph)
{
    const uint32_t share = ge_threads_per_subgraph(subgraph);
    if (share > ge_max_threads(subgraph) ||
        share * subgraph->graph->part_count < ge_max_threads(subgraph))
        ge_fail(subgraph, "the subgraphs' shares do not cover the threads");
    const GeVertex middle = subgraph->vertex_count / 3;
    GeLoop loops[] = {{.end = middle, .grain = 7},
                      {middle, subgraph->vertex_count, .grain = 100},
                      {middle, middle, .edges = &subgraph->out},
                      {.end = middle, .edges = &subgraph->out},
                      {middle, subgraph->vertex_count, .grain = 50, .edges = &subgraph->out}};
    size_t *own = ge_scratch(subgraph, 1, sizeof *own);
    const size_t count = subgraph->superstep == 0 ? sizeof loops / sizeof *loops : 0;
    for (size_t i = 0; own && i < count; i++) {
        *own = SIZE_MAX;
        if (ge_for(subgraph, &loops[i], visit, &loops[i]) && *own != SIZE_MAX)
            ge_fail(subgraph, "the caller's scratch was overwritten");
    }
    ge_vote_to_halt(subgraph);
}

static void apply(GeSubgraph *subgraph)
{
    ge_output(subgraph, 0, ge_values(subgraph, VISITS));
    if (subgraph->superstep == 0)
        ge_summary(subgraph, "harmonic", ge_reduced_f64(subgraph, HARMONIC));
}

static const GeAlgorithm ranges = {
    .abi_version = GE_ABI_VERSION,
    .name = "ranges",
    .help = "twice each vertex's out-degree",
    .options = (const GeOption[]){{"fault", GE_OPTION_TEXT, "nest or send", .fallback = "-"}, {0}},
    .plan = plan,
    .compute = compute,
    .apply = apply,
};

GE_PLUGIN(&ranges);
