/* Gather-apply-scatter: Katz centrality, x = 1 + alpha * (the sum of the parents' x). */
#include <gengine_vertex.h>

static void plan(GePlan *plan)
{
    double *alpha = ge_shared(plan, sizeof *alpha);
    if (alpha)
        *alpha = ge_option_real(plan, "alpha");
}

static bool init(const GeSubgraph *subgraph, GeVertex v, void *value)
{
    (void)subgraph, (void)v;
    *(double *)value = 1;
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

/* Values only grow. With too large an alpha they never settle, so the rounds have a limit. */
static bool apply(const GeSubgraph *subgraph, GeVertex v, void *value, const void *total)
{
    (void)v;
    const double old = *(double *)value;
    if (total)
        *(double *)value = 1 + *(const double *)subgraph->shared * *(const double *)total;
    return *(double *)value > old * (1 + 1e-10) && subgraph->superstep < 1000;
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
    .parallel = true,
};

static const GeOption options[] = {{"alpha", GE_OPTION_REAL, "the decay", "0.001", .max = 1}, {0}};

GE_VERTEX_ALGORITHM(katz, program, .name = "katz", .help = "Katz centrality", .options = options);
GE_PLUGIN(&katz);
