/*
 * A plug-in that calls every function and reads every structure of version 1. It is compiled with
 * the frozen headers beside it, and every later release must give the same output. Change nothing
 * in this folder.
 */
#include "gengine.h"

#include <string.h>

enum { PARENT_IDS, IN_WEIGHT, LEAST_CHILD, SURPLUS };
enum { ARCS, HEAVIEST };
enum { FACT_COUNT = 16 };

typedef struct {
    GeId hidden;
    bool fails;
    double facts[FACT_COUNT];
    const char *title;
} Settings;

typedef struct {
    uint32_t updates;
} State;

static bool take_least(void *into, const void *value, const void *shared)
{
    const bool less = shared && *(const GeId *)value < *(GeId *)into;
    if (less)
        *(GeId *)into = *(const GeId *)value;
    return less;
}

static void plan_rows(GePlan *plan)
{
    Settings *settings = ge_shared(plan, sizeof *settings);
    if (!settings)
        return;
    size_t count;
    const GeId *hidden = ge_option_vertices(plan, "hide", &count);
    settings->hidden = hidden[count - 1];
    settings->fails = ge_option_given(plan, "fail");
    ge_use(plan, GE_OUT_EDGES | GE_IN_EDGES | GE_WEIGHTS | GE_DEGREES | GE_LABELS);
    ge_declare_field(plan, PARENT_IDS, &(GeFieldSpec){.type = GE_BYTES, .flags = GE_KEEP});
    ge_declare_field(
        plan, IN_WEIGHT,
        &(GeFieldSpec){GE_F64, GE_SUM, GE_FORWARD, .flags = GE_AGGREGATE_ONLY | GE_CONSUME});
    ge_declare_field(plan, LEAST_CHILD,
                     &(GeFieldSpec){GE_RECORD, GE_CUSTOM, GE_BACKWARD, .size = sizeof(GeId),
                                    .combine = take_least});
    ge_declare_field(plan, SURPLUS, &(GeFieldSpec){.type = GE_I64, .combiner = GE_SUM});
    ge_declare_column(plan, 0, "parent_sum", GE_COLUMN_U64);
    ge_declare_column(plan, 1, "in_weight", GE_COLUMN_F64);
    ge_declare_column(plan, 2, "least_child", GE_COLUMN_ID);
    ge_declare_column(plan, 3, "surplus", GE_COLUMN_I64);
    ge_declare_column(plan, 4, "label", GE_COLUMN_TEXT);
}

/* Each vertex's parents' ids, in-weight, least child, and in-arcs less out-arcs. */
static void compute_rows(GeSubgraph *subgraph)
{
    const GeEdges *in = &subgraph->in;
    const GeEdges *out = &subgraph->out;
    ge_vote_to_halt(subgraph);
    if (subgraph->superstep > 0)
        return;
    if (((const Settings *)subgraph->shared)->fails)
        ge_fail(subgraph, "failed as %s", "asked");
    GeId *ids = ge_alloc(subgraph, in->offsets[subgraph->vertex_count], sizeof *ids);
    for (GeVertex v = 0; ids && v < subgraph->vertex_count; v++) {
        GeId least = UINT64_MAX;
        for (GeEdge e = out->offsets[v]; e < out->offsets[v + 1]; e++)
            take_least(&least, &subgraph->ids[out->vertices[e]], subgraph->shared);
        for (GeEdge e = in->offsets[v]; e < in->offsets[v + 1]; e++) {
            ids[e] = subgraph->ids[in->vertices[e]];
            ((double *)ge_values(subgraph, IN_WEIGHT))[v] += ge_weight(in, e);
        }
        ((GeBytes *)ge_values(subgraph, PARENT_IDS))[v] =
            (GeBytes){ids + in->offsets[v], ge_local_degree(in, v) * sizeof *ids};
        ((GeId *)ge_values(subgraph, LEAST_CHILD))[v] = least;
        ((int64_t *)ge_values(subgraph, SURPLUS))[v] =
            (int64_t)ge_local_degree(in, v) - ge_local_degree(out, v);
        for (uint32_t field = PARENT_IDS; field < SURPLUS; field++)
            ge_mark(ge_field(subgraph, field), v);
    }
    ge_mark_all(subgraph, SURPLUS);
    ge_count_work(subgraph, subgraph->vertex_count, 0);
}

static void finish_rows(GeSubgraph *subgraph)
{
    const GeBytes *parents = ge_values(subgraph, PARENT_IDS);
    uint64_t *sums = ge_alloc(subgraph, subgraph->master_count, sizeof *sums);
    GeBytes *labels = ge_alloc(subgraph, subgraph->master_count, sizeof *labels);
    for (GeVertex v = 0; sums && labels && v < subgraph->master_count; v++) {
        for (uint64_t i = 0; i < subgraph->in_degrees[v]; i++)
            sums[v] += ((const GeId *)parents[v].data)[i];
        const char *label = subgraph->labels[v] < subgraph->label_count
                                ? ge_label_text(subgraph, subgraph->labels[v])
                                : "";
        labels[v] = (GeBytes){label, strlen(label)};
        if (subgraph->out_degrees[v] == 0)
            ge_omit_value(subgraph, 2, v);
    }
    const GeVertex hidden = ge_find(subgraph, ((const Settings *)subgraph->shared)->hidden);
    if (hidden != GE_NONE && ge_master_part(subgraph, hidden) == subgraph->part)
        ge_omit_row(subgraph, hidden);
    ge_output(subgraph, 0, sums);
    for (uint32_t field = IN_WEIGHT; field <= SURPLUS; field++)
        ge_output(subgraph, field, ge_values(subgraph, field));
    ge_output(subgraph, 4, labels);
}

