/*
 * PageRank by synchronous power iteration: ranks sum to 1, and sinks share theirs with all.
 * Personalised, both the jumps and the sinks' rank go evenly to the sources instead.
 *
 * In round r every replica pulls its parents' shares into a partial sum; Aggregate completes the
 * sums at the masters, which turn them into the shares of round r + 1. Superstep r runs round r;
 * superstep 0 spreads the first shares.
 *
 * An inner vertex's share is read by this subgraph alone, so it is not worked out in `apply` but
 * just before the next pull, which finds it in the cache. Its contributions to the reductions
 * arrive with the same Aggregate either way.
 *
 * On the boundary the partial sums travel in fixed point, where that is exact enough. Integers add
 * up alike in any order, so a rank may add its own parts' sums before it sends them.
 */
#include "engine/algorithms/algorithms.h"
#include "engine/algorithms/kit/convergence.h"
#include "engine/algorithms/kit/fixed_point.h"
#include "engine/algorithms/kit/replicas.h"

#include <float.h>
#include <math.h>
#include <string.h>

enum { SUMS, SHARES, OUT_WEIGHTS };
enum { SINK_RANK, CHANGE, SOURCE_COUNT };

/* The promised distance from a run in doubles, less a margin. */
constexpr double RELATIVE_ERROR = 0.9e-6;

typedef struct {
    double damping;
    double tolerance; /* 0 for a fixed number of rounds. */
    uint64_t rounds;
    uint64_t round_limit;
    const GeId *sources;
    size_t source_count; /* 0 unless personalised. */
    bool weighted;
    bool narrow; /* Shares and divisors are floats. */
    double unit; /* The integer that stands for 1 in the boundary's sums; 0 if they are doubles. */
} Settings;

typedef struct {
    double base; /* A rank is this plus `scale` times its sum, in the latest round. */
    double scale;
    GeVertices sources;
    double source_count; /* Distinct ones, in the whole graph. */
    double jump;         /* What each source gets in the latest round. */
    void *divisors;      /* Per master: its out-degree or out-weight, and 1 for a sink. */
    uint64_t *sinks;     /* A bit per master. */
    double *ranks;       /* Kept from round to round only to measure the change. */
} State;

static const GeOption options[] = {
    {.name = "damping",
     .type = GE_OPTION_REAL,
     .help = "the chance of following an edge",
     .fallback = "0.85",
     .max = 1},
    {.name = "iterations", .type = GE_OPTION_INTEGER, .help = "run exactly this many rounds"},
    {.name = "tolerance",
     .type = GE_OPTION_REAL,
     .help = "otherwise stop when the ranks' L1 change is under this",
     .fallback = "1e-7",
     .max = DBL_MAX},
    {.name = "weighted",
     .type = GE_OPTION_FLAG,
     .help = "follow edges in proportion to their weights"},
    {"source", GE_OPTION_VERTEX, "personalise: jump only to the vertices so named",
     .repeatable = true},
    MAX_ITERATIONS_OPTION,
    {0},
};

static void choose_rounds(GePlan *plan, Settings *settings)
{
    const double damping = settings->damping;
    if (ge_option_given(plan, "iterations")) {
        settings->rounds = ge_option_integer(plan, "iterations");
        /* Each round adds two rounding errors to a share, and damps the earlier ones. */
        const double error = FLT_EPSILON * fmin((double)settings->rounds, damping / (1 - damping));
        settings->narrow = !settings->weighted && !settings->source_count && error < RELATIVE_ERROR;
    } else if (damping < 1) {
        /* The change is at most 2 damping^r, so past this many rounds only rounding is left. */
        settings->tolerance = fmax(ge_option_real(plan, "tolerance"), DBL_EPSILON / 16);
        settings->rounds = (uint64_t)fmax(log(settings->tolerance / 2) / log(damping), 0) + 2;
    } else {
        ge_refuse(plan, "with --damping 1 the ranks may never settle; give --iterations");
    }
}

