/* What came after the first release: names that are now built in, and a vertex program's sums. */
#include <gengine_vertex.h>

enum { VERTICES, TOTAL };

static void plan(GePlan *plan)
{
    uint64_t *rounds = ge_shared(plan, sizeof *rounds);
    if (rounds)
        *rounds = ge_option_integer(plan, "count") + ge_option_given(plan, "header");
    ge_declare_reduction(plan, VERTICES, GE_U64, GE_SUM);
    ge_declare_reduction(plan, TOTAL, GE_F64, GE_SUM);
}

static bool init(const GeSubgraph *subgraph, GeVertex v, void *value)
{
    *(double *)value = 1;
    ge_reduce_f64(subgraph, TOTAL, v < subgraph->master_count);
    return true;
}

static void gather(const GeArc *arc, void *message)
{
    *(double *)message = *(const double *)arc->from;
}

static void sum(void *into, const void *message)
{
    *(double *)into += *(const double *)message;
}

/* Each round takes the parents' sum, as a share of what all vertices had before. */
static bool apply(const GeSubgraph *subgraph, GeVertex v, void *value, const void *total)
{
    (void)v;
    *(double *)value = (total ? *(const double *)total : 0) / ge_reduced_f64(subgraph, TOTAL);
    ge_reduce_f64(subgraph, TOTAL, *(double *)value);
    ge_reduce_u64(subgraph, VERTICES, 1);
    return subgraph->superstep + 1 < *(const uint64_t *)subgraph->shared;
}

static void finish(GeSubgraph *subgraph)
{
    ge_summary(subgraph, "vertices", (double)ge_reduced_u64(subgraph, VERTICES));
    ge_summary(subgraph, "total", ge_reduced_f64(subgraph, TOTAL));
}

static const GeVertexProgram program = {
    .value_size = sizeof(double),
    .message_size = sizeof(double),
    .direction = GE_FORWARD,
    .column_type = GE_COLUMN_F64,
    .plan = plan,
    .init = init,
    .gather = gather,
    .sum = sum,
    .apply = apply,
    .finish = finish,
};

static const GeOption options[] = {
    {"count", GE_OPTION_INTEGER, "rounds", .fallback = "1"},
    {"header", GE_OPTION_FLAG, .help = "one more round"},
    {0},
};

GE_VERTEX_ALGORITHM(degree, program, .name = "degree", .help = "a plug-in's", .options = options);

/* Sends each part its number, plus that of the sender; or with --stray, to a part that is not
 * there. */
static void plan_post(GePlan *plan)
{
    bool *stray = ge_shared(plan, sizeof *stray);
    if (stray)
        *stray = ge_option_given(plan, "stray");
}

static void post(GeSubgraph *subgraph)
{
    const uint32_t parts = subgraph->graph->part_count + *(const bool *)subgraph->shared;
    for (uint32_t part = 0; subgraph->superstep == 0 && part < parts; part++) {
        uint32_t *number = ge_send(subgraph, part, sizeof *number);
        if (number)
            *number = part + subgraph->part;
    }
    ge_vote_to_halt(subgraph);
}

static void read_post(GeSubgraph *subgraph)
{
    const GeMessages messages = ge_received(subgraph);
    for (size_t i = 0; i < messages.count; i++)
        ge_summary(subgraph, "number",
                   *(const uint32_t *)messages.items[i].data + messages.items[i].from);
}

static const GeAlgorithm leiden = {
    .abi_version = GE_ABI_VERSION,
    .name = "leiden",
    .options = (const GeOption[]){{"stray", GE_OPTION_FLAG, .help = "send too far"}, {0}},
    .plan = plan_post,
    .compute = post,
    .apply = read_post,
};

GE_PLUGIN(&degree, &leiden);
