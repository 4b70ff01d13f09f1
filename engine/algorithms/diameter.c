/*
 * Estimates of the diameter and the 90% effective diameter, over the pairs that a path joins along
 * edge direction.
 *
 * Each vertex has a HyperLogLog sketch of the vertices within h hops behind it, and superstep h
 * merges the sketches that changed into their children's (HyperANF). The estimates sum to the
 * number of pairs within h hops; the effective diameter is where that reaches 90%, interpolated.
 *
 * A sketch changes at hop h only if some pair is h apart, so the last change bounds the diameter
 * from below. Two searches then raise the bound: backward from the vertex that changed last, and
 * forward from the farthest that this finds. A search is the same wave, with a one-byte sketch.
 */
#include "engine/algorithms/algorithms.h"
#include "engine/algorithms/kit/priority.h"
#include "engine/algorithms/kit/sketch.h"
#include "engine/algorithms/kit/vector.h"

#include <math.h>
#include <string.h>

/* Each wave has a field and two stages: one to spread, and one to agree on where it ended. */
enum { SKETCHES, SEARCH_BACK, SEARCH_FORWARD, WAVES };
enum { GROWTH, CHANGES, LAST_HOP, LAST_ID };

static const double effective_share = 0.9;

typedef struct {
    uint64_t seed;
    uint32_t registers;
} Settings;

typedef struct {
    GeSet changed;
    GeVertex *active; /* The replicas that changed at the last hop. */
    uint32_t active_count;
    double *sizes; /* Each master's last estimate. */
    uint64_t last_hop;
    GeId last_id; /* The smallest master that changed then. */
    uint64_t diameter;
    Vector growth; /* In part 0: the pairs that each hop adds, from hop 1. */
} State;

static bool combine(void *into, const void *value, const void *shared)
{
    return sketch_merge(into, value, ((const Settings *)shared)->registers);
}

static void plan(GePlan *plan)
{
    Settings *settings = ge_shared(plan, sizeof *settings);
    if (!settings)
        return;
    settings->seed = ge_option_integer(plan, "seed");
    settings->registers = (uint32_t)ge_option_integer(plan, "registers");
    if (settings->registers & (settings->registers - 1))
        ge_refuse(plan, "--registers must be a power of two, not %u", settings->registers);

    ge_use(plan, GE_OUT_EDGES | GE_IN_EDGES);
    ge_declare_field(plan, SKETCHES,
                     &(GeFieldSpec){GE_RECORD, GE_CUSTOM, GE_FORWARD, .size = settings->registers,
                                    .combine = combine});
    ge_declare_field(plan, SEARCH_BACK, &(GeFieldSpec){GE_U8, GE_MAX, .flow = GE_BACKWARD});
    ge_declare_field(plan, SEARCH_FORWARD, &(GeFieldSpec){GE_U8, GE_MAX, .flow = GE_FORWARD});
    ge_declare_reduction(plan, GROWTH, GE_F64, GE_SUM);
    ge_declare_reduction(plan, CHANGES, GE_U64, GE_SUM);
    ge_declare_reduction(plan, LAST_HOP, GE_U64, GE_MAX);
    ge_declare_reduction(plan, LAST_ID, GE_U64, GE_MIN);
}

static void init(GeSubgraph *subgraph)
{
    const Settings *settings = subgraph->shared;
    State *state = subgraph->state;
    state->changed = ge_set_create(subgraph);
    state->active = ge_alloc(subgraph, subgraph->vertex_count, sizeof *state->active);
    state->sizes = ge_alloc(subgraph, subgraph->master_count, sizeof *state->sizes);
    if (!state->changed.bits || !state->sizes)
        return;
    uint8_t *sketch = ge_values(subgraph, SKETCHES);
    for (GeVertex v = 0; v < subgraph->vertex_count; v++, sketch += settings->registers) {
        sketch_add(sketch, settings->registers, priority_of(subgraph->ids[v], settings->seed));
        ge_set_add(&state->changed, v);
        if (v < subgraph->master_count)
            state->sizes[v] = sketch_estimate(sketch, settings->registers);
    }
}

/* Adds what has changed to the list, which is empty unless all that is new is on the boundary. */
static void list_changed(GeSubgraph *subgraph, uint32_t wave)
{
    State *state = subgraph->state;
    const GeVertices updated = ge_updated(subgraph, wave);
    for (uint32_t i = 0; i < updated.count; i++)
        ge_set_add(&state->changed, updated.vertices[i]);
    while (state->active_count && state->active[state->active_count - 1] >= subgraph->inner_count)
        ge_set_add(&state->changed, state->active[--state->active_count]);
    state->active_count +=
        ge_set_take(subgraph, &state->changed, state->active + state->active_count);
}

