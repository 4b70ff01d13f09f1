/*
 * Strongly connected components, each named by its smallest id.
 *
 * Vertices without a parent or without a child are trimmed off first. Of the rest, most graphs have
 * one giant component. If it crosses parts, the first round finds it with two searches, forward and
 * backward from the shared vertex with the most paths through it. Each subgraph then finds its own
 * components among the rest, by Tarjan's method, and keeps only a condensation of those that may
 * be part of a larger one.
 *
 * On that, further rounds trim and colour. Every boundary vertex has a random priority, and each
 * vertex learns the least priority among those that reach it, and among those that it reaches.
 * Where the two agree it is in that vertex's component, and done. Vertices that differ in either
 * colour cannot share a component, so the arcs between them are cut; as in quicksort, O(log V)
 * rounds are then expected on any graph.
 *
 * In an undirected graph the strong components are the weak ones, so `wcc` does all the work.
 */
#include "engine/algorithms/algorithms.h"
#include "engine/algorithms/kit/condensation.h"
#include "engine/algorithms/kit/countdown.h"
#include "engine/algorithms/kit/flood.h"
#include "engine/algorithms/kit/priority.h"

#include <string.h>

/* Fields; those for following arcs forward, then backward, can be indexed by direction. */
enum { COLOUR, DEGREE = COLOUR + 2, TRIMMED = DEGREE + 2, NAME, LEAST_ID };
enum { FORWARD, BACKWARD };
enum { PIVOT, GIANT_NAME };

/* The first stages. Rounds of the last three then repeat. */
typedef enum {
    FIRST_TRIM,
    CHOOSE_PIVOT,
    FIRST_SPREAD,
    FIRST_NAMING,
    TRIM,
    SPREAD,
    NAMING,
} SccStage;

/* TRIMMED is 0, or this plus the way in which a vertex has no arcs left. */
enum { DEAD_END = 1 };

#define NO_COLOUR FLOOD_NOTHING

typedef struct {
    GeEdges edges[2];   /* Those not yet cut. */
    Condensation local; /* Holds them, after the first round. */
    bool *done;
    GeVertex *live; /* The replicas that were not done when this round's colouring began. */
    uint32_t live_count;
    GeVertex *stack; /* For trimming; or a queue for each direction's flood. */
    uint32_t stack_count;
    GeVertex candidate; /* For pivot, or GE_NONE. */
} State;

static void plan(GePlan *plan)
{
    if (!ge_graph(plan)->directed) {
        algorithm_wcc.plan(plan);
        return;
    }
    ge_expect_memory(plan, 64, 0);
    /* Every replica needs both colours, to tell which of its arcs are cut. */
    const GeFieldSpec least = {.type = GE_U64, .combiner = GE_MIN};
    ge_use(plan, GE_OUT_EDGES | GE_IN_EDGES | GE_DEGREES);
    for (uint32_t way = FORWARD; way <= BACKWARD; way++) {
        ge_declare_field(plan, COLOUR + way, &least);
        ge_declare_field(plan, DEGREE + way, &countdown_field);
    }
    ge_declare_field(plan, TRIMMED, &(GeFieldSpec){.type = GE_U8, .flags = GE_DISSEMINATE_ONLY});
    ge_declare_field(plan, NAME, &(GeFieldSpec){GE_U64, GE_MIN, .flow = GE_FORWARD});
    ge_declare_field(plan, LEAST_ID, &least); /* Of all that a vertex is the leader of. */
    ge_declare_reduction(plan, PIVOT, GE_U64, GE_MAX);
    ge_declare_reduction(plan, GIANT_NAME, GE_U64, GE_MIN);
    ge_declare_column(plan, 0, "component", GE_COLUMN_ID);
}

