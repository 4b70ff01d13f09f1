/*
 * PageRank by accumulation (DRONE, section 7.2). Every vertex starts with 1 unit to pass on.
 * Passing adds the amount to the vertex's rank, and a damped share of it to what each child has to
 * pass on; amounts below the tolerance wait. What sinks would share with all vertices is in
 * proportion to that start, so it only scales the result: it is dropped, and the ranks are divided
 * by their sum. Personalised, only the sources start with anything, and the same holds.
 *
 * An inner vertex passes on at once what earlier ones gave it in the same sweep. A boundary vertex
 * collects at its master, which gives the share to every replica that has children.
 */
#include "engine/algorithms/algorithms.h"
#include "engine/algorithms/kit/convergence.h"
#include "engine/algorithms/kit/replicas.h"

#include <float.h>

enum { PENDING, SHARE };
enum { TOTAL, LARGEST };
enum { PASS_ON, SUM_UP };

typedef struct {
    double damping;
    double threshold;
    uint64_t round_limit;
    const GeId *sources;
    size_t source_count; /* 0 unless personalised. */
} Settings;

typedef struct {
    double *ranks;
    GeVertex *sharing; /* The boundary's masters that have a share for their local children. */
    uint32_t sharing_count;
    bool passed;    /* Anything, in this superstep. */
    double largest; /* Amount passed on since the last exchange. */
} State;

static void plan(GePlan *plan)
{
    ge_expect_memory(plan, 16, 0);
    Settings *settings = ge_shared(plan, sizeof *settings);
    if (!settings)
        return;
    settings->damping = ge_option_real(plan, "damping");
    if (settings->damping >= 1)
        ge_refuse(plan, "amounts never die away unless --damping is below 1");
    settings->round_limit = ge_option_integer(plan, "max-iterations");
    settings->sources = ge_option_vertices(plan, "source", &settings->source_count);
    /* Ranks are at least 1 on average, so a smaller amount could not change them. */
    const double tolerance = ge_option_real(plan, "tolerance");
    settings->threshold = tolerance > DBL_EPSILON / 2 ? tolerance : DBL_EPSILON / 2;

    ge_use(plan, GE_OUT_EDGES | GE_DEGREES);
    GeFieldSpec spec = {GE_F64, GE_SUM, GE_FORWARD, .flags = GE_AGGREGATE_ONLY | GE_CONSUME};
    ge_declare_field(plan, PENDING, &spec);
    spec.flags = GE_DISSEMINATE_ONLY;
    ge_declare_field(plan, SHARE, &spec);
    ge_declare_reduction(plan, TOTAL, GE_F64, GE_SUM);
    ge_declare_reduction(plan, LARGEST, GE_F64, GE_MAX);
    ge_declare_column(plan, 0, "rank", GE_COLUMN_F64);
}

static void init(GeSubgraph *subgraph)
{
    State *state = subgraph->state;
    const GeVertex masters = subgraph->master_count;
    state->ranks = ge_alloc(subgraph, masters, sizeof *state->ranks);
    state->sharing = ge_alloc(subgraph, masters - subgraph->inner_count, sizeof *state->sharing);
    double *pending = ge_values(subgraph, PENDING);
    const Settings *settings = subgraph->shared;
    const GeVertices starts = settings->source_count
                                  ? replicas_of(subgraph, settings->sources, settings->source_count)
                                  : first_replicas(masters);
    const double amount = settings->source_count ? (double)subgraph->graph->vertex_count : 1;
    for (uint32_t i = 0; i < starts.count && vertex_at(starts, i) < masters; i++)
        pending[vertex_at(starts, i)] = amount;
}

/* Moves a master's pending amount to its rank, and returns each child's share. */
static inline double settle(const GeSubgraph *subgraph, double *pending, GeVertex v)
{
    const double amount = pending[v];
    const uint64_t children = subgraph->out_degrees[v];
    State *state = subgraph->state;
    state->ranks[v] += amount;
    state->largest = amount > state->largest ? amount : state->largest;
    pending[v] = 0;
    return ((const Settings *)subgraph->shared)->damping * amount /
           (double)(children ? children : 1);
}

static inline uint32_t give(const GeEdges *out, double *pending, GeVertex v, double share)
{
    const GeEdge end = out->offsets[v + 1];
    for (GeEdge e = out->offsets[v]; e < end; e++)
        pending[out->vertices[e]] += share;
    return ge_local_degree(out, v);
}