/* One hop. The senders are copied first, so that nothing travels two. */
GE_INLINE void spread(GeSubgraph *subgraph, uint32_t wave, uint32_t width)
{
    State *state = subgraph->state;
    const GeField field = *ge_field(subgraph, wave);
    const GeEdges edges = wave == SEARCH_BACK ? subgraph->in : subgraph->out;
    const GeSet changed = state->changed;
    uint8_t *sketches = field.values;
    list_changed(subgraph, wave);
    uint8_t *copy = ge_scratch(subgraph, state->active_count, width);
    if (!copy)
        return;
    for (size_t i = 0; i < state->active_count; i++)
        memcpy(copy + i * width, sketches + (size_t)state->active[i] * width, width);
    uint64_t arcs = 0;
    for (uint32_t i = 0; i < state->active_count; i++, copy += width) {
        const GeEdge end = edges.offsets[state->active[i] + 1];
        for (GeEdge e = edges.offsets[state->active[i]]; e < end; e++, arcs++) {
            const GeVertex w = edges.vertices[e];
            if (sketch_merge(sketches + (size_t)w * width, copy, width)) {
                ge_set_add(&changed, w);
                if (w >= subgraph->inner_count)
                    ge_mark(&field, w);
            }
        }
    }
    ge_count_work(subgraph, state->active_count, arcs);
    state->active_count = 0;
}

/* Two supersteps find the smallest vertex that changed last; the next search starts at it. */
static void conclude(GeSubgraph *subgraph, uint32_t wave)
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
    if (wave + 1 == WAVES)
        return;
    ge_request_stage(subgraph);
    const GeVertex start = ge_find(subgraph, ge_reduced_u64(subgraph, LAST_ID));
    if (start != GE_NONE) {
        ((uint8_t *)ge_values(subgraph, wave + 1))[start] = 1;
        ge_set_add(&state->changed, start);
    }
}

static void compute(GeSubgraph *subgraph)
{
    enum { DEFAULT_REGISTERS = 64 };
    const uint32_t registers = ((const Settings *)subgraph->shared)->registers;
    const uint32_t wave = (uint32_t)subgraph->stage / 2;
    if (subgraph->stage % 2) {
        conclude(subgraph, wave);
        return;
    }
    ge_request_stage(subgraph);
    if (wave != SKETCHES)
        spread(subgraph, wave, 1);
    else if (registers == DEFAULT_REGISTERS)
        spread(subgraph, wave, DEFAULT_REGISTERS);
    else
        spread(subgraph, wave, registers);
}

/* Part 0 stays awake to note each hop's growth, which it hears a superstep later. */
static bool note_growth(GeSubgraph *subgraph)
{
    Vector *growth = &((State *)subgraph->state)->growth;
    if (subgraph->part != 0 || subgraph->stage != 0)
        return false;
    if (subgraph->superstep == 0)
        return true;
    double *pairs = vector_reserve(subgraph, growth, 1, sizeof *pairs);
    if (!pairs || ge_reduced_u64(subgraph, CHANGES) == 0)
        return false;
    *pairs = fmax(0, ge_reduced_f64(subgraph, GROWTH));
    growth->count++;
    return true;
}

static void apply(GeSubgraph *subgraph)
{
    const Settings *settings = subgraph->shared;
    State *state = subgraph->state;
    if (subgraph->stage % 2)
        return;
    const uint32_t wave = (uint32_t)subgraph->stage / 2;
    const uint8_t *sketches = ge_values(subgraph, SKETCHES);
    list_changed(subgraph, wave);
    double growth = 0;
    uint32_t changes = 0;
    for (; changes < state->active_count && state->active[changes] < subgraph->master_count;
         changes++) {
        const GeVertex v = state->active[changes];
        if (changes == 0 || subgraph->ids[v] < state->last_id)
            state->last_id = subgraph->ids[v];
        state->last_hop = subgraph->superstep + 1;
        if (wave == SKETCHES) {
            const double size =
                sketch_estimate(sketches + (size_t)v * settings->registers, settings->registers);
            growth += size - state->sizes[v];
            state->sizes[v] = size;
        }
    }
    ge_reduce_f64(subgraph, GROWTH, growth);
    ge_reduce_u64(subgraph, CHANGES, changes);
    if (!note_growth(subgraph) && state->active_count == 0)
        ge_vote_to_halt(subgraph);
}

static double effective_diameter(const double *growth, size_t hops)
{
    double missing = 0;
    for (size_t hop = 0; hop < hops; hop++)
        missing += effective_share * growth[hop];
    for (size_t hop = 0; hop < hops && missing > 0; missing -= growth[hop++]) {
        if (growth[hop] >= missing)
            return (double)hop + missing / growth[hop];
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

static const GeOption options[] = {
    {"registers", GE_OPTION_INTEGER, "bytes in a sketch, a power of two; 4x halves the error", "64",
     .min = MIN_REGISTERS, .max = MAX_REGISTERS},
    SEED_OPTION,
    {0},
};

const GeAlgorithm algorithm_diameter = {
    .abi_version = GE_ABI_VERSION,
    .name = "diameter",
    .help = "estimates of the diameter and the 90% effective diameter",
    .options = options,
    .state_size = sizeof(State),
    .plan = plan,
    .init = init,
    .compute = compute,
    .apply = apply,
    .finish = finish,
};