static void init(GeSubgraph *subgraph)
{
    if (!subgraph->graph->directed) {
        subgraph->state = ge_alloc(subgraph, 1, algorithm_wcc.state_size);
        if (subgraph->state)
            algorithm_wcc.init(subgraph);
        return;
    }
    State *state = subgraph->state;
    const GeVertex count = subgraph->vertex_count;
    *state = (State){
        .edges = {subgraph->out, subgraph->in},
        .done = ge_alloc(subgraph, count, sizeof *state->done),
        .live = ge_alloc(subgraph, count, sizeof *state->live),
        .stack = ge_alloc(subgraph, 2 * (size_t)count, sizeof *state->stack),
        .candidate = GE_NONE,
    };
}

static SccStage stage_of(const GeSubgraph *subgraph)
{
    const uint64_t stage = subgraph->stage;
    return (SccStage)(stage < TRIM ? stage : TRIM + (stage - TRIM) % (NAMING + 1 - TRIM));
}

static bool in_first_round(const GeSubgraph *subgraph)
{
    return subgraph->stage < TRIM;
}

static bool is_trimming(const GeSubgraph *subgraph)
{
    return stage_of(subgraph) == FIRST_TRIM || stage_of(subgraph) == TRIM;
}

static void take_degrees(GeSubgraph *subgraph)
{
    const size_t bytes = subgraph->master_count * sizeof(int64_t);
    if (bytes == 0)
        return;
    memcpy(ge_values(subgraph, DEGREE + FORWARD), subgraph->out_degrees, bytes);
    memcpy(ge_values(subgraph, DEGREE + BACKWARD), subgraph->in_degrees, bytes);
}

/*
 * Lists the replicas that the first trimming left. Proposes the shared master among them with the
 * most paths through it, with the part's number to break ties.
 */
static void propose_pivot(GeSubgraph *subgraph)
{
    State *state = subgraph->state;
    GeId *least = ge_values(subgraph, LEAST_ID);
    for (GeVertex v = 0; v < subgraph->vertex_count; v++) {
        state->live[state->live_count] = v;
        state->live_count += !state->done[v];
        least[v] = subgraph->ids[v];
    }
    double most = 0;
    for (GeVertex v = subgraph->inner_count; v < subgraph->master_count; v++) {
        const double paths =
            state->done[v] ? 0 : (double)subgraph->in_degrees[v] * (double)subgraph->out_degrees[v];
        state->candidate = paths > most ? v : state->candidate;
        most = paths > most ? paths : most;
    }
    const uint64_t score = most < UINT32_MAX ? (uint64_t)most : UINT32_MAX;
    ge_reduce_u64(subgraph, PIVOT, score << 32 | subgraph->part);
}

static void flood(GeSubgraph *subgraph, uint32_t field, uint32_t way, GeVertices sources)
{
    const State *state = subgraph->state;
    const Flood how = {ge_field(subgraph, field), &state->edges[way],
                       state->stack + (size_t)way * subgraph->vertex_count,
                       in_first_round(subgraph)};
    flood_spread(subgraph, how, sources);
}

/* In the first round the pivot's colour is 0. The same value keeps its flood out of the trimmed. */
static void spread_from_pivot(GeSubgraph *subgraph, uint32_t way)
{
    const State *state = subgraph->state;
    const GeField *colours = ge_field(subgraph, COLOUR + way);
    for (GeVertex v = 0; v < subgraph->vertex_count; v++)
        ((uint64_t *)colours->values)[v] = state->done[v] ? 0 : NO_COLOUR;
    if ((uint32_t)ge_reduced_u64(subgraph, PIVOT) != subgraph->part || state->candidate == GE_NONE)
        return;
    ((uint64_t *)colours->values)[state->candidate] = 0;
    ge_mark(colours, state->candidate);
    flood(subgraph, COLOUR + way, way, (GeVertices){&state->candidate, 1});
}

