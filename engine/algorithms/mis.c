/*
 * A maximal independent set, by Luby's method with one draw of priorities: a vertex joins once all
 * its earlier neighbours are out, and that puts all its neighbours out. Direction and self-loops
 * are ignored.
 *
 * The result is the set that a greedy pass in priority order would pick, whatever the order of
 * events. So it depends on the seed alone, and a subgraph may run ahead as far as it can. Chains of
 * waiting vertices are O(log V) long, and each arc is read twice.
 */
#include "engine/algorithms/algorithms.h"
#include "engine/algorithms/kit/countdown.h"
#include "engine/algorithms/kit/priority.h"
#include "engine/algorithms/kit/sides.h"

/* WAITING is a master's arcs to earlier vertices not yet out; at a mirror, the change in that. */
enum { STATUS, WAITING };
enum { UNDECIDED, IN, OUT };

typedef struct {
    uint64_t seed;
} Settings;

typedef struct {
    uint64_t *priorities;
    GeVertex *decided; /* A stack of those whose neighbours have yet to hear. */
    uint32_t decided_count;
    GeField status;
    GeField waiting;
} State;

static void plan(GePlan *plan)
{
    Settings *settings = ge_shared(plan, sizeof *settings);
    if (!settings)
        return;
    settings->seed = ge_option_integer(plan, "seed");
    ge_use(plan, GE_OUT_EDGES | GE_IN_EDGES);
    ge_declare_field(plan, STATUS, &(GeFieldSpec){.type = GE_U8, .combiner = GE_MAX});
    ge_declare_field(plan, WAITING, &countdown_field);
    ge_declare_column(plan, 0, "member", GE_COLUMN_U32);
}

static void draw_priorities(GeSubgraph *subgraph, const GeRange *range, void *priorities)
{
    const uint64_t seed = ((const Settings *)subgraph->shared)->seed;
    for (size_t v = range->first, end = range->end; v < end; v++)
        ((uint64_t *)priorities)[v] = priority_of(subgraph->ids[v], seed);
}

static void init(GeSubgraph *subgraph)
{
    State *state = subgraph->state;
    state->status = *ge_field(subgraph, STATUS);
    state->waiting = *ge_field(subgraph, WAITING);
    state->decided = ge_alloc(subgraph, subgraph->vertex_count, sizeof *state->decided);
    state->priorities = ge_alloc(subgraph, subgraph->vertex_count, sizeof *state->priorities);
    ge_for(subgraph, &(GeLoop){.end = subgraph->vertex_count}, draw_priorities, state->priorities);
}

static void count_earlier(GeSubgraph *subgraph, const GeRange *range, void *context)
{
    const State *state = context;
    const Sides sides = sides_of(subgraph);
    for (size_t v = range->first, end = range->end; v < end; v++) {
        int64_t earlier = 0;
        for (uint32_t side = 0; side < sides.count; side++) {
            const GeEdges *edges = &sides.edges[side];
            for (GeEdge e = edges->offsets[v]; e < edges->offsets[v + 1]; e++)
                earlier += state->priorities[edges->vertices[e]] < state->priorities[v];
        }
        ((int64_t *)state->waiting.values)[v] = earlier;
    }
}

static inline void decide(State *state, GeVertex v, uint8_t status)
{
    ((uint8_t *)state->status.values)[v] = status;
    ge_mark(&state->status, v);
    state->decided[state->decided_count++] = v;
}

static void tell_neighbours(const GeSubgraph *subgraph, const GeEdges *edges, GeVertex v)
{
    State *state = subgraph->state;
    const uint8_t *status = state->status.values;
    const bool joined = status[v] == IN;
    for (GeEdge e = edges->offsets[v]; e < edges->offsets[v + 1]; e++) {
        const GeVertex w = edges->vertices[e];
        if (status[w] != UNDECIDED)
            continue;
        if (joined)
            decide(state, w, OUT);
        else if (state->priorities[v] < state->priorities[w] &&
                 count_down(subgraph, &state->waiting, w, 0))
            decide(state, w, IN);
    }
}

static void compute(GeSubgraph *subgraph)
{
    if (subgraph->superstep == 0) {
        const GeLoop rows = {.end = subgraph->vertex_count, .edges = &subgraph->out};
        ge_for(subgraph, &rows, count_earlier, subgraph->state);
        ge_mark_all(subgraph, WAITING);
        return;
    }
    State *state = subgraph->state;
    const Sides sides = sides_of(subgraph);
    const GeVertices heard = ge_updated(subgraph, STATUS);
    for (uint32_t i = 0; i < heard.count; i++)
        state->decided[state->decided_count++] = heard.vertices[i];
    while (state->decided_count) {
        const GeVertex v = state->decided[--state->decided_count];
        for (uint32_t side = 0; side < sides.count; side++)
            tell_neighbours(subgraph, &sides.edges[side], v);
        ge_count_work(subgraph, 1, sides_arcs(&sides, v, v + 1));
    }
}

static void apply(GeSubgraph *subgraph)
{
    State *state = subgraph->state;
    const uint8_t *status = state->status.values;
    const int64_t *waiting = state->waiting.values;
    const GeVertices due = masters_to_check(subgraph, WAITING, subgraph->superstep == 0);
    for (uint32_t i = 0; i < due.count; i++) {
        const GeVertex v = vertex_at(due, i);
        if (status[v] == UNDECIDED && waiting[v] == 0)
            decide(state, v, IN);
    }
    if (state->decided_count == 0 && ge_updated(subgraph, STATUS).count == 0)
        ge_vote_to_halt(subgraph);
}

static void finish(GeSubgraph *subgraph)
{
    const State *state = subgraph->state;
    const uint8_t *status = state->status.values;
    uint32_t *members = state->decided;
    for (GeVertex v = 0; v < subgraph->master_count; v++)
        members[v] = status[v] == IN;
    ge_output(subgraph, 0, members);
}

const GeAlgorithm algorithm_mis = {
    .abi_version = GE_ABI_VERSION,
    .name = "mis",
    .help = "a maximal independent set: 1 for its members, else 0",
    .options = (const GeOption[]){SEED_OPTION, {0}},
    .state_size = sizeof(State),
    .plan = plan,
    .init = init,
    .compute = compute,
    .apply = apply,
    .finish = finish,
};