static void pass_on(GeSubgraph *subgraph)
{
    State *state = subgraph->state;
    const double threshold = ((const Settings *)subgraph->shared)->threshold;
    const GeField *field = ge_field(subgraph, PENDING);
    double *pending = field->values;
    const double *shares = ge_values(subgraph, SHARE);
    const GeVertices boundary[] = {{state->sharing, state->sharing_count},
                                   ge_updated(subgraph, SHARE)};
    uint64_t vertices = 0;
    uint64_t arcs = 0;
    for (size_t list = 0; list < 2; list++) {
        const GeVertex *members = boundary[list].vertices;
        for (uint32_t i = 0; i < boundary[list].count; i++, vertices++)
            arcs += give(&subgraph->out, pending, members[i], shares[members[i]]);
    }
    for (GeVertex v = 0; v < subgraph->inner_count; v++) {
        if (pending[v] >= threshold) {
            arcs += give(&subgraph->out, pending, v, settle(subgraph, pending, v));
            vertices++;
        }
    }
    for (GeVertex v = subgraph->master_count; v < subgraph->vertex_count; v++) {
        if (pending[v] > 0)
            ge_mark(field, v);
    }
    state->passed = arcs > 0;
    ge_reduce_f64(subgraph, LARGEST, state->largest);
    state->largest = 0;
    ge_count_work(subgraph, vertices, arcs);
}

/* What is still pending is rank too: it is only its shares that are given up. */
static void sum_up(GeSubgraph *subgraph)
{
    double *ranks = ((State *)subgraph->state)->ranks;
    const double *pending = ge_values(subgraph, PENDING);
    double total = 0;
    for (GeVertex v = 0; v < subgraph->master_count; v++)
        total += ranks[v] += pending[v];
    ge_reduce_f64(subgraph, TOTAL, total);
}

static void compute(GeSubgraph *subgraph)
{
    if (subgraph->stage == PASS_ON) {
        pass_on(subgraph);
        ge_request_stage(subgraph);
    } else {
        sum_up(subgraph);
    }
}

static void share_out(GeSubgraph *subgraph)
{
    State *state = subgraph->state;
    const double threshold = ((const Settings *)subgraph->shared)->threshold;
    const GeField *shares = ge_field(subgraph, SHARE);
    double *pending = ge_values(subgraph, PENDING);
    state->sharing_count = 0;
    for (GeVertex v = subgraph->inner_count; v < subgraph->master_count; v++) {
        if (pending[v] >= threshold) {
            ((double *)shares->values)[v] = settle(subgraph, pending, v);
            ge_mark(shares, v);
            state->sharing[state->sharing_count++] = v;
        }
    }
}

static void apply(GeSubgraph *subgraph)
{
    const State *state = subgraph->state;
    if (subgraph->stage == PASS_ON) {
        const double largest = ge_reduced_f64(subgraph, LARGEST);
        const uint64_t limit = ((const Settings *)subgraph->shared)->round_limit;
        if (largest > 0 && !may_iterate(subgraph, subgraph->superstep + 1, limit, largest))
            return;
        share_out(subgraph);
    } else {
        const double total = ge_reduced_f64(subgraph, TOTAL);
        for (GeVertex v = 0; v < subgraph->master_count; v++)
            state->ranks[v] /= total;
        ge_output(subgraph, 0, state->ranks);
    }
    if (!state->passed && state->sharing_count == 0)
        ge_vote_to_halt(subgraph);
}

static const GeOption options[] = {
    {"damping", GE_OPTION_REAL, "the chance of following an edge", "0.85", .max = 1},
    {"tolerance", GE_OPTION_REAL, "the most that is left unshared, as a part of all rank", "1e-7",
     .max = 1},
    {"source", GE_OPTION_VERTEX, "personalise: jump only to the vertices so named",
     .repeatable = true},
    MAX_ITERATIONS_OPTION,
    {0},
};

const GeAlgorithm algorithm_pagerank_delta = {
    .abi_version = GE_ABI_VERSION,
    .name = "pagerank-delta",
    .help = "PageRank, by passing on only what has changed",
    .options = options,
    .state_size = sizeof(State),
    .plan = plan,
    .init = init,
    .compute = compute,
    .apply = apply,
};