static void plan_facts(GePlan *plan)
{
    Settings *settings = ge_shared(plan, sizeof *settings);
    if (!settings)
        return;
    const GeGraph *graph = ge_graph(plan);
    size_t count;
    const GePair *pairs = ge_option_pairs(plan, "pairs", &count);
    if (count == 0) {
        ge_refuse(plan, "refused %d pairs", 0);
        return;
    }
    *settings = (Settings){
        .title = ge_option_text(plan, "title"),
        .facts = {(double)graph->vertex_count, (double)graph->edge_count, (double)graph->max_id,
                  graph->min_weight, graph->max_weight, graph->part_count, graph->directed,
                  graph->weighted, graph->labelled, graph->named,
                  (double)ge_option_integer(plan, "integer"), ge_option_real(plan, "real"),
                  (double)count, (double)strlen(pairs[0].first), (double)strlen(pairs[0].second),
                  *(const double *)ge_algorithm(plan)->data},
    };
    ge_use(plan, GE_OUT_EDGES | GE_WEIGHTS);
    ge_declare_field(plan, 0, &(GeFieldSpec){.type = GE_U8, .flags = GE_DISSEMINATE_ONLY});
    ge_declare_reduction(plan, ARCS, GE_U64, GE_SUM);
    ge_declare_reduction(plan, HEAVIEST, GE_F64, GE_MAX);
}

/* The first stage has every mirror updated once; the second counts arcs, by way of a set. */
static void compute_facts(GeSubgraph *subgraph)
{
    State *state = subgraph->state;
    ge_vote_to_halt(subgraph);
    if (subgraph->stage == 0) {
        for (GeVertex v = subgraph->inner_count; !subgraph->superstep && v < subgraph->master_count;
             v++)
            ge_mark(ge_field(subgraph, 0), v);
        state->updates += ge_updated(subgraph, 0).count;
        ge_request_stage(subgraph);
        return;
    }
    if (state->updates != subgraph->vertex_count - subgraph->master_count ||
        subgraph->pass != GE_WHOLE)
        ge_fail(subgraph, "not every mirror was updated");
    const GeSet set = ge_set_create(subgraph);
    GeVertex *list = ge_scratch(subgraph, subgraph->vertex_count, sizeof *list);
    ge_release(subgraph, ge_resize(subgraph, NULL, 1, 1));
    if (!set.bits || !list)
        return;
    for (GeVertex v = 0; v < subgraph->vertex_count; v++)
        ge_set_add(&set, v);
    for (uint32_t i = ge_set_take(subgraph, &set, list); i-- > 0;)
        ge_reduce_u64(subgraph, ARCS, ge_local_degree(&subgraph->out, list[i]));
    for (GeEdge e = 0; e < subgraph->out.offsets[subgraph->vertex_count]; e++)
        ge_reduce_f64(subgraph, HEAVIEST, ge_weight(&subgraph->out, e));
}

static void finish_facts(GeSubgraph *subgraph)
{
    const Settings *settings = subgraph->shared;
    for (int i = 0; i < FACT_COUNT; i++)
        ge_summary(subgraph, settings->title, settings->facts[i]);
    ge_summary(subgraph, "arcs", (double)ge_reduced_u64(subgraph, ARCS));
    ge_summary(subgraph, "heaviest", ge_reduced_f64(subgraph, HEAVIEST));
}

static const GeOption row_options[] = {
    {"hide", GE_OPTION_VERTEX, "the last has no row", .required = true, .repeatable = true},
    {.name = "fail", .type = GE_OPTION_FLAG, .help = "stop with an error"},
    {0},
};

static const GeAlgorithm rows = {GE_ABI_VERSION,          "rows",
                                 "a column of each kind", row_options,
                                 .plan = plan_rows,       .compute = compute_rows,
                                 .finish = finish_rows};

static const GeOption fact_options[] = {
    {"integer", GE_OPTION_INTEGER, "printed", "7", .min = 1, .max = 9},
    {"real", GE_OPTION_REAL, "printed", .fallback = "0.5"},
    {"title", GE_OPTION_TEXT, "starts each line", .fallback = "fact"},
    {"pairs", GE_OPTION_EDGES, "measured", .required = true},
    {0},
};

static const double data = 42;

static const GeAlgorithm facts = {
    GE_ABI_VERSION, "facts",    "summary lines",          fact_options,
    sizeof(State),  plan_facts, .compute = compute_facts, .finish = finish_facts,
    .data = &data};

GE_PLUGIN(&rows, &facts);