/* Drops what is done from the live list. A value of 0 keeps floods out of the trimmed. */
static void drop_finished(GeSubgraph *subgraph)
{
    State *state = subgraph->state;
    const uint8_t *trimmed = ge_values(subgraph, TRIMMED);
    uint64_t *forward = ge_values(subgraph, COLOUR + FORWARD);
    uint64_t *backward = ge_values(subgraph, COLOUR + BACKWARD);
    uint32_t kept = 0;
    for (uint32_t i = 0; i < state->live_count; i++) {
        const GeVertex v = state->live[kept] = state->live[i];
        state->done[v] = state->done[v] || trimmed[v];
        forward[v] = backward[v] = state->done[v]              ? 0
                                   : v < subgraph->inner_count ? NO_COLOUR
                                                               : priority_of(subgraph->ids[v], 0);
        kept += !state->done[v];
    }
    state->live_count = kept;
}

static void spread_one_way(GeSubgraph *subgraph, const GeRange *range, void *sources)
{
    const uint32_t way = (uint32_t)range->index;
    if (subgraph->superstep == 0 && in_first_round(subgraph))
        spread_from_pivot(subgraph, way);
    else
        flood(subgraph, COLOUR + way, way, ((const GeVertices *)sources)[way]);
}

/* The two directions write different fields, so two threads can take one each. */
static void spread(GeSubgraph *subgraph)
{
    const State *state = subgraph->state;
    if (subgraph->superstep == 0 && !in_first_round(subgraph))
        drop_finished(subgraph);
    GeVertices sources[2];
    for (uint32_t way = FORWARD; way <= BACKWARD; way++)
        sources[way] = subgraph->superstep == 0 ? (GeVertices){state->live, state->live_count}
                                                : ge_updated(subgraph, COLOUR + way);
    ge_for(subgraph, &(GeLoop){FORWARD, BACKWARD + 1, .grain = 1}, spread_one_way, sources);
}

/*
 * Lists the replicas whose colours agree. No arc joins two of their components, and the rest still
 * have the name 0, so a flood of names stays inside each. The giant's comes by a reduction.
 */
static void start_naming(GeSubgraph *subgraph)
{
    State *state = subgraph->state;
    const uint64_t *forward = ge_values(subgraph, COLOUR + FORWARD);
    const uint64_t *backward = ge_values(subgraph, COLOUR + BACKWARD);
    GeId *names = ge_values(subgraph, NAME);
    const GeId *ids = in_first_round(subgraph) ? subgraph->ids : ge_values(subgraph, LEAST_ID);
    uint8_t *trimmed = ge_values(subgraph, TRIMMED);
    GeId least = UINT64_MAX;
    uint32_t found = 0;
    for (uint32_t i = 0; i < state->live_count; i++) {
        const GeVertex v = state->live[i];
        const bool uncoloured = forward[v] == NO_COLOUR || backward[v] == NO_COLOUR;
        /* A cycle through an inner replica would pass the boundary, and so bring both colours. */
        if (uncoloured && !in_first_round(subgraph) && v < subgraph->inner_count)
            trimmed[v] = state->done[v] = true;
        if (state->done[v] || forward[v] != backward[v] || (in_first_round(subgraph) && uncoloured))
            continue;
        state->done[v] = true;
        names[v] = ids[v];
        least = names[v] < least ? names[v] : least;
        state->live[i] = state->live[found];
        state->live[found++] = v;
    }
    if (in_first_round(subgraph))
        ge_reduce_u64(subgraph, GIANT_NAME, least);
    else
        flood(subgraph, NAME, FORWARD, (GeVertices){state->live, found});
}

static void name_giant(GeSubgraph *subgraph)
{
    const State *state = subgraph->state;
    GeId *names = ge_values(subgraph, NAME);
    const GeId name = ge_reduced_u64(subgraph, GIANT_NAME);
    for (GeVertex v = 0; v < subgraph->master_count; v++)
        names[v] = state->done[v] ? name : 0;
}

