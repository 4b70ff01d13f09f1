/*
 * Estimates of the diameter and the 90% effective diameter, over the pairs that a path joins along
 * edge direction.
 *
 * Each vertex has a HyperLogLog sketch of the vertices within h hops behind it, and superstep h
 * merges the sketches that changed into their children's (HyperANF). The estimates sum to the
 * number of pairs within h hops; the effective diameter is where that reaches 90%, interpolated.
 *
 * In a deep graph, such as a road network, a sketch changes hundreds of times, and more often the
 * larger the graph. So if many still change after some hops, the pairs are counted afresh, exactly,
 * behind a sample of the vertices: one bit each, in place of a register.
 *
 * A set changes at hop h only if some pair is h apart, so the last change bounds the diameter from
 * below. Two searches then raise the bound, each from where the wave before ended, the other way.
 */
#include "engine/algorithms/algorithms.h"
#include "engine/algorithms/kit/priority.h"
#include "engine/algorithms/kit/sketch.h"
#include "engine/algorithms/kit/sources.h"
#include "engine/algorithms/kit/vector.h"
#include "engine/algorithms/kit/wave.h"

#include <math.h>

/* Fields. Each has a wave of two stages: one to spread, and one to agree on where it ended. */
enum { SKETCHES, SAMPLE, SEARCH_BACK, SEARCH_FORWARD };
enum { GROWTH = SOURCE_REDUCTIONS, CHANGES, LAST_HOP, LAST_ID };
typedef enum { SPREADING, CONCLUDING, SAMPLING } Activity;

/* A graph is deep if one in DEEP_SHARE of its sketches changes at DEEP_HOP. */
enum { DEEP_HOP = 32, DEEP_SHARE = 4, SEARCHES = 2 };

static const double effective_share = 0.9;

typedef struct {
    Wave wave;
    WaveSpec spec;
    Activity activity; /* Of this stage. */
    uint64_t stage;    /* In which that began. */
    bool deep;
    uint32_t searches;
    Sources sample;
    double *sizes; /* Each master's set's, when it last changed. */
    uint64_t last_hop;
    GeId last_id; /* The smallest master that changed then. */
    uint64_t diameter;
    Vector growth; /* In part 0: the pairs that each hop adds, from hop 1. */
} State;

static bool merge_samples(void *into, const void *value, const void *shared)
{
    return bits_merge(into, value, ((const SketchSettings *)shared)->registers / 8);
}

static void plan(GePlan *plan)
{
    ge_expect_memory(plan, 64, 0);
    SketchSettings *settings = ge_shared(plan, sizeof *settings);
    if (!settings)
        return;
    wave_plan_sketches(plan, settings, SKETCHES);
    sources_declare(plan);
    ge_use(plan, GE_IN_EDGES);
    ge_declare_field(plan, SAMPLE,
                     &(GeFieldSpec){GE_RECORD, GE_CUSTOM, GE_BACKWARD,
                                    .size = settings->registers / 8, .combine = merge_samples});
    ge_declare_field(plan, SEARCH_BACK, &(GeFieldSpec){GE_U8, GE_MAX, .flow = GE_BACKWARD});
    ge_declare_field(plan, SEARCH_FORWARD, &(GeFieldSpec){GE_U8, GE_MAX, .flow = GE_FORWARD});
    ge_declare_reduction(plan, GROWTH, GE_F64, GE_SUM);
    ge_declare_reduction(plan, CHANGES, GE_U64, GE_SUM);
    ge_declare_reduction(plan, LAST_HOP, GE_U64, GE_MAX);
    ge_declare_reduction(plan, LAST_ID, GE_U64, GE_MIN);
}

static void init(GeSubgraph *subgraph)
{
    State *state = subgraph->state;
    wave_init(subgraph, &state->wave);
    state->sizes = wave_start_sketches(subgraph, &state->wave, SKETCHES);
    state->spec = (WaveSpec){SKETCHES, WAVE_SKETCH,
                             ((const SketchSettings *)subgraph->shared)->registers, false};
}

