/*
 * Betweenness by Brandes' method, along edge direction and by hop count: each vertex's dependency,
 * summed over the sources and neither scaled nor halved.
 *
 * Sources go in batches. One stage counts shortest paths, level by level. The next goes back: with
 * credit(v) = (1 + dependency(v)) / paths(v), a vertex's dependency is its paths times the sum of
 * its children's credits. Path counts on a large grid pass the range of a double, so each carries
 * an exponent of its own.
 *
 * The folder betweenness/ has that search in two forms: for a batch of one, and of several. A small
 * graph is instead copied to every part; see whole.h.
 */
#include "engine/algorithms/algorithms.h"
#include "engine/algorithms/betweenness/whole.h"
#include "engine/algorithms/kit/priority.h"

enum { DEPTH = SOURCE_REDUCTIONS };

/* Lanes times vertices is bounded: by memory, or if they share few reads, by the cache. */
static uint32_t choose_lanes(const GeGraph *graph, uint64_t sources)
{
    const uint64_t budget = is_road_like(graph) ? 1 << 19 : 1 << 24;
    uint32_t lanes = MAX_LANES;
    while (lanes > 1 && (lanes > sources || graph->vertex_count > budget / lanes))
        lanes--;
    return lanes;
}

static void plan(GePlan *plan)
{
    ge_expect_memory(plan, 16, 24);
    BrandesSettings *settings = ge_shared(plan, sizeof *settings);
    if (!settings)
        return;
    sources_declare(plan);
    settings->sources = sources_request(plan);
    settings->lane_count = choose_lanes(ge_graph(plan), settings->sources.count);
    settings->method = settings->lane_count > 1 ? &brandes_lanes : &brandes_single;
    settings->method->plan(plan, settings->lane_count);
    settings->copies = whole_graph_suits(ge_graph(plan), settings->sources.count);
    if (settings->copies)
        whole_graph_plan(plan);
    ge_use(plan, GE_OUT_EDGES);
    ge_declare_reduction(plan, DEPTH, GE_U64, GE_MAX);
    ge_declare_column(plan, 0, "betweenness", GE_COLUMN_F64);
}

static void init(GeSubgraph *subgraph)
{
    Brandes *state = subgraph->state;
    state->dependencies = ge_alloc(subgraph, subgraph->vertex_count, sizeof *state->dependencies);
    ge_output(subgraph, 0, state->dependencies);
    ((const BrandesSettings *)subgraph->shared)->method->init(subgraph);
}

static bool is_on_copies(const GeSubgraph *subgraph)
{
    return subgraph->stage == 1 && ((const BrandesSettings *)subgraph->shared)->copies;
}

/* After the stage that chooses the sources, and any on copies, each batch has two. */
static uint64_t batch_stage(const GeSubgraph *subgraph)
{
    return subgraph->stage - 1 - ((const BrandesSettings *)subgraph->shared)->copies;
}

static uint64_t first_source(const GeSubgraph *subgraph)
{
    return batch_stage(subgraph) / 2 * ((const BrandesSettings *)subgraph->shared)->lane_count;
}

static bool is_going_back(const GeSubgraph *subgraph)
{
    return subgraph->stage > 0 && !is_on_copies(subgraph) && batch_stage(subgraph) % 2 == 1;
}

static void go_forward(GeSubgraph *subgraph)
{
    const BrandesSettings *settings = subgraph->shared;
    const Sources *sources = &((const Brandes *)subgraph->state)->sources;
    if (subgraph->superstep > 0) {
        if (!settings->method->go_forward(subgraph, subgraph->superstep - 1))
            ge_vote_to_halt(subgraph);
        return;
    }
    for (uint32_t lane = 0; lane < settings->lane_count; lane++) {
        const uint64_t own = first_source(subgraph) + lane - sources->first;
        if (own < sources->count)
            settings->method->start(subgraph, lane, sources->masters[own]);
    }
    ge_request_stage(subgraph);
}

static void go_back(GeSubgraph *subgraph)
{
    const BrandesSettings *settings = subgraph->shared;
    Brandes *state = subgraph->state;
    if (subgraph->superstep > 0) {
        state->busy = settings->method->go_back(subgraph, state->depth + 1 - subgraph->superstep);
        return;
    }
    ge_reduce_u64(subgraph, DEPTH, settings->method->turn_back(subgraph));
    if (first_source(subgraph) + settings->lane_count < settings->sources.count)
        ge_request_stage(subgraph);
}

static void compute(GeSubgraph *subgraph)
{
    const BrandesSettings *settings = subgraph->shared;
    if (subgraph->stage == 0) {
        sources_compute(subgraph, &settings->sources, &((Brandes *)subgraph->state)->sources);
        ge_request_stage(subgraph);
    } else if (is_on_copies(subgraph)) {
        whole_graph_compute(subgraph);
    } else {
        (is_going_back(subgraph) ? go_back : go_forward)(subgraph);
    }
}

static void apply(GeSubgraph *subgraph)
{
    const BrandesMethod *method = ((const BrandesSettings *)subgraph->shared)->method;
    Brandes *state = subgraph->state;
    if (is_on_copies(subgraph) && whole_graph_apply(subgraph))
        ge_request_stage(subgraph);
    if (!is_going_back(subgraph))
        return;
    if (subgraph->superstep == 0) {
        state->depth = ge_reduced_u64(subgraph, DEPTH);
        return;
    }
    if (method->settle)
        method->settle(subgraph);
    if (!state->busy)
        ge_vote_to_halt(subgraph);
}

static const GeOption options[] = {
    {"source", GE_OPTION_VERTEX, "a source; all vertices if none is named", .repeatable = true},
    {"samples", GE_OPTION_INTEGER, "take this many random sources", .min = 1, .max = 0x1p53},
    SEED_OPTION,
    {0},
};

const GeAlgorithm algorithm_betweenness = {
    .abi_version = GE_ABI_VERSION,
    .name = "betweenness",
    .help = "Brandes' dependency by hop count, summed over the sources",
    .options = options,
    .state_size = sizeof(Brandes),
    .plan = plan,
    .init = init,
    .compute = compute,
    .apply = apply,
};
