/* Subgraph style: 1 for each vertex that --source reaches, else 0. */
#include <gengine.h>

enum { REACHED };

static void plan(GePlan *plan)
{
    GeId *source = ge_shared(plan, sizeof *source);
    if (source)
        *source = *ge_option_vertices(plan, "source", NULL);
    ge_use(plan, GE_OUT_EDGES | GE_MONOTONE);
    ge_declare_field(plan, REACHED, &(GeFieldSpec){GE_U32, GE_MAX, .flow = GE_FORWARD});
    ge_declare_column(plan, 0, "reached", GE_COLUMN_U32);
}

/* An ordinary depth-first search, from the source or from what other subgraphs have reached. */
static void compute(GeSubgraph *subgraph)
{
    const GeField *field = ge_field(subgraph, REACHED);
    uint32_t *reached = field->values;
    GeVertex *stack = ge_scratch(subgraph, subgraph->vertex_count + 1, sizeof *stack);
    if (!stack)
        return;
    const GeVertices updated = ge_updated(subgraph, REACHED);
    uint32_t depth = 0;
    for (; depth < updated.count; depth++)
        stack[depth] = updated.vertices[depth];
    if (subgraph->superstep == 0) {
        stack[0] = ge_find(subgraph, *(const GeId *)subgraph->shared);
        if (stack[0] != GE_NONE)
            reached[stack[depth++]] = 1;
    }
    while (depth > 0) {
        const GeVertex v = stack[--depth];
        for (GeEdge e = subgraph->out.offsets[v]; e < subgraph->out.offsets[v + 1]; e++) {
            const GeVertex w = subgraph->out.vertices[e];
            if (!reached[w]) {
                reached[w] = 1;
                ge_mark(field, w);
                stack[depth++] = w;
            }
        }
    }
    ge_output(subgraph, 0, reached);
    ge_vote_to_halt(subgraph);
}

static const GeAlgorithm reach = {
    .abi_version = GE_ABI_VERSION,
    .name = "reach",
    .help = "whether a path leads to each vertex from the source",
    .options = (const GeOption[]){{"source", GE_OPTION_VERTEX, "the start", .required = true}, {0}},
    .plan = plan,
    .compute = compute,
};

GE_PLUGIN(&reach);
