/* Send, merge, update: the widest path from --source, which is as wide as its lightest edge. */
#include <gengine_vertex.h>
#include <math.h>

static void plan(GePlan *plan)
{
    GeId *source = ge_shared(plan, sizeof *source);
    if (source)
        *source = *ge_option_vertices(plan, "source", NULL);
}

static bool init(const GeSubgraph *subgraph, GeVertex v, void *value)
{
    const bool is_source = subgraph->ids[v] == *(const GeId *)subgraph->shared;
    *(double *)value = is_source ? INFINITY : 0;
    return is_source;
}

static bool send(const GeArc *arc, void *message)
{
    const double width = *(const double *)arc->from;
    *(double *)message = arc->value < width ? arc->value : width;
    return true;
}

static void merge(void *into, const void *message)
{
    if (*(const double *)message > *(double *)into)
        *(double *)into = *(const double *)message;
}

static bool update(const GeSubgraph *subgraph, GeVertex v, void *value, const void *message)
{
    (void)subgraph, (void)v;
    const double old = *(double *)value;
    merge(value, message);
    return *(double *)value > old;
}

static const GeVertexProgram program = {
    .value_size = sizeof(double),
    .message_size = sizeof(double),
    .direction = GE_FORWARD,
    .uses = GE_WEIGHTS,
    .column_type = GE_COLUMN_F64,
    .plan = plan,
    .init = init,
    .send = send,
    .merge = merge,
    .update = update,
    .parallel = true,
};

static const GeOption options[] = {{"source", GE_OPTION_VERTEX, "its id", .required = true}, {0}};

GE_VERTEX_ALGORITHM(widest, program, .name = "widest", .help = "widest paths", .options = options);
GE_PLUGIN(&widest);