/* Gives each sampled master its own bit, and has the mirrors told before the wave starts. */
static void start_sample_wave(GeSubgraph *subgraph)
{
    State *state = subgraph->state;
    const GeField *field = ge_field(subgraph, SAMPLE);
    state->spec = (WaveSpec){SAMPLE, WAVE_BITS, state->spec.bytes / 8, true};
    state->growth.count = 0;
    state->last_hop = 0;
    memset(state->sizes, 0, subgraph->master_count * sizeof *state->sizes);
    for (uint32_t i = 0; i < state->sample.count; i++) {
        const GeVertex v = state->sample.masters[i];
        const uint64_t bit = state->sample.first + i;
        ((uint8_t *)field->values)[(size_t)v * state->spec.bytes + bit / 8] =
            (uint8_t)(1U << bit % 8);
        state->sizes[v] = 1;
        ge_mark(field, v);
        ge_set_add(&state->wave.changed, v);
    }
}

static void choose_sample(GeSubgraph *subgraph)
{
    const SketchSettings *settings = subgraph->shared;
    State *state = subgraph->state;
    const uint64_t all = subgraph->graph->vertex_count;
    const SourceRequest request = {NULL, settings->registers < all ? settings->registers : all,
                                   settings->seed};
    const GeVertices mirrors = ge_updated(subgraph, SAMPLE);
    ge_set_add_all(&state->wave.changed, mirrors.vertices, mirrors.count);
    if (state->spec.field == SAMPLE) {
        ge_vote_to_halt(subgraph);
    } else if (sources_compute(subgraph, &request, &state->sample)) {
        start_sample_wave(subgraph);
    }
    ge_request_stage(subgraph);
}

/* Two supersteps find the smallest vertex that changed last; the next search starts at it. */
static void conclude(GeSubgraph *subgraph)
{
    State *state = subgraph->state;
    if (subgraph->superstep == 0) {
        ge_reduce_u64(subgraph, LAST_HOP, state->last_hop);
        return;
    }
    if (subgraph->superstep == 1) {
        const uint64_t hop = ge_reduced_u64(subgraph, LAST_HOP);
        state->diameter = hop > state->diameter ? hop : state->diameter;
        ge_reduce_u64(subgraph, LAST_ID, state->last_hop == hop ? state->last_id : UINT64_MAX);
        state->last_hop = 0;
        return;
    }
    ge_vote_to_halt(subgraph);
    if (state->searches++ == SEARCHES)
        return;
    ge_request_stage(subgraph);
    const bool backward = !state->spec.backward;
    state->spec = (WaveSpec){backward ? SEARCH_BACK : SEARCH_FORWARD, WAVE_BITS, 1, backward};
    const GeVertex start = ge_find(subgraph, ge_reduced_u64(subgraph, LAST_ID));
    if (start != GE_NONE) {
        ((uint8_t *)ge_values(subgraph, state->spec.field))[start] = 1;
        ge_set_add(&state->wave.changed, start);
    }
}

static Activity next_activity(const State *state)
{
    if (state->activity != SPREADING)
        return SPREADING;
    return state->deep && state->spec.field == SKETCHES ? SAMPLING : CONCLUDING;
}

static void compute(GeSubgraph *subgraph)
{
    State *state = subgraph->state;
    if (state->stage != subgraph->stage) {
        state->stage = subgraph->stage;
        state->activity = next_activity(state);
    }
    if (state->activity == SAMPLING) {
        choose_sample(subgraph);
    } else if (state->activity == CONCLUDING) {
        conclude(subgraph);
    } else {
        if (!state->deep || state->spec.field != SKETCHES)
            wave_spread(subgraph, &state->wave, state->spec);
        ge_request_stage(subgraph);
    }
}