/* A rank is at least (1 - damping) / V, and a round adds a rounding error to it for each part. */
static double choose_unit(const GeGraph *graph, const Settings *settings)
{
    const double finest = 0x1p62;
    const double jump = 1 - settings->damping;
    const double relative_error = settings->tolerance > 0 ? settings->tolerance / 16
                                  : settings->narrow      ? FLT_EPSILON / 16
                                                          : FLT_EPSILON / 16 * jump;
    const double errors = 0.5 * graph->part_count * (double)graph->vertex_count;
    if (settings->source_count || errors >= finest * relative_error * jump)
        return 0;
    /* A coarse unit leaves fewer bits to send. */
    int exponent;
    frexp(errors / (relative_error * jump), &exponent);
    return settings->narrow ? ldexp(1, exponent) : finest;
}

static void plan(GePlan *plan)
{
    Settings *settings = ge_shared(plan, sizeof *settings);
    if (!settings)
        return;
    settings->damping = ge_option_real(plan, "damping");
    settings->weighted = ge_option_given(plan, "weighted") && ge_graph(plan)->weighted;
    settings->sources = ge_option_vertices(plan, "source", &settings->source_count);
    settings->round_limit = ge_option_integer(plan, "max-iterations");
    choose_rounds(plan, settings);
    if (settings->weighted && ge_graph(plan)->min_weight < 0)
        ge_refuse(plan, "--weighted needs weights that are not negative");

    settings->unit = choose_unit(ge_graph(plan), settings);

    ge_use(plan, GE_IN_EDGES | GE_SPLITS | GE_OVERLAPS | (settings->source_count ? 0 : GE_LEAN));
    ge_use(plan, settings->weighted ? GE_WEIGHTS : GE_DEGREES | GE_ONLY_SUMS);
    GeFieldSpec sums = {.type = settings->unit > 0 ? GE_U64 : GE_F64,
                        .combiner = GE_SUM,
                        .flow = GE_FORWARD,
                        .flags = GE_AGGREGATE_ONLY};
    ge_declare_field(plan, SUMS, &sums);
    ge_declare_field(plan, SHARES,
                     &(GeFieldSpec){.type = settings->narrow ? GE_F32 : GE_F64,
                                    .flow = GE_FORWARD,
                                    .flags = GE_DISSEMINATE_ONLY});
    sums.type = GE_F64;
    sums.flow = GE_BACKWARD;
    if (settings->weighted)
        ge_declare_field(plan, OUT_WEIGHTS, &sums);
    ge_declare_reduction(plan, SINK_RANK, GE_F64, GE_SUM);
    ge_declare_reduction(plan, CHANGE, GE_F64, GE_SUM);
    ge_declare_reduction(plan, SOURCE_COUNT, GE_U64, GE_SUM);
    ge_declare_column(plan, 0, "rank", GE_COLUMN_F64);
}

static void sum_out_weights(GeSubgraph *subgraph)
{
    double *totals = ge_values(subgraph, OUT_WEIGHTS);
    const GeEdges *in = &subgraph->in;
    for (GeEdge e = 0; e < in->offsets[subgraph->vertex_count]; e++)
        totals[in->vertices[e]] += ge_weight(in, e);
    ge_mark_all(subgraph, OUT_WEIGHTS);
}

/* Where the range's replicas on the boundary start. */
static size_t first_shared(const GeSubgraph *subgraph, const GeRange *range)
{
    return range->first > subgraph->inner_count ? range->first : subgraph->inner_count;
}

static void find_divisors(GeSubgraph *subgraph, const GeRange *range, void *context)
{
    const Settings *settings = subgraph->shared;
    const State *state = context;
    const double *weights = settings->weighted ? ge_values(subgraph, OUT_WEIGHTS) : NULL;
    for (size_t v = range->first; v < range->end; v++) {
        double divisor = weights ? weights[v] : (double)(int64_t)subgraph->out_degrees[v];
        if (divisor == 0) {
            state->sinks[v / 64] |= UINT64_C(1) << v % 64;
            divisor = 1;
        } else if (!isnormal(divisor)) {
            ge_fail(subgraph, "a vertex's weights add up to more, or less, than a double can hold");
        }
        if (settings->narrow)
            ((float *)state->divisors)[v] = (float)divisor;
        else
            ((double *)state->divisors)[v] = divisor;
    }
}

static bool for_masters(GeSubgraph *subgraph, GeVertex first, GeVertex end, GeLoopBody *body)
{
    enum { GRAIN = 256 * 64 }; /* No two ranges share a word of `sinks`. */
    return ge_for(subgraph, &(GeLoop){first, end, .grain = GRAIN}, body, subgraph->state);
}

