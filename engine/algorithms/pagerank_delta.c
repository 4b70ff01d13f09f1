/*
 * PageRank by accumulation (DRONE, section 7.2). Every vertex starts with 1 unit to pass on.
 * Passing adds the amount to the vertex's rank, and a damped share of it to what each child has to
 * pass on; amounts below the tolerance wait. What sinks would share with all vertices is in
 * proportion to that start, so it only scales the result: it is dropped, and the ranks are divided
 * by their sum. Personalised, only the sources start with anything, and the same holds.
 *
 * An inner vertex passes on at once what earlier ones gave it in the same sweep. A boundary vertex
 * collects at its master, which gives the share to every replica that has children.
 *
 * While most arcs of a large subgraph carry something, children pull instead, which threads can
 * share. The inner vertices go in slices: a slice first collects its parents' latest shares, and
 * then replaces its own. Every child so takes each share once, the earlier slices' a sweep late.
 */
#include "engine/algorithms/algorithms.h"
#include "engine/algorithms/kit/atomic.h"
#include "engine/algorithms/kit/convergence.h"
#include "engine/algorithms/kit/replicas.h"

#include <float.h>
#include <string.h>

enum { PENDING, SHARE };
enum { TOTAL, LARGEST };
enum { PASS_ON, SUM_UP };
enum { SLICES = 16, LEAST_PULLED_ARCS = 1 << 16, PULL_SHARE = 3, MARK_GRAIN = 4 * GE_SET_GRAIN };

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
    uint64_t arcs;  /* That carried something in the last sweep. */
    bool pulling;   /* SHARE holds inner vertices' shares that some children have yet to take. */
} State;