/* Inner replicas that are not kept are done: those that lead, as if they had been trimmed. */
static void take_local_components(GeSubgraph *subgraph)
{
    State *state = subgraph->state;
    Condensation *local = &state->local;
    local->kept = state->live;
    if (!condense(subgraph, state->done, local))
        return;
    state->live_count = local->kept_count;
    const GeField *field = ge_field(subgraph, LEAST_ID);
    GeId *least = field->values;
    uint8_t *trimmed = ge_values(subgraph, TRIMMED);
    /* Downward, since a leader is the last of its members. */
    for (GeVertex v = subgraph->vertex_count; v-- > 0;) {
        if (state->done[v])
            continue;
        if (least[v] < least[local->leaders[v]])
            least[local->leaders[v]] = least[v];
        if (v >= subgraph->inner_count)
            ge_mark(field, v);
        trimmed[v] = state->done[v] = true;
    }
    for (uint32_t i = 0; i < state->live_count; i++)
        trimmed[state->live[i]] = state->done[state->live[i]] = false;
    for (uint32_t way = FORWARD; way <= BACKWARD; way++)
        state->edges[way] =
            (GeEdges){.offsets = local->offsets[way], .vertices = local->targets[way]};
}

/* Keeps the arcs between replicas of the same colours that are not done, and counts them. */
static void cut(GeSubgraph *subgraph, uint32_t way)
{
    State *state = subgraph->state;
    const GeVertex count = subgraph->vertex_count;
    const GeEdges old = state->edges[way];
    if (state->live_count == 0 || !state->local.targets[way])
        return;
    const uint64_t *forward = ge_values(subgraph, COLOUR + FORWARD);
    const uint64_t *backward = ge_values(subgraph, COLOUR + BACKWARD);
    const GeField *degrees = ge_field(subgraph, DEGREE + way);
    GeEdge end = 0;
    for (GeVertex v = 0; v < count; v++) {
        const GeEdge first = old.offsets[v];
        const GeEdge start = state->local.offsets[way][v] = end;
        if (state->done[v])
            continue;
        for (GeEdge e = first; e < old.offsets[v + 1]; e++) {
            const GeVertex w = old.vertices[e];
            if (w != v && !state->done[w] && forward[w] == forward[v] && backward[w] == backward[v])
                state->local.targets[way][end++] = w;
        }
        ((int64_t *)degrees->values)[v] = end - start;
        ge_mark(degrees, v);
    }
    state->local.offsets[way][count] = end;
}

static void trim_off(GeSubgraph *subgraph, GeVertex v, uint32_t empty_way)
{
    State *state = subgraph->state;
    const GeField *trimmed = ge_field(subgraph, TRIMMED);
    ((uint8_t *)trimmed->values)[v] = (uint8_t)(DEAD_END + empty_way);
    state->done[v] = true;
    ge_mark(trimmed, v);
    state->stack[state->stack_count++] = v;
}

/*
 * Takes the arcs that join v to its neighbours from their degrees in one way. A vertex has no arcs
 * left only once none of its replicas has, so a mirror sends its change just then.
 */
static inline void drop_arcs(GeSubgraph *subgraph, const GeField *degrees, GeVertex v, uint32_t way)
{
    const State *state = subgraph->state;
    const GeEdges counted = state->edges[way];
    const GeEdges opposite = state->edges[BACKWARD - way];
    const GeVertex master_count = subgraph->master_count;
    int64_t *counts = degrees->values;
    for (GeEdge e = opposite.offsets[v], end = opposite.offsets[v + 1]; e < end; e++) {
        const GeVertex w = opposite.vertices[e];
        const int64_t none_left = w < master_count ? 0 : -(int64_t)ge_local_degree(&counted, w);
        if (--counts[w] != none_left || state->done[w])
            continue;
        if (w < master_count)
            trim_off(subgraph, w, way);
        else
            ge_mark(degrees, w);
    }
}