static bool prepare_masters(GeSubgraph *subgraph)
{
    const Settings *settings = subgraph->shared;
    State *state = subgraph->state;
    const GeVertex masters = subgraph->master_count;
    state->sinks = ge_alloc(subgraph, masters / 64 + 1, sizeof *state->sinks);
    state->divisors =
        ge_alloc(subgraph, masters, settings->narrow ? sizeof(float) : sizeof(double));
    state->ranks = settings->tolerance > 0 ? ge_alloc(subgraph, masters, sizeof(double))
                                           : ge_values(subgraph, SUMS);
    ge_output(subgraph, 0, state->ranks);
    return for_masters(subgraph, 0, masters, find_divisors);
}

static void init(GeSubgraph *subgraph)
{
    const Settings *settings = subgraph->shared;
    GeVertices *sources = &((State *)subgraph->state)->sources;
    *sources = replicas_of(subgraph, settings->sources, settings->source_count);
    while (sources->count && sources->vertices[sources->count - 1] >= subgraph->master_count)
        sources->count--;
    ge_reduce_u64(subgraph, SOURCE_COUNT, sources->count);
    if (!settings->weighted)
        prepare_masters(subgraph);
}

/*
 * Makes the range's complete sums doubles. If personalised, it turns them into ranks, so that no
 * other loop needs a test.
 */
static void finish_sums(GeSubgraph *subgraph, const GeRange *range)
{
    const Settings *settings = subgraph->shared;
    const State *state = subgraph->state;
    double *sums = ge_values(subgraph, SUMS);
    if (settings->unit > 0)
        from_fixed_point(ge_values(subgraph, SUMS), first_shared(subgraph, range), range->end,
                         settings->unit);
    for (size_t v = range->first; settings->source_count && v < range->end; v++)
        sums[v] *= settings->damping;
    for (uint32_t i = 0; i < state->sources.count; i++) {
        const GeVertex v = state->sources.vertices[i];
        if (v >= range->first && v < range->end)
            sums[v] += state->jump;
    }
}

/* Returns the L1 change. It is summed in lanes, so that the additions can be done side by side. */
GE_INLINE double store_ranks(const State *state, const double *sums, const GeRange *range)
{
    enum { LANES = 4 };
    typedef double Reals __attribute__((vector_size(LANES * sizeof(double))));
    typedef int64_t Bits __attribute__((vector_size(sizeof(Reals))));
    const double base = state->base;
    const double scale = state->scale;
    const size_t end = range->end;
    double *ranks = state->ranks;
    Reals changes = {0};
    size_t v = range->first;
    for (; v + LANES <= end; v += LANES) {
        Reals now;
        Reals before;
        memcpy(&now, sums + v, sizeof now);
        memcpy(&before, ranks + v, sizeof before);
        now = base + scale * now;
        changes += (Reals)((Bits)(now - before) & INT64_MAX); /* Without their signs. */
        memcpy(ranks + v, &now, sizeof now);
    }
    double change = (changes[0] + changes[1]) + (changes[2] + changes[3]);
    for (; v < end; v++) {
        const double rank = base + scale * sums[v];
        change += fabs(rank - ranks[v]);
        ranks[v] = rank;
    }
    return change;
}

GE_INLINE double rank_of_sinks(const State *state, const double *sums, const GeRange *range)
{
    double rank = 0;
    for (size_t first = range->first / 64 * 64; first < range->end; first += 64) {
        for (uint64_t bits = state->sinks[first / 64]; bits; bits &= bits - 1) {
            const size_t v = first + (size_t)__builtin_ctzll(bits);
            if (v >= range->first && v < range->end)
                rank += state->base + state->scale * sums[v];
        }
    }
    return rank;
}

/* Turns masters' complete sums into shares. */
GE_CLONED static void share_ranks(GeSubgraph *subgraph, const GeRange *range, void *context)
{
    const Settings *settings = subgraph->shared;
    const State *state = context;
    const double *sums = ge_values(subgraph, SUMS);
    const double base = state->base;
    const double scale = state->scale;
    finish_sums(subgraph, range);
    if (settings->narrow) {
        float *shares = ge_values(subgraph, SHARES);
        const float *divisors = state->divisors;
        for (size_t v = range->first; v < range->end; v++)
            shares[v] = (float)(base + scale * sums[v]) / divisors[v];
    } else {
        double *shares = ge_values(subgraph, SHARES);
        const double *divisors = state->divisors;
        for (size_t v = range->first; v < range->end; v++)
            shares[v] = (base + scale * sums[v]) / divisors[v];
    }
    ge_reduce_f64(subgraph, SINK_RANK, rank_of_sinks(state, sums, range));
    if (settings->tolerance > 0)
        ge_reduce_f64(subgraph, CHANGE, store_ranks(state, sums, range));
}

