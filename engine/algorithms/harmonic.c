/*
 * Harmonic centrality: for each vertex, the sum of 1 / hops over every other vertex that has a path
 * to it (HyperBall; Boldi and Vigna, 2013).
 *
 * After superstep h - 1, a vertex's sketch holds the vertices within h hops behind it. So what its
 * estimate gains in that superstep is the number at exactly h hops, and each of those adds 1 / h.
 */
#include "engine/algorithms/algorithms.h"
#include "engine/algorithms/kit/priority.h"
#include "engine/algorithms/kit/wave.h"

enum { SKETCHES };

typedef struct {
    Wave wave;
    double *sizes; /* Each master's last estimate. */
    double *centralities;
} State;

static void plan(GePlan *plan)
{
    SketchSettings *settings = ge_shared(plan, sizeof *settings);
    if (settings)
        wave_plan_sketches(plan, settings, SKETCHES);
    ge_declare_column(plan, 0, "harmonic", GE_COLUMN_F64);
}

static void init(GeSubgraph *subgraph)
{
    State *state = subgraph->state;
    wave_init(subgraph, &state->wave);
    state->sizes = wave_start_sketches(subgraph, &state->wave, SKETCHES);
    state->centralities = ge_alloc(subgraph, subgraph->master_count, sizeof *state->centralities);
    ge_output(subgraph, 0, state->centralities);
}

static void compute(GeSubgraph *subgraph)
{
    const uint32_t registers = ((const SketchSettings *)subgraph->shared)->registers;
    wave_spread(subgraph, &((State *)subgraph->state)->wave,
                (WaveSpec){SKETCHES, WAVE_SKETCH, registers, false});
}

static void add_growth(GeSubgraph *subgraph, const GeRange *range, void *changed)
{
    const State *state = subgraph->state;
    const double hops = (double)subgraph->superstep + 1;
    for (size_t i = range->first; i < range->end; i++) {
        const GeVertex v = ((const GeVertices *)changed)->vertices[i];
        state->centralities[v] += wave_sketch_growth(subgraph, SKETCHES, state->sizes, v) / hops;
    }
}

static void apply(GeSubgraph *subgraph)
{
    enum { GRAIN = 1024 };
    State *state = subgraph->state;
    GeVertices changed = wave_changed_masters(subgraph, &state->wave, SKETCHES);
    ge_for(subgraph, &(GeLoop){.end = changed.count, .grain = GRAIN}, add_growth, &changed);
    if (state->wave.active_count == 0)
        ge_vote_to_halt(subgraph);
}

const GeAlgorithm algorithm_harmonic = {
    .abi_version = GE_ABI_VERSION,
    .name = "harmonic",
    .help = "the estimated sum of 1 / hops from every other vertex",
    .options = (const GeOption[]){REGISTERS_OPTION("256"), SEED_OPTION, {0}},
    .state_size = sizeof(State),
    .plan = plan,
    .init = init,
    .compute = compute,
    .apply = apply,
};