static void trim(GeSubgraph *subgraph)
{
    State *state = subgraph->state;
    const GeField *degrees[] = {ge_field(subgraph, DEGREE), ge_field(subgraph, DEGREE + 1)};
    const uint8_t *trimmed = ge_values(subgraph, TRIMMED);
    const GeVertices mirrors = ge_updated(subgraph, TRIMMED);
    for (uint32_t i = 0; i < mirrors.count; i++)
        state->done[state->stack[state->stack_count++] = mirrors.vertices[i]] = true;
    while (state->stack_count) {
        const GeVertex v = state->stack[--state->stack_count];
        /* Only its other way leads to any vertex that is left. */
        const uint32_t empty_way = trimmed[v] - DEAD_END;
        drop_arcs(subgraph, degrees[empty_way], v, empty_way);
    }
}

static void compute(GeSubgraph *subgraph)
{
    if (!subgraph->graph->directed) {
        algorithm_wcc.compute(subgraph);
        return;
    }
    const SccStage stage = stage_of(subgraph);
    const bool starting = subgraph->superstep == 0;
    if (stage == FIRST_TRIM && starting) {
        take_degrees(subgraph);
    } else if (stage == CHOOSE_PIVOT) {
        propose_pivot(subgraph);
    } else if (stage == TRIM && starting) {
        if (subgraph->stage == TRIM)
            take_local_components(subgraph);
        cut(subgraph, FORWARD);
        cut(subgraph, BACKWARD);
    } else if (is_trimming(subgraph)) {
        trim(subgraph);
    } else if (stage == FIRST_SPREAD || stage == SPREAD) {
        spread(subgraph);
    } else if (starting) {
        start_naming(subgraph);
    } else {
        flood(subgraph, NAME, FORWARD, ge_updated(subgraph, NAME));
    }
    if (stage == FIRST_TRIM || ((const State *)subgraph->state)->live_count)
        ge_request_stage(subgraph);
    if (!is_trimming(subgraph))
        ge_vote_to_halt(subgraph);
}

static void apply(GeSubgraph *subgraph)
{
    if (!subgraph->graph->directed) {
        algorithm_wcc.apply(subgraph);
        return;
    }
    const State *state = subgraph->state;
    if (subgraph->stage == FIRST_NAMING)
        name_giant(subgraph);
    for (uint32_t way = FORWARD; way <= BACKWARD && is_trimming(subgraph); way++) {
        const int64_t *degrees = ge_values(subgraph, DEGREE + way);
        const GeVertices due = masters_to_check(subgraph, DEGREE + way, subgraph->superstep == 0);
        for (uint32_t i = 0; i < due.count; i++) {
            if (!state->done[vertex_at(due, i)] && degrees[vertex_at(due, i)] == 0)
                trim_off(subgraph, vertex_at(due, i), way);
        }
    }
    if (is_trimming(subgraph) && state->stack_count == 0)
        ge_vote_to_halt(subgraph);
}

static void finish(GeSubgraph *subgraph)
{
    if (!subgraph->graph->directed) {
        algorithm_wcc.finish(subgraph);
        return;
    }
    const uint8_t *trimmed = ge_values(subgraph, TRIMMED);
    GeId *names = ge_values(subgraph, NAME);
    const GeId *least = ge_values(subgraph, LEAST_ID);
    const GeVertex *leaders = ((const State *)subgraph->state)->local.leaders;
    for (GeVertex v = 0; v < subgraph->master_count; v++) {
        const GeVertex leader = leaders && v < subgraph->inner_count ? leaders[v] : v;
        names[v] = trimmed[leader] ? least[leader] : names[leader];
    }
    ge_output(subgraph, 0, names);
}

const GeAlgorithm algorithm_scc = {
    .abi_version = GE_ABI_VERSION,
    .name = "scc",
    .help = "strongly connected components, each named by its smallest id",
    .state_size = sizeof(State),
    .plan = plan,
    .init = init,
    .compute = compute,
    .apply = apply,
    .finish = finish,
};