static double set_growth(GeSubgraph *subgraph, GeVertex v)
{
    const State *state = subgraph->state;
    if (state->spec.field == SKETCHES)
        return wave_sketch_growth(subgraph, SKETCHES, state->sizes, v);
    const uint8_t *sets = ge_values(subgraph, SAMPLE);
    const double before = state->sizes[v];
    state->sizes[v] = bits_size(sets + (size_t)v * state->spec.bytes, state->spec.bytes);
    return state->sizes[v] - before;
}

/* Part 0 stays awake to note each hop's growth, which it hears a superstep later. */
static bool note_growth(GeSubgraph *subgraph)
{
    State *state = subgraph->state;
    if (subgraph->part != 0 || state->searches > 0)
        return false;
    if (subgraph->superstep == 0)
        return true;
    double *pairs = vector_reserve(subgraph, &state->growth, 1, sizeof *pairs);
    if (!pairs || ge_reduced_u64(subgraph, CHANGES) == 0)
        return false;
    *pairs = fmax(0, ge_reduced_f64(subgraph, GROWTH));
    state->growth.count++;
    return true;
}

/* Every subgraph stays awake until that is known, unless no sketch changes any more. */
static bool may_be_deep(GeSubgraph *subgraph)
{
    State *state = subgraph->state;
    if (state->spec.field != SKETCHES || subgraph->superstep > DEEP_HOP)
        return false;
    const uint64_t changes = ge_reduced_u64(subgraph, CHANGES);
    if (subgraph->superstep == DEEP_HOP)
        state->deep = changes > subgraph->graph->vertex_count / DEEP_SHARE;
    return subgraph->superstep == 0 || changes > 0;
}

static void apply(GeSubgraph *subgraph)
{
    State *state = subgraph->state;
    if (state->activity != SPREADING)
        return;
    const bool undecided = may_be_deep(subgraph);
    const GeVertices changed = wave_changed_masters(subgraph, &state->wave, state->spec.field);
    if (state->deep && state->spec.field == SKETCHES) {
        state->diameter = DEEP_HOP;
        state->wave.active_count = 0;
        ge_vote_to_halt(subgraph);
        return;
    }
    double growth = 0;
    for (uint32_t i = 0; i < changed.count; i++) {
        const GeVertex v = changed.vertices[i];
        if (i == 0 || subgraph->ids[v] < state->last_id)
            state->last_id = subgraph->ids[v];
        state->last_hop = subgraph->superstep + 1;
        growth += state->searches ? 0 : set_growth(subgraph, v);
    }
    ge_reduce_f64(subgraph, GROWTH, growth);
    ge_reduce_u64(subgraph, CHANGES, changed.count);
    if (!note_growth(subgraph) && !undecided && state->wave.active_count == 0)
        ge_vote_to_halt(subgraph);
}

static double effective_diameter(const double *growth, size_t hops)
{
    double missing = 0;
    for (size_t hop = 0; hop < hops; hop++)
        missing += effective_share * growth[hop];
    for (size_t hop = 0; hop < hops && missing > 0; hop++) {
        if (growth[hop] >= missing)
            return (double)hop + missing / growth[hop];
        missing -= growth[hop];
    }
    return (double)hops;
}

static void finish(GeSubgraph *subgraph)
{
    enum { HUNDREDTHS = 100 }; /* Further digits would differ from one bundle to the next. */
    const State *state = subgraph->state;
    const double effective = effective_diameter(state->growth.items, state->growth.count);
    ge_summary(subgraph, "diameter", (double)state->diameter);
    ge_summary(subgraph, "effective_diameter", round(effective * HUNDREDTHS) / HUNDREDTHS);
}

const GeAlgorithm algorithm_diameter = {
    .abi_version = GE_ABI_VERSION,
    .name = "diameter",
    .help = "estimates of the diameter and the 90% effective diameter",
    .options = (const GeOption[]){REGISTERS_OPTION("64"), SEED_OPTION, {0}},
    .state_size = sizeof(State),
    .plan = plan,
    .init = init,
    .compute = compute,
    .apply = apply,
    .finish = finish,
};