static void store_last_ranks(GeSubgraph *subgraph, const GeRange *range, void *context)
{
    finish_sums(subgraph, range);
    store_ranks(context, ge_values(subgraph, SUMS), range);
}

static void round_sums(GeSubgraph *subgraph, const GeRange *range, void *sums)
{
    const Settings *settings = subgraph->shared;
    if (settings->unit > 0)
        to_fixed_point(sums, first_shared(subgraph, range), range->end, settings->unit);
}

static void compute(GeSubgraph *subgraph)
{
    const Settings *settings = subgraph->shared;
    const bool first_pass = subgraph->pass != GE_AFTER_EXCHANGE;
    GeVertex first;
    GeVertex end;
    ge_rows(subgraph, &first, &end);
    if (subgraph->superstep == 0) {
        if (settings->weighted && first_pass)
            sum_out_weights(subgraph);
        return;
    }
    if (first_pass)
        for_masters(subgraph, 0, subgraph->inner_count, share_ranks);
    double *sums = ge_values(subgraph, SUMS);
    ge_sum_parents(subgraph, first, end, settings->narrow ? GE_F32 : GE_F64,
                   ge_values(subgraph, SHARES), sums, round_sums, sums);
    ge_count_work(subgraph, end - first, 0);
    ge_mark_all(subgraph, SUMS);
}

/* Shares out the rank that follows no edge. A fixed number of rounds always starts from 1/V. */
static void spread_jumps(GeSubgraph *subgraph)
{
    const Settings *settings = subgraph->shared;
    State *state = subgraph->state;
    const bool starting = subgraph->superstep == 0;
    if (starting)
        state->source_count = (double)ge_reduced_u64(subgraph, SOURCE_COUNT);
    const double sink_rank = ge_reduced_f64(subgraph, SINK_RANK);
    const double spread = starting ? 1 : 1 - settings->damping + settings->damping * sink_rank;
    const bool to_all = !settings->source_count || (starting && settings->tolerance == 0);
    state->base = to_all ? spread / (double)subgraph->graph->vertex_count : 0;
    state->jump = to_all ? 0 : spread / state->source_count;
    state->scale = settings->source_count ? 1 : settings->damping;
}

/* The change is the one that the round before made, and the ranks are still that round's. */
static bool has_ended(GeSubgraph *subgraph)
{
    const Settings *settings = subgraph->shared;
    if (subgraph->superstep < 2 || settings->tolerance == 0)
        return false;
    const uint64_t round = subgraph->superstep - 1;
    const double change = ge_reduced_f64(subgraph, CHANGE);
    if (change >= settings->tolerance)
        return !may_iterate(subgraph, round, settings->round_limit, change);
    ge_summary(subgraph, "rounds", (double)round);
    ge_summary(subgraph, "residual", change);
    return true;
}

static void apply(GeSubgraph *subgraph)
{
    const Settings *settings = subgraph->shared;
    if (subgraph->superstep == 0 && settings->weighted && !prepare_masters(subgraph))
        return;
    if (has_ended(subgraph)) {
        ge_vote_to_halt(subgraph);
        return;
    }
    spread_jumps(subgraph);
    if (subgraph->superstep == settings->rounds) {
        for_masters(subgraph, 0, subgraph->master_count, store_last_ranks);
        ge_vote_to_halt(subgraph);
        return;
    }
    for_masters(subgraph, subgraph->inner_count, subgraph->master_count, share_ranks);
    ge_mark_all(subgraph, SHARES);
}

const GeAlgorithm algorithm_pagerank = {
    .abi_version = GE_ABI_VERSION,
    .name = "pagerank",
    .help = "PageRank by power iteration; the ranks sum to 1",
    .options = options,
    .state_size = sizeof(State),
    .plan = plan,
    .init = init,
    .compute = compute,
    .apply = apply,
};