static void plan(GePlan *plan)
{
    ge_expect_memory(plan, 20, 0);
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

    ge_use(plan, GE_OUT_EDGES | GE_IN_EDGES | GE_DEGREES);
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
static inline double settle(const GeSubgraph *subgraph, double *pending, GeVertex v,
                            double *largest)
{
    const double amount = pending[v];
    const uint64_t children = subgraph->out_degrees[v];
    ((const State *)subgraph->state)->ranks[v] += amount;
    *largest = amount > *largest ? amount : *largest;
    pending[v] = 0;
    return ((const Settings *)subgraph->shared)->damping * amount /
           (double)(int64_t)(children ? children : 1);
}

static inline uint32_t give(const GeEdges *out, double *pending, GeVertex v, double share)
{
    const GeEdge end = out->offsets[v + 1];
    for (GeEdge e = out->offsets[v]; e < end; e++)
        pending[out->vertices[e]] += share;
    return ge_local_degree(out, v);
}

/* The boundary's replicas that have a share to give: masters, then mirrors. */
typedef struct {
    GeVertices lists[2];
} Givers;

static uint64_t push(GeSubgraph *subgraph, Givers boundary)
{
    State *state = subgraph->state;
    const double threshold = ((const Settings *)subgraph->shared)->threshold;
    double *pending = ge_values(subgraph, PENDING);
    const double *shares = ge_values(subgraph, SHARE);
    uint64_t vertices = 0;
    uint64_t arcs = 0;
    for (size_t list = 0; list < 2; list++) {
        const GeVertex *members = boundary.lists[list].vertices;
        for (uint32_t i = 0; i < boundary.lists[list].count; i++, vertices++)
            arcs += give(&subgraph->out, pending, members[i], shares[members[i]]);
    }
    for (GeVertex v = 0; v < subgraph->inner_count; v++) {
        if (pending[v] >= threshold) {
            arcs += give(&subgraph->out, pending, v, settle(subgraph, pending, v, &state->largest));
            vertices++;
        }
    }
    ge_count_work(subgraph, vertices, arcs);
    return arcs;
}

static void add_sums(GeSubgraph *subgraph, const GeRange *range, void *sums)
{
    double *pending = ge_values(subgraph, PENDING);
    for (size_t v = range->first, end = range->end; v < end; v++)
        pending[v] += ((const double *)sums)[v];
}

static void collect_shares(GeSubgraph *subgraph, GeVertex first, GeVertex end)
{
    double *sums = ge_scratch(subgraph, subgraph->vertex_count, sizeof *sums);
    ge_sum_parents(subgraph, first, end, GE_F64, ge_values(subgraph, SHARE), sums, add_sums, sums);
}

static void renew_shares(GeSubgraph *subgraph, const GeRange *range, void *total_arcs)
{
    const double threshold = ((const Settings *)subgraph->shared)->threshold;
    double *pending = ge_values(subgraph, PENDING);
    double *shares = ge_values(subgraph, SHARE);
    double largest = 0;
    uint64_t vertices = 0;
    uint64_t arcs = 0;
    for (GeVertex v = (GeVertex)range->first, end = (GeVertex)range->end; v < end; v++) {
        const bool due = pending[v] >= threshold;
        shares[v] = due ? settle(subgraph, pending, v, &largest) : 0;
        vertices += due;
        arcs += due ? ge_local_degree(&subgraph->out, v) : 0;
    }
    ge_reduce_f64(subgraph, LARGEST, largest);
    ge_count_work(subgraph, vertices, 0);
    ADD_SHARED((uint64_t *)total_arcs, arcs);
}

/* Unless `renew`, the inner vertices pass on nothing more, so that no share is left under way. */
static uint64_t pull(GeSubgraph *subgraph, Givers boundary, bool renew)
{
    enum { RENEW_GRAIN = 4096 };
    double *shares = ge_values(subgraph, SHARE);
    uint64_t arcs = 0;
    for (size_t list = 0; list < 2; list++) {
        for (uint32_t i = 0; i < boundary.lists[list].count; i++)
            arcs += ge_local_degree(&subgraph->out, boundary.lists[list].vertices[i]);
    }
    ge_count_work(subgraph, (uint64_t)boundary.lists[0].count + boundary.lists[1].count, 0);
    const size_t inner = subgraph->inner_count;
    for (size_t slice = 0; slice < SLICES; slice++) {
        const GeVertex first = (GeVertex)(inner * slice / SLICES);
        const GeVertex end = (GeVertex)(inner * (slice + 1) / SLICES);
        collect_shares(subgraph, first, end);
        if (renew)
            ge_for(subgraph, &(GeLoop){first, end, .grain = RENEW_GRAIN}, renew_shares, &arcs);
        else
            memset(shares + first, 0, (end - first) * sizeof *shares);
    }
    collect_shares(subgraph, subgraph->inner_count, subgraph->vertex_count);
    return arcs;
}

static void mark_mirrors(GeSubgraph *subgraph, const GeRange *range, void *context)
{
    const GeField *field = context;
    (void)subgraph;
    for (size_t v = range->first, end = range->end; v < end; v++) {
        if (((const double *)field->values)[v] > 0)
            ge_mark(field, (GeVertex)v);
    }
}

static void pass_on(GeSubgraph *subgraph)
{
    State *state = subgraph->state;
    const Givers boundary = {{{state->sharing, state->sharing_count}, ge_updated(subgraph, SHARE)}};
    const uint64_t all = subgraph->out.offsets[subgraph->vertex_count];
    const bool dense = all >= LEAST_PULLED_ARCS && state->arcs > all / PULL_SHARE;
    state->arcs =
        dense || state->pulling ? pull(subgraph, boundary, dense) : push(subgraph, boundary);
    state->passed = state->arcs > 0 || state->pulling || dense;
    state->pulling = dense;

    /* A pull reads every share, so those that have been given must not stay. */
    double *shares = ge_values(subgraph, SHARE);
    for (size_t list = 0; list < 2; list++) {
        for (uint32_t i = 0; i < boundary.lists[list].count; i++)
            shares[boundary.lists[list].vertices[i]] = 0;
    }
    const GeLoop mirrors = {subgraph->master_count, subgraph->vertex_count, .grain = MARK_GRAIN};
    ge_for(subgraph, &mirrors, mark_mirrors, ge_field(subgraph, PENDING));
    ge_reduce_f64(subgraph, LARGEST, state->largest);
    state->largest = 0;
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
            ((double *)shares->values)[v] = settle(subgraph, pending, v, &state->largest);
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
